"""A model over observations, in panels: tracks over single stars, and distributions or profiles over their bins."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.analysis.comparison import Panel
from gce.analysis.observer import label_of, panels_of
from gce.inputs.measurements import Measurements
from gce.plots.style import BLACK, BLUE, COLUMN, GREY, PAGE, literal, mark_times, panels, solar_note
from gce.result import Result
from gce.settings.survey import AGES

_MOST_ERROR_BARS, _MOST_POINTS = 300, 20_000
_TRACERS = {"survivors": "living stars", "g-dwarfs": "G dwarfs", "giants": "giants", "formed": "all stars formed"}


def grid_for(figure: Figure, count: int) -> list[Axes]:
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    rows = -(-count // columns)
    height = (2.6, 2.4, 2.1, 1.6)[columns - 1] * rows + 0.5
    grid = panels(figure, rows, columns, PAGE if columns > 1 else COLUMN, height)
    for axes in grid[count:]:
        axes.remove()
    return grid[:count]


def draw_data(axes: Axes, panel: Panel, label: str) -> None:
    """With axes that fit the data, whatever is drawn over them."""
    x_error, y_error, limit = (np.zeros(len(panel.x)) if part is None else part for part in (*panel[4:6], panel.limit))
    if panel.is_binned:
        axes.errorbar(panel.x, panel.y, y_error, x_error, "o", color=BLACK, ms=2.2, lw=0.6, zorder=4, label=label)
    else:
        shown = np.arange(len(panel.x)) % (1 + len(panel.x) // _MOST_POINTS) == 0
        if (found := shown & (limit == 0)).sum() <= _MOST_ERROR_BARS:
            bars = y_error[found], x_error[found]
            axes.errorbar(panel.x[found], panel.y[found], *bars, "none", ecolor="#D0D0D0", lw=0.5, zorder=1)
        size = float(np.clip(14 / max(found.sum(), 1) ** 0.25, 1.0, 4.0))
        points = panel.x[found], panel.y[found]
        axes.plot(*points, ".", color="#555555", ms=size, mew=0, label=label, zorder=2, rasterized=found.sum() > 2000)
        for side, marker, name in ((-1, "v", "Upper limits"), (1, "^", "Lower limits")):
            if (bound := shown & (limit == side)).any():
                axes.plot(panel.x[bound], panel.y[bound], marker, mfc="none", mec=GREY, ms=3, mew=0.6, label=name)
        for values, set_limits in ((panel.x, axes.set_xlim), (panel.y, axes.set_ylim)):
            low, high = np.quantile(values, [0.002, 0.998], method="nearest")
            set_limits(low - (margin := 0.12 * (high - low) + 0.05), high + margin)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)


def shared_legend(figure: Figure, title: str | None = None) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True)) | entries
    columns = 4 if len(figure.axes) > 1 else 2
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, markerscale=1.5, title=title)


def _stars_of(result: Result) -> Measurements:
    table, names = result.observed, tuple(result.track.colnames[:-2])
    values, errors = (np.column_stack([table[prefix + name] for name in names]) for prefix in ("", "e_"))
    marks = np.column_stack(
        [table[f"l_{name}"] if f"l_{name}" in table.colnames else ["="] * len(table) for name in names]
    )
    limits = (marks == ">").astype(np.int8) - (marks == "<")
    return Measurements(table.meta["label"], names, values, errors, limits, np.asarray(table["weight"]))


def _draw_distribution(axes: Axes, result: Result, quantity: str, label: str) -> None:
    rows = result.distributions[result.distributions["quantity"] == quantity]
    value, density = np.asarray(rows["value"]), np.asarray(rows["density"])
    shown = slice(*np.searchsorted(np.cumsum(density) / density.sum(), [0.005, 0.9999]) + np.array([0, 1]))
    axes.plot(value[shown], density[shown], color=BLUE, label=label)
    axes.set_ylim(bottom=0)


def over_catalogue(figure: Figure, result: Result) -> bool:
    if "observed" not in result.tables or not (found := panels_of(stars := _stars_of(result))):
        return False
    for axes, (name, panel) in zip(grid_for(figure, len(found)), found.items(), strict=True):
        draw_data(axes, panel, literal(stars.label))
        y, _, x = name.partition(" against ")
        if x:
            track, (low, high) = result.track[np.cumsum(result.track["share"]) > 1e-4], axes.get_ylim()
            axes.plot(track[x], track[y], color=BLUE, label="Model", zorder=3)
            if (inside := np.asarray((track[x] >= panel.x.min()) & (track[x] <= panel.x.max()))).any():
                middle = np.quantile(track[y][inside], [0.1, 0.9])  # a model that misses the stars must still show
                axes.set_ylim(min(low, middle[0] - 0.05), max(high, middle[1] + 0.05))
            if x not in AGES and y not in AGES:
                mark_times(axes, [track["time"], track[x], track[y]], BLACK)
        else:
            _draw_distribution(axes, result, y, "Model")
    shared_legend(figure, solar_note(result))
    return True


def distributions(figure: Figure, result: Result) -> bool:
    """What a survey would see, with any mock stars."""
    if "distributions" not in result.tables or "observed" in result.tables:
        return False
    names = sorted(result.track.colnames[:-2], key=lambda name: name in AGES)[:24]
    for axes, name in zip(grid_for(figure, len(names)), names, strict=True):
        if "mock" in result.tables:
            bins = int(np.clip(2.5 * len(result.mock) ** (1 / 3), 5, 60))
            axes.hist(result.mock[name], bins, density=True, color="#D0D0D0", label="Mock stars")
        _draw_distribution(axes, result, name, f"Model, {_TRACERS[result.settings['survey']['tracer']]}")
        axes.set(xlabel=label_of(name), ylabel=f"Share per {'Gyr' if name == 'age' else 'dex'}")
    shared_legend(figure, solar_note(result))
    return True


FIGURES = {"observed": over_catalogue, "distributions": distributions}
