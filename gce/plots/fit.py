"""Figures of a fit: its posterior, and its credible bands over the data."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from gce.analysis.comparison import Panel
from gce.arrays import Floats
from gce.plots.observed import draw_data, grid_for, shared_legend
from gce.plots.style import BLACK, BLUE, COLUMN, PAGE, literal, panels
from gce.result import Result

_SYMBOLS = {
    "outflow.mass_loading": "$\\eta$",
    "inflow.timescale": "$\\tau_\\mathrm{in}$",
    "sfr.timescale": "$\\tau_\\mathrm{SFH}$",
    "star_formation.depletion_time": "$\\tau_\\star$",
    "stripping_time": "$t_\\mathrm{strip}$",
    "survey.outliers": "Outlier share",
}
_CHANNELS = {"snii": "II", "snia": "Ia"}
_PALE, _MID = "#C6DEEC", "#6BADD2"
_BINS = 36


def symbol_of(name: str) -> str:
    section, *keys = name.split(".")
    if section == "constant_yields" and len(keys) == 2:
        return f"$y_\\mathrm{{{keys[1]}}}^\\mathrm{{{_CHANNELS[keys[0]]}}}$"
    if section == "survey" and len(keys) == 2:
        return f"{keys[0].replace('_', ' ').removesuffix('s')}\n{keys[1].replace('_', '/')}"
    return _SYMBOLS.get(name, literal(name.replace(".", "\n", 1) if len(name) > 16 else name))


def _draw_contours(axes: Axes, x: Floats, y: Floats, ranges: list[tuple[float, float]]) -> None:
    """The regions that hold 68% and 95% of the samples."""
    counts, x_edges, y_edges = np.histogram2d(x, y, _BINS, ranges)
    smooth = gaussian_filter(counts, 1.2 if len(x) > 3000 else 1.6)
    ordered = np.sort(smooth.ravel())
    levels = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() * np.array([0.05, 0.32]))]
    if levels[0] < levels[1]:
        centres = [np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]] for edges in (x_edges, y_edges)]
        axes.contourf(*centres, np.pad(smooth.T, 1, "edge"), [*levels, np.inf], colors=[_PALE, _MID])
        axes.contour(*centres, np.pad(smooth.T, 1, "edge"), levels, colors=BLUE, linewidths=0.6)


def corner(figure: Figure, result: Result) -> None:
    count = len(result.parameters)
    size = COLUMN if count <= 2 else max(PAGE * min(count / 5, 1.0), 1.1 * count)
    grid = np.array(panels(figure, count, count, size, size)).reshape(count, count)
    figure.get_layout_engine().set(h_pad=0.02, w_pad=0.02, hspace=0, wspace=0)  # type: ignore[union-attr, call-arg]
    columns, labels, ranges = [], [], []
    for i, row in enumerate(result.parameters):
        values, marks = np.asarray(result.posterior[row["name"]]), np.array([row["low"], row["median"], row["high"]])
        power = math.floor(math.log10(size)) if (size := abs(marks).max()) and not 0.01 <= size < 1e4 else 0
        low, median, high = marks / 10.0**power
        unit = " ".join(filter(None, [f"$10^{{{power}}}$" * bool(power), literal(str(row["unit"]))]))
        label = symbol_of(row["name"]) + f" [{unit}]" * bool(unit)
        if row["log"] and high > 3 * low:
            values, marks = np.log10(values), np.log10(marks)
            label = f"log {symbol_of(row['name'])}" + f" [{row['unit']}]" * bool(row["unit"])
        else:
            values, marks = values / 10.0**power, marks / 10.0**power
        first, last = np.quantile(values, [0.001, 0.999])
        first, last = np.clip([first - (last - first) / 10, last + (last - first) / 10], values.min(), values.max())
        ranges.append((first, last) if last > first else (first - 0.5, last + 0.5))
        columns.append(values)
        labels.append(label)
        digits = int(np.clip(1 - math.floor(math.log10(max(min(high - median, median - low), 1e-9))), 0, 6))
        title = f"${median:.{digits}f}^{{+{high - median:.{digits}f}}}_{{-{median - low:.{digits}f}}}$"
        grid[i, i].set_title(title + " ×" * bool(power) + f" {unit}" * bool(unit), fontsize=7.5)
        grid[i, i].title.set_in_layout(i == 0)  # the others have an empty cell above them
        grid[i, i].hist(values, _BINS * 2 // 3, range=ranges[i], histtype="stepfilled", color=_PALE, ec=BLUE, lw=0.8)
        for mark, style in zip(marks, (":", "--", ":"), strict=True):
            grid[i, i].axvline(mark, color=BLACK, lw=0.6, ls=style)
        grid[i, i].set_yticks([])
    for (i, j), axes in np.ndenumerate(grid):
        if j > i:
            axes.remove()
            continue
        if j < i:
            _draw_contours(axes, columns[j], columns[i], [ranges[j], ranges[i]])
            axes.set(ylim=ranges[i], ylabel=labels[i] if j == 0 else "")
            axes.yaxis.set_major_locator(MaxNLocator(4, prune="both"))
        axes.set(xlim=ranges[j], xlabel=labels[j] if i == count - 1 else "")
        axes.xaxis.set_major_locator(MaxNLocator(4, prune="both"))
        axes.tick_params(labelsize=7, labelbottom=i == count - 1, labelleft=j == 0, length=2)
        axes.tick_params("x", labelrotation=45 * (count > 2))
    figure.align_labels()


def bands(figure: Figure, result: Result) -> bool:
    if not (described := result.data.meta["panels"]):
        return False
    names = list(dict.fromkeys(result.data["panel"]))
    for axes, name in zip(grid_for(figure, len(names)), names, strict=True):
        data, band = (table[table["panel"] == name] for table in (result.data, result.bands))
        x, y, x_error, y_error, limit = (np.asarray(data[key]) for key in ("x", "y", "x_error", "y_error", "limit"))
        panel = Panel(
            described[name]["x"], described[name]["y"], x, y, x_error, y_error, described[name]["binned"], limit
        )
        draw_data(axes, panel, literal(result.data.meta["label"]))
        axes.fill_between(band["x"], band["lower"], band["higher"], color=_PALE, lw=0, label="95% credible", zorder=2.5)
        axes.fill_between(band["x"], band["low"], band["high"], color=_MID, lw=0, label="68% credible", zorder=2.6)
        axes.plot(band["x"], band["median"], color=BLUE, lw=0.9, label="Median model", zorder=3)
        if panel.is_binned and min(y.min(), np.min(band["lower"])) >= 0 and y.min() < 0.2 * y.max():
            axes.set_ylim(bottom=0)
    shared_legend(figure)
    return True


FIGURES = {"corner": corner, "bands": bands}
