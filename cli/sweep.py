"""`gce sweep`."""

from pathlib import Path
from typing import Any

import click

from gce.io import runs
from gce.settings.sweep import SweepSettings

from .console import announcing_compilation, progress_bar
from .model import running, save_and_report
from .options import output_options, read_config, setting_options, worker_options


def _sweep(config: Path | None, workers: int | None, scheduler: str | None, resume: bool, **flags: Any) -> None:
    if config is None and flags["preset"] is None:
        raise click.UsageError("a config is needed; `gce init sweep > sweep.toml` writes one to start from")
    parsed = read_config("sweep", SweepSettings, config, flags)
    settings = parsed.parse(SweepSettings)
    parsed.origins |= {"workers": "--workers", "scheduler": "--scheduler"}
    with runs.claimed_or_resumed(flags["out"], config, "sweep", flags["force"], resume) as folder:
        # Announcing compilation imports Numba, which a parent of workers has no other use for.
        with running("sweep", parsed, flags | {"quiet": True}):
            from gce.studies.sweep import run_sweep, streamed_files
            from gce.studies.workers import worker_count

            has_workers = worker_count(workers, scheduler) > 1 or bool(scheduler)
            with (
                announcing_compilation(flags["quiet"] or has_workers),
                progress_bar("sweep", flags["quiet"]) as progress,
            ):
                result = run_sweep(settings, progress, folder, resume, workers, scheduler, parsed.folder)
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
        click.Argument(["config"], type=click.Path(path_type=Path), required=False),
        *worker_options("Run what is missing or failed in --out, beside CONFIG, or else the latest in runs/."),
        *setting_options(SweepSettings),
        *output_options(),
    ],
)
