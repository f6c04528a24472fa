"""From a sweep's journal to its table."""

from typing import Any

import numpy as np
from astropy.table import Column, Table

from gce import commands
from gce.io.toml import toml_value
from gce.settings.base import spec_of, types_of
from gce.settings.units import in_unit
from gce.studies.journal import Journal
from gce.studies.sweep_plan import Plan


def sweep_table(plan: Plan, journal: Journal) -> Table:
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
        for name, value in (plan.settings.grid | plan.settings.together | plan.settings.sample.ranges).items()
        if isinstance(value, dict) and value.get("log")
    ]
    table.meta = {
        "command": plan.settings.command,
        "swept": swept,
        "together": [_heading(name) for name in plan.settings.together],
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
