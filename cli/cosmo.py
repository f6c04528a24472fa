"""`gce cosmo`."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import click

from gce.io import runs
from gce.machine.launchers import launched_ranks, ranks_of
from gce.settings.cosmo import CosmoSettings
from gce.settings.units import duration_in_seconds

from .help import CommandByTopic
from .model import running, save_and_report
from .options import output_options, read_config, setting_options


def _simulate(config: Path | None, resume: bool, stop_after: str | None, no_mpi: bool, **flags: Any) -> None:
    if config is None and flags["preset"] is None:
        raise click.UsageError("needs a CONFIG or a --preset; `gce init` lists the presets")
    with (ranks := ranks_of(None) if no_mpi else launched_ranks()).together():
        flags["quiet"] |= not ranks.is_first
        parsed = read_config("cosmo", CosmoSettings, config, flags)
        settings = parsed.parse(CosmoSettings)
        seconds = math.inf if stop_after is None else duration_in_seconds(stop_after, "--stop-after")
        claim = partial(runs.claimed_or_resumed, flags["out"], config, "cosmo", flags["force"], resume)
        with runs.claimed_by_first(claim, ranks) as folder:
            with running("cosmo", parsed, flags) as progress:
                from gce.models.cosmo import run_cosmo
                from gce.models.cosmo_run import streamed_files

                result = run_cosmo(settings, progress, folder, resume, seconds, ranks)
            if ranks.is_first:
                save_and_report(result, settings, folder, flags, streamed_files(folder))
    if not result.results["finished"] and not flags["quiet"]:
        launcher = f"mpiexec -n {ranks.count} " * (ranks.count > 1)
        click.echo(f"To go on: {launcher}gce cosmo {folder / runs.CONFIG} --resume", err=True)


cosmo = CommandByTopic(
    "cosmo",
    callback=_simulate,
    help="A cosmological SPH simulation with chemistry and cooling. `gce init cosmo` prints a config to start from.",
    params=[
        click.Argument(["config"], required=False, type=click.Path(path_type=Path)),
        click.Option(
            ["--resume"], is_flag=True, help="Continue the run in --out, beside CONFIG, or else the latest in runs/."
        ),
        click.Option(
            ["--stop-after"], metavar="DURATION", help='Checkpoint and stop after this long, as in "90 min" or 30s.'
        ),
        click.Option(["--no-mpi"], is_flag=True, help="Run alone, even if mpiexec or srun started several processes."),
        *setting_options(CosmoSettings),
        *output_options(),
    ],
)
