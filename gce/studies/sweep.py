"""From a sweep's settings to its table."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Column, Table

from gce import commands
from gce.errors import InputError
from gce.io import runs
from gce.io.toml import toml_value
from gce.machine.threads import thread_count
from gce.progress import Progress
from gce.result import Result, write_config
from gce.settings.base import spec_of, types_of
from gce.settings.sweep import SweepSettings
from gce.settings.units import in_unit
from gce.studies.journal import HISTORIES, NUMBERS, ROWS, Journal
from gce.studies.sweep_plan import Plan, plan_sweep
from gce.studies.workers import cluster_workers, in_this_process, local_workers, on_workers

MAX_WORKERS = 1024


def run_sweep(
    settings: SweepSettings, progress: Progress | None = None, folder: Path | None = None, resume: bool = False,
    workers: int | None = None, scheduler: str | None = None, files_from: Path | None = None,
) -> Result:  # fmt: skip
    """Outcomes go to `folder` as they arrive. File names in the settings count from `files_from`."""
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
        raise InputError(f"must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}", "workers")
    if workers and scheduler:
        raise InputError("has no effect with a scheduler, which has its own", "workers")
    if folder is None:
        if settings.histories:
            raise InputError("needs a folder to write to; give out", "histories")
        with tempfile.TemporaryDirectory() as scratch:
            return run_sweep(settings, progress, Path(scratch), False, workers, scheduler, files_from)

    plan = plan_sweep(settings, files_from)
    if scheduler:
        with cluster_workers(scheduler):  # before an earlier run makes way
            pass
    journal = Journal(folder, runs.fingerprint(plan.settings), len(plan), resume)
    runs.make_way(folder, () if resume else (HISTORIES,), outputs_too=not resume)
    with runs.staged(folder) as stage:
        write_config("sweep", plan.settings, stage, {})
    order = plan.order()
    missing, done = order[~journal.done[order]], int(journal.done.sum())
    with closing(
        _outcomes(plan, map(int, missing), min(workers or thread_count(), len(missing)), scheduler)
    ) as batches:
        for outcomes in batches:
            journal.add(outcomes)
            done += len(outcomes)
            if progress:
                progress(done / len(plan), f"{done:,} of {len(plan):,} models")
    if settings.histories:
        journal.write_histories()
    table = _table(plan, journal)
    failed = int(np.sum(table["status"] == "failed"))
    return Result("sweep", plan.settings, {"done": len(plan) - failed, "failed": failed}, {"sweep": lambda: table})


def streamed_files(folder: Path) -> tuple[str, ...]:
    return tuple(name for name in (ROWS, NUMBERS, HISTORIES) if (folder / name).exists())


def _outcomes(plan: Plan, models: Iterator[int], workers: int, scheduler: str | None) -> Any:
    if scheduler:
        return on_workers(plan, models, lambda: cluster_workers(scheduler))
    if workers > 1:
        return on_workers(plan, models, lambda: local_workers(workers))
    return in_this_process(plan, models)


def _table(plan: Plan, journal: Journal) -> Table:
    """A row a model, in their own order whatever order they ran in."""
    count, fields = len(plan), dict(commands.settings_class(plan.settings.command).declared())
    table, places = Table({"model": np.arange(count)}), np.unravel_index(np.arange(count), plan.shape)
    for axis, place in zip(plan.axes, places, strict=True):
        for name, values in axis.items():
            table[_heading(name)] = _column(values, fields[name])[place]
    swept = table.colnames[1:]
    for name, value in plan.settings.base.items():
        if _heading(name) not in swept:
            table[_heading(name)] = _column([value], fields[name])[np.zeros(count, int)]

    results: dict[str, Any] = {}
    first_seen: dict[str, tuple[int, int]] = {}
    failed, reasons = np.zeros(count, np.bool_), [""] * count
    for row in journal.rows():
        model = row["model"]
        failed[model], reasons[model] = row["results"] is None, row["reason"]
        for position, (name, value) in enumerate((row["results"] or {}).items()):
            if name not in results:
                results[name] = np.full(count, np.nan)
            results[name][model] = value
            first_seen[name] = min(first_seen.get(name, (model, position)), (model, position))
    table["status"] = np.where(failed, "failed", "ok")
    headings = {
        name: f"result_{name}" if name in table.colnames else name
        for name in sorted(results, key=first_seen.__getitem__)
    }
    for name, heading in headings.items():
        table[heading] = results[name]
    table["reason"] = reasons
    logarithmic = [
        name
        for name, value in (plan.settings.grid | plan.settings.sample.ranges).items()
        if isinstance(value, dict) and value.get("log")
    ]
    table.meta = {
        "command": plan.settings.command,
        "swept": swept,
        "logarithmic": logarithmic,
        "results": list(headings.values()),
    }
    return table


def _heading(setting: str) -> str:
    return "setting_model" if setting == "model" else setting


def _column(values: list[Any], field: Any) -> Column:
    """Numbers in the setting's own unit if all are numbers, and otherwise text."""
    unit, types = spec_of(field).unit, types_of(field)
    if all(type(value) is int and abs(value) < 2**63 for value in values) and int in types:
        return Column(values)
    try:
        if {int, float} & types:
            is_per_h = unit is not None and unit.endswith("/h")  # astropy would take h for hours
            return Column(
                [in_unit(value, unit) for value in values],
                unit=None if is_per_h else unit,
                description=unit if is_per_h else None,
            )
    except ValueError:
        pass
    return Column([value if isinstance(value, str) else toml_value(value) for value in values])
