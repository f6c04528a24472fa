"""Flags made from the declared settings, and reading them back together with a config."""

from pathlib import Path
from typing import Any

import click

from gce.errors import InputError
from gce.io.config import Config
from gce.io.toml import describe, toml_value
from gce.machine.threads import THREADINGS
from gce.presets import PRESETS
from gce.settings.base import Settings, spec_of, types_of


def setting_options(model: type[Settings]) -> list[click.Parameter]:
    """A flag for each setting that declares one, and --set for all. Values are checked later, with the config's."""
    options: list[click.Parameter] = []
    for name, field in model.declared():
        if flag := (spec := spec_of(field)).flag:
            types = types_of(field)
            default = (
                ""
                if field.is_required() or field.default in (None, ())
                else f"  [default: {toml_value(field.default)}]"
            )
            words = "NAME" if spec.choices else "FILE" if spec.file else "LIST"
            metavar = "N" if int in types else "X" if float in types else words
            options.append(
                click.Option(
                    [flag, _parameter(name)],
                    metavar=metavar,
                    help=describe(field) + default.replace('"', ""),
                    shell_complete=_completer(spec.choices, spec.file),
                )
            )
    help_text = "Start from what `gce init NAME` prints; a config and flags override it."
    options.append(
        click.Option(["--preset"], metavar="NAME", help=help_text, shell_complete=_completer(tuple(PRESETS)))
    )
    names = tuple(f"{name}=" for name, _ in model.declared())
    help_text = "Any setting, by its dotted name; `gce init` lists them. Repeatable."
    options.append(
        click.Option(
            ["--set", "assignments"],
            metavar="KEY=VALUE",
            multiple=True,
            help=help_text,
            shell_complete=_completer(names),
        )
    )
    return options


def output_options() -> list[click.Parameter]:
    return [
        click.Option(
            ["--out"], type=click.Path(path_type=Path), metavar="DIR", help="[default: a new folder under runs/]"
        ),
        click.Option(["--force"], is_flag=True, help="Replace the run that is in --out."),
        click.Option(["--json", "as_json"], is_flag=True, help="Print summary.json instead of the short table."),
        click.Option(["--no-plot"], is_flag=True, help="Draw no figures."),
        click.Option(["--pdf"], is_flag=True, help="Save the figures as PDF too."),
        click.Option(["--cite"], is_flag=True, help="Also print what to cite for this run."),
        click.Option(["--quiet", "-q"], is_flag=True, help="Print only warnings, errors and --json."),
        click.Option(
            ["--threads"], type=click.IntRange(min=1), metavar="N", help="[default: OMP_NUM_THREADS, or one a core]"
        ),
        click.Option(
            ["--threading"],
            type=click.Choice(THREADINGS),
            default="auto",
            help="OpenMP's threads or gce's own; auto is OpenMP until other programs want the cores. [default: auto]",
        ),
    ]


def worker_options(resuming: str) -> list[click.Parameter]:
    return [
        click.Option(
            ["--workers"], type=int, metavar="N", help="Local processes.  [default: one for each core allowed]"
        ),
        click.Option(
            ["--scheduler"], metavar="ADDRESS", help="Run on this Dask scheduler, as in tcp://127.0.0.1:8786."
        ),
        click.Option(["--resume"], is_flag=True, help=resuming),
    ]


def read_config(command: str, model: type[Settings], path: Path | None, flags: dict[str, Any]) -> Config:
    """The preset and the config file, if there are any, under --set and then under the settings' own flags."""
    config = Config.read(path) if path else Config()
    if "command" not in model.model_fields:  # a sweep's or a fit's names its model
        config.expect_command(command)
    config.anchor_files(model)
    config.start_from(flags["preset"], command, model)
    for assignment in flags["assignments"]:
        name, equals, text = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"expects KEY=VALUE, not {assignment!r}", where="--set")
        config.override(model, name.strip(), text.strip(), "--set")
    for name, field in model.declared():
        if (text := flags.get(_parameter(name))) is not None:
            config.override(model, name, text, str(spec_of(field).flag))
    return config


def _parameter(name: str) -> str:
    return "setting_" + name.replace(".", "__")


def _completer(words: tuple[str, ...], files: bool = False) -> Any:
    def complete(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        matches = [CompletionItem(word) for word in words if word.startswith(typed)]
        return matches or [CompletionItem(typed, type="file")] * files

    return complete
