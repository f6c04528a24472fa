"""A sweep's results against its settings, and against each other."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from gce.plots.style import BLUE, COLOURS, COLUMN, PAGE, literal, log_x, panels
from gce.result import Result

_LABELS = {
    "O_H": "[O/H]",
    "Fe_H": "[Fe/H]",
    "O_Fe": "[O/Fe]",
    "gas_fraction": "Gas fraction",
    "mdf_distance": "MDF distance [dex]",
    "stellar_mass": "Stellar mass [M☉]",
    "gas_mass": "Gas mass [M☉]",
}
_RATIO = re.compile(r".*[A-Z][a-z]?\d*_[A-Z].*")  # as in O_H, which is a logarithm already
_RELATIONS = (("stellar_mass", "O_H"), ("gas_fraction", "O_H"), ("Fe_H", "O_Fe"))
_PREFERRED = ("O_H", "Fe_H", "O_Fe", "gas_fraction", "mdf_distance")
_MOST_RESULTS, _MOST_SETTINGS, _MOST_POINTS = 5, 4, 20_000


def _label(table: Table, name: str) -> str:
    unit = table[name].unit or table[name].description
    return _LABELS.get(name, name + (f" [{unit}]".replace("solMass", "M☉").replace(" / ", "/") if unit else ""))


def _short(value: object) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else Path(str(value)).name
    return literal(text if len(text) <= 24 else text[:23] + "…")


def _is_logarithmic(table: Table, name: str) -> bool:
    """A range that was asked to be, or values over a decade or two that lie more evenly in the logarithm."""
    values = np.asarray(table[name])
    if name in table.meta["logarithmic"]:
        return True
    if values.dtype.kind not in "if" or _RATIO.fullmatch(name):
        return False
    values = np.unique(values[np.isfinite(values)])
    span = 8 if name in table.meta["swept"] else 30
    if len(values) < 2 or values[0] <= 0 or values[-1] < span * values[0]:
        return False
    if len(values) == 2:
        return bool(values[1] >= 100 * values[0])
    even = np.linspace(0, 1, len(values))
    linear, logarithmic = (np.abs((x - x[0]) / np.ptp(x) - even).sum() for x in (values, np.log(values)))
    return bool(logarithmic < linear)


def _finished(result: Result) -> tuple[Table, list[str]]:
    """The rows to draw, and the settings that tell them apart."""
    table = result.sweep[result.sweep["status"] == "ok"]
    swept = [name for name in table.meta["swept"] if name != "seed"] or ["seed"]
    return table[:: 1 + len(table) // _MOST_POINTS], swept[:_MOST_SETTINGS]


def _scatter(every: list[Axes], points: list[tuple[ArrayLike, ArrayLike]], table: Table, by: str | None) -> None:
    """Coloured `by` a setting, with its key above the first axes."""
    levels, level = np.unique(np.asarray(table[by]) if by else [], return_inverse=True)
    style: Any = {"s": 12 if len(table) < 300 else 3, "lw": 0, "rasterized": True}
    if by and len(levels) <= len(COLOURS):
        for axes, (x, y) in zip(every, points, strict=True):
            for k, value in enumerate(levels.tolist()):
                chosen = level == k
                axes.scatter(np.asarray(x)[chosen], np.asarray(y)[chosen], c=COLOURS[k], label=_short(value), **style)
        spacing: Any = {"ncols": 3, "columnspacing": 0.5, "handletextpad": 0}
        every[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), title=_label(table, by), **spacing)
    elif by and levels.dtype.kind != "U":
        scale = "log" if _is_logarithmic(table, by) else "linear"
        for axes, (x, y) in zip(every, points, strict=True):
            drawn = axes.scatter(x, y, c=np.asarray(table[by]), norm=scale, **style)
        every[0].figure.colorbar(drawn, ax=every[0], location="top", label=_label(table, by))
    else:
        for axes, (x, y) in zip(every, points, strict=True):
            axes.scatter(x, y, c=BLUE, **style)


def results(figure: Figure, result: Result) -> bool:
    """A row a result and a column a setting. Colour shows the next swept setting that is not tied to that one."""
    table, swept = _finished(result)
    known = [name for name in table.meta["results"] if name != "mass_error" and np.isfinite(table[name]).any()]
    varying = [name for name in known if len(np.unique(table[name][np.isfinite(table[name])])) > 1] or known
    shown = sorted(varying, key=lambda name: name not in _PREFERRED)[
        : max(sum(name in _PREFERRED for name in varying), 4)
    ][:_MOST_RESULTS]
    if not shown:
        return False
    width = COLUMN if len(swept) == 1 else PAGE
    every = panels(figure, len(shown), len(swept), width, 1.5 * len(shown) + 1.1, sharex="col", sharey="row")
    grid = np.array(every, dtype=object).reshape(len(shown), -1)
    for column, setting in enumerate(swept):
        x = np.asarray(table[setting])
        if x.dtype.kind == "U":
            names, x = np.unique(x, return_inverse=True)
            grid[-1, column].set_xticks(range(len(names)), map(_short, names), rotation=30, ha="right")
            grid[-1, column].set_xlim(-0.5, len(names) - 0.5)
        tied = together if setting in (together := table.meta.get("together", ())) else ()
        other = next((name for name in swept[column + 1 :] + swept[:column] if name not in tied), None)
        _scatter(list(grid[:, column]), [(x, table[name]) for name in shown], table, other)
        if _is_logarithmic(table, setting):
            log_x(grid[-1, column])
        grid[-1, column].set_xlabel(_label(table, setting))
    for axes, name in zip(grid[:, 0], shown, strict=True):
        axes.set(ylabel=_label(table, name), yscale="log" if _is_logarithmic(table, name) else "linear")
    return True


def relations(figure: Figure, result: Result) -> bool:
    """Where the models end on the mass-metallicity relation and its kin. Colour shows the first swept setting."""
    table, swept = _finished(result)
    pairs = [
        (x, y)
        for x, y in _RELATIONS
        if {x, y} <= set(table.meta["results"]) and len(np.unique(table[x][np.isfinite(table[x] + table[y])])) > 1
    ]
    if not pairs:
        return False
    every = panels(figure, 1, len(pairs), COLUMN if len(pairs) == 1 else PAGE, 2.9)
    _scatter(every, [(table[x], table[y]) for x, y in pairs], table, swept[0])
    for axes, (x, y) in zip(every, pairs, strict=True):
        axes.set(xlabel=_label(table, x), ylabel=_label(table, y))
        if _is_logarithmic(table, x):
            log_x(axes)
    return True


FIGURES = {"sweep": results, "relations": relations}
