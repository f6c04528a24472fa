"""`gce sweep`."""

from pathlib import Path
from typing import Any

import click

from gce.io import runs
from gce.settings.sweep import SweepSettings

from .model import running, save_and_report
from .options import output_options, read_config, setting_options


def _sweep(config: Path, workers: int | None, scheduler: str | None, resume: bool, **flags: Any) -> None:
    parsed = read_config(None, SweepSettings, config, flags)
    settings = parsed.parse(SweepSettings)
    parsed.origins |= {"workers": "--workers", "scheduler": "--scheduler"}
    with runs.claimed_or_resumed(flags["out"], config, "sweep", flags["force"], resume) as folder:
        with running("sweep", parsed, flags) as progress:
            from gce.studies.sweep import run_sweep, streamed_files

            result = run_sweep(settings, progress, folder, resume, workers, scheduler, config.parent)
        save_and_report(result, settings, folder, flags, streamed_files(folder))
    if result.results["failed"]:
        first = result.sweep[result.sweep["status"] == "failed"][0]
        click.echo(
            f"gce: warning: {result.results['failed']} failed; the first is model {first['model']}: {first['reason']}",
            err=True,
        )


sweep = click.Command(
    "sweep",
    callback=_sweep,
    help="Run a model over a grid or a sample of its settings. `gce init sweep` prints a config to start from.",
    params=[
        click.Argument(["config"], type=click.Path(path_type=Path)),
        click.Option(["--workers"], type=int, metavar="N", help="Local processes.  [default: one for each core]"),
        click.Option(
            ["--scheduler"], metavar="ADDRESS", help="Run on this Dask scheduler, as in tcp://127.0.0.1:8786."
        ),
        click.Option(
            ["--resume"], is_flag=True, help="Run what is missing in --out, beside CONFIG, or else the latest in runs/."
        ),
        *setting_options(SweepSettings),
        *output_options(),
    ],
)
