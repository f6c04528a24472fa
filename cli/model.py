"""What every model command does: read settings, claim a folder, run, save and report."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gce import commands
from gce.errors import InputError
from gce.io import runs
from gce.io.config import Config
from gce.settings.base import Settings

from .console import announcing_compilation, print_results, progress_bar
from .help import CommandByTopic
from .options import output_options, read_config, setting_options

if TYPE_CHECKING:
    from gce.result import Result


def model_command(name: str, description: str, subject: str | None = None) -> click.Command:
    """With a `subject`, an argument that is not a .toml file is the value of that setting."""
    model = commands.settings_class(name)

    def callback(config: Path | None, **flags: Any) -> None:
        is_subject = subject is not None and config is not None and config.suffix.lower() != ".toml"
        parsed = read_config(name, model, None if is_subject else config, flags)
        if subject and is_subject:
            parsed.values[subject] = str(config)
        run_and_report(name, parsed, flags)

    argument = click.Argument(
        ["config"], required=False, metavar=f"[{(subject or 'config').upper()}]", type=click.Path(path_type=Path)
    )
    options = [argument, *setting_options(model), *output_options()]
    return CommandByTopic(name, callback=callback, params=options, help=description)


def run_and_report(name: str, config: Config, flags: dict[str, Any]) -> None:
    settings = config.parse(commands.settings_class(name))
    with runs.claimed(flags["out"], name, flags["force"]) as folder:
        with running(name, config, flags) as progress, _head_start(name, settings):
            result = commands.runner(name)(settings, progress)
        save_and_report(result, settings, folder, flags)


def _head_start(name: str, settings: Settings) -> AbstractContextManager[None]:
    if name not in ("closed-box", "one-zone") or settings.value_of("method") == "continuous":
        return nullcontext()
    from .ahead import compiling_particles_ahead

    return compiling_particles_ahead()


@contextmanager
def running(name: str, config: Config, flags: dict[str, Any]) -> Iterator[Any]:
    """Threads, progress and notices for a run, whose errors get the line or flag of their setting."""
    from gce.machine.threads import set_threads

    set_threads(flags["threads"], flags["threading"])
    try:
        with progress_bar(name, flags["quiet"]) as progress, announcing_compilation(flags["quiet"], progress):
            yield progress
    except InputError as error:
        raise config.locate(error) from None


def save_and_report(
    result: "Result", settings: Settings, folder: Path, flags: dict[str, Any], kept: tuple[str, ...] = ()
) -> None:
    from gce.result import write_run

    write_run(result, folder, not flags["no_plot"], flags["pdf"], kept)
    if flags["as_json"]:
        click.echo((folder / runs.SUMMARY).read_text(encoding="utf-8"), nl=False)
    elif not flags["quiet"]:
        scale = f" (solar scale: {Path(solar).name})" if (solar := getattr(settings, "solar", None)) else ""
        print_results(result.command + scale, result.results)
        click.echo(f"Saved in {folder}")
    if flags["cite"]:
        click.echo("\n".join(["Please cite:", *result.citations()]), err=flags["as_json"])
