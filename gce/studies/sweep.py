"""Running a sweep. Nothing slow is imported before its workers have started, so that they load side by side."""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gce.errors import GceWarning, InputError
from gce.io import runs
from gce.io.atomic import write_text
from gce.io.companions import copy_into_run, found_in_run
from gce.io.toml import config_text
from gce.progress import Progress
from gce.settings.sweep import SweepSettings
from gce.studies.journal import HISTORIES, NUMBERS, ROWS, Journal
from gce.studies.model_settings import files_read
from gce.studies.sweep_plan import Plan, plan_sweep
from gce.studies.workers import Workers, open_workers, worker_count

if TYPE_CHECKING:
    from gce.result import Result

_SLOW_IMPORTS = ("gce.result", "gce.inputs.population")


def run_sweep(
    settings: SweepSettings, progress: Progress | None = None, folder: Path | None = None, resume: bool = False,
    workers: int | None = None, scheduler: str | None = None, files_from: Path | None = None,
) -> "Result":  # fmt: skip
    """Outcomes go to `folder` as they arrive. File names in the settings count from `files_from`."""
    count = worker_count(workers, scheduler)
    if folder is None:
        if settings.histories:
            raise InputError("needs a folder to write to; give out", "histories")
        with tempfile.TemporaryDirectory() as scratch:
            return run_sweep(settings, progress, Path(scratch), False, workers, scheduler, files_from)

    plan = plan_sweep(settings, files_from)
    fingerprint = runs.fingerprint(plan.settings)
    # Workers are checked before an earlier run makes way.
    with open_workers(
        None if scheduler else min(count, len(plan)), scheduler, files_read(plan.settings), _SLOW_IMPORTS
    ) as pool:
        journal = Journal(folder, fingerprint, len(plan), resume)
        runs.make_way(folder, () if resume else (HISTORIES,), outputs_too=not resume)
        with runs.staged(folder) as stage:
            copied = plan.settings.with_files(partial(copy_into_run, folder=stage))
            write_text(stage / runs.CONFIG, config_text("sweep", copied))
        from gce.result import Result
        from gce.studies.sweep_table import sweep_table

        _run_missing(plan, journal, pool, progress)

    settings = plan.settings
    if runs.fingerprint(settings) != fingerprint:
        warnings.warn("a table changed while the sweep ran, so its rows may not agree", GceWarning, stacklevel=2)
        settings = copied.with_files(partial(found_in_run, folder=folder))
    if settings.histories:
        journal.write_histories()
    table = sweep_table(plan, journal)
    failed = int(np.sum(table["status"] == "failed"))
    return Result("sweep", settings, {"done": len(plan) - failed, "failed": failed}, {"sweep": lambda: table})


def streamed_files(folder: Path) -> tuple[str, ...]:
    return tuple(name for name in (ROWS, NUMBERS, HISTORIES) if (folder / name).exists())


def _run_missing(plan: Plan, journal: Journal, workers: Workers, progress: Progress | None) -> None:
    order = plan.order()
    missing, done = order[~journal.done[order]], int(journal.done.sum())
    missing = missing[np.argsort(journal.failed_before[missing], kind="stable")]  # new ground first
    for finished in workers.stream(plan.model, plan.varied(missing)):
        journal.add({int(missing[position]): one for position, one in finished})
        done += len(finished)
        if progress:
            progress(done / len(plan), f"{done:,} of {len(plan):,} models")
