"""`gce fit`."""

from pathlib import Path
from typing import Any

import click

from gce.io import runs
from gce.settings.fit import FitSettings

from .help import CommandByTopic
from .model import running, save_and_report
from .options import output_options, read_config, setting_options, worker_options


def _fit(config: Path | None, workers: int | None, scheduler: str | None, resume: bool, **flags: Any) -> None:
    if config is None and flags["preset"] is None:
        raise click.UsageError("a config is needed; `gce init fit > fit.toml` writes one to start from")
    parsed = read_config("fit", FitSettings, config, flags)
    settings = parsed.parse(FitSettings)
    parsed.origins |= {"workers": "--workers", "scheduler": "--scheduler"}
    with runs.claimed_or_resumed(flags["out"], config, "fit", flags["force"], resume) as folder:
        with running("fit", parsed, flags) as progress:
            from gce.studies.fit import run_fit, streamed_files

            result = run_fit(settings, progress, folder, resume, workers, scheduler, parsed.folder)
        if not (flags["quiet"] or flags["as_json"]):
            click.echo("Medians, and the 16th and 84th percentiles")
            width = max(map(len, result.parameters["name"]))
            for name, median, low, high, unit in result.parameters.iterrows("name", "median", "low", "high", "unit"):
                click.echo(f"  {name:<{width}}  {median:.4g} +{high - median:.2g} -{median - low:.2g} {unit}".rstrip())
        save_and_report(result, settings, folder, flags, streamed_files(folder))


fit = CommandByTopic(
    "fit",
    callback=_fit,
    help="Fit a model's free settings to observations. `gce init fit` prints a config to start from.",
    params=[
        click.Argument(["config"], required=False, type=click.Path(path_type=Path)),
        *worker_options("Continue the fit in --out, beside CONFIG, or else the latest in runs/."),
        *setting_options(FitSettings),
        *output_options(),
    ],
)
