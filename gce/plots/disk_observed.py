"""Figures of a disk beside observations."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gce.analysis.comparison import Panel
from gce.analysis.disk_census import REGION_COLUMNS
from gce.analysis.observer import panels_of
from gce.inputs.distributions import ANY_IRON
from gce.inputs.measurements import Measurements
from gce.plots import disk
from gce.plots.observed import draw_data, grid_for, shared_legend
from gce.plots.style import BLUE, COLOURS, literal, log_range, solar_note
from gce.result import Result

_MOST_QUANTITIES = 6


def _name_of(path: str) -> str:
    return literal(Path(path).stem)


def over_profile(figure: Figure, result: Result) -> bool:
    if "observed_profile" not in result.tables:
        return False
    data, rings = result.observed_profile, result.rings
    label, names = _name_of(result.settings["observed_profile"] or result.settings["observed"]), data.colnames[1::2]
    for axes, name in zip(grid_for(figure, len(names)), names, strict=True):
        values, errors = np.asarray(data[name]), np.nan_to_num(np.asarray(data[f"{name}_err"])).clip(0, 10)
        model = np.asarray(rings[name])
        if name.startswith("sigma_"):
            errors, model = values * np.array([1 - 10**-errors, 10**errors - 1]), np.where(model > 0, model, np.nan)
            log_range(axes, np.concatenate([values, model]), 4)
            axes.yaxis.set_minor_formatter("")
        is_few = len(data) <= 60
        panel = Panel(disk.RADIUS, disk.label_of(name), np.asarray(data["radius"]), values, None, errors, True)
        known = np.isfinite(values)
        draw_data(axes, panel if is_few else Panel(*panel[:2], panel.x[known], values[known]), label)
        axes.plot(rings["radius"], model, color=BLUE, label="Model today", zorder=3)
    shared_legend(figure, solar_note(result))
    return True


def over_catalogue(figure: Figure, result: Result) -> bool:
    """The stars' distributions, and the model's in the same places with the same errors."""
    if "observed" not in result.tables:
        return False
    table, model = result.observed, result.observed_model
    names = tuple(dict.fromkeys(map(str, model["quantity"])))
    values, errors = (np.column_stack([table[prefix + name] for name in names]) for prefix in ("", "e_"))
    limits = np.column_stack(
        [table[f"l_{name}"] != "=" if f"l_{name}" in table.colnames else 0 * table["weight"] for name in names]
    )
    found: dict[str, Panel] = {}
    for at, name in enumerate(names):
        alone = Measurements(
            "", (name,), values[:, [at]], errors[:, [at]], limits[:, [at]], np.asarray(table["weight"])
        )
        found |= panels_of(alone)
    if not found:
        return False
    for axes, (name, panel) in zip(grid_for(figure, len(found)), found.items(), strict=True):
        draw_data(axes, panel, literal(table.meta["label"]))
        rows, limits_x = model[model["quantity"] == name], axes.get_xlim()
        middle = rows["value"][np.searchsorted(np.cumsum(rows["density"]) / rows["density"].sum(), [0.02, 0.98])]
        axes.plot(rows["value"], rows["density"], color=BLUE, label="Model, in the same places")
        axes.set(xlim=(min(limits_x[0], middle[0]), max(limits_x[1], middle[1])), ylim=(0, None))
    shared_legend(figure, solar_note(result))
    return True


def over_distributions(position: int, figure: Figure, result: Result) -> bool:
    """Of one quantity, in the grid of regions."""
    table = result.tables.get("observed_distributions")
    if table is None or position >= len(names := list(dict.fromkeys(table["quantity"]))):
        return False
    table = table[table["quantity"] == names[position]]
    regions, place = np.unique(np.column_stack([table[name] for name in REGION_COLUMNS]), axis=0, return_inverse=True)
    slices, part = np.unique(np.column_stack([table["Fe_H_min"], table["Fe_H_max"]]), axis=0, return_inverse=True)
    grid = disk.region_grid(figure, regions, 1.1, sharex=True, sharey=True)
    entries: dict[str, Any] = {}
    for (at, axes), (k, (low, high)) in ((panel, cut) for panel in enumerate(grid) for cut in enumerate(slices)):
        if len(rows := table[(place.ravel() == at) & (part.ravel() == k)]):
            colour, cut = (
                COLOURS[k % len(COLOURS)],
                f", [Fe/H] {low:g} to {high:g}" * bool(high < ANY_IRON or low > -ANY_IRON),
            )
            shade = {"color": colour, "alpha": 0.22} if len(slices) > 1 else {"color": "#CCCCCC"}
            entries[_name_of(result.settings["observed"]) + cut] = axes.fill_between(
                rows["x"], rows["pdf"], lw=0, **shade
            )
            (entries["Model" + cut],) = axes.plot(rows["x"], rows["model"], color=colour)
    seen = table["x"][np.maximum(table["pdf"], table["model"]) > 0.003 * table["pdf"].max()]
    grid[0].set(xlim=(seen.min() - 0.01, seen.max() + 0.01), ylim=(0, None))
    figure.supxlabel(disk.label_of(str(names[position])), size="medium")
    figure.supylabel("Probability density", size="medium")
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=min(max(len(slices), 2), 3))
    return True


FIGURES = disk.FIGURES | {"observed": over_catalogue, "observed_profile": over_profile}
FIGURES |= {f"observed_distributions_{k + 1}": partial(over_distributions, k) for k in range(_MOST_QUANTITIES)}
