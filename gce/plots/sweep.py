"""A sweep's results against its settings."""

from pathlib import Path

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure

from gce.plots.style import BLUE, COLOURS, COLUMN, PAGE, literal, log_x, panels
from gce.result import Result

_LABELS = {
    "O_H": "[O/H]",
    "Fe_H": "[Fe/H]",
    "O_Fe": "[O/Fe]",
    "gas_fraction": "Gas fraction",
    "mdf_distance": "MDF distance [dex]",
}
_PREFERRED = ("O_H", "Fe_H", "O_Fe", "gas_fraction", "mdf_distance")
_MOST_RESULTS, _MOST_SETTINGS, _MOST_POINTS = 5, 4, 20_000


def _label(table: Table, name: str) -> str:
    unit = table[name].unit or table[name].description
    return _LABELS.get(name, name + (f" [{unit}]".replace("solMass", "M☉").replace(" / ", "/") if unit else ""))


def _short(value: object) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else Path(str(value)).name
    return literal(text if len(text) <= 24 else text[:23] + "…")


def results(figure: Figure, result: Result) -> bool:
    """A row a result and a column a setting. Colour shows the next swept setting."""
    table = result.sweep[result.sweep["status"] == "ok"]
    table = table[:: 1 + len(table) // _MOST_POINTS]
    known = [name for name in table.meta["results"] if name != "mass_error" and np.isfinite(table[name]).any()]
    varying = [name for name in known if len(np.unique(table[name][np.isfinite(table[name])])) > 1] or known
    shown = sorted(varying, key=lambda name: name not in _PREFERRED)[
        : max(sum(name in _PREFERRED for name in varying), 4)
    ][:_MOST_RESULTS]
    swept = ([name for name in table.meta["swept"] if name != "seed"] or ["seed"])[:_MOST_SETTINGS]
    if not shown:
        return False
    width = COLUMN if len(swept) == 1 else PAGE
    every = panels(figure, len(shown), len(swept), width, 1.5 * len(shown) + 1.1, sharex="col", sharey="row")
    grid = np.array(every, dtype=object).reshape(len(shown), -1)
    for column, setting in enumerate(swept):
        x, other = np.asarray(table[setting]), swept[(column + 1) % len(swept)]
        if x.dtype.kind == "U":
            names, x = np.unique(x, return_inverse=True)
            grid[-1, column].set_xticks(range(len(names)), map(_short, names), rotation=30, ha="right")
            grid[-1, column].set_xlim(-0.5, len(names) - 0.5)
        levels, level = np.unique(np.asarray(table[other]), return_inverse=True)
        is_continuous = other != setting and len(levels) > len(COLOURS) and levels.dtype.kind != "U"
        size = 12 if len(table) < 300 else 3
        for axes, name in zip(grid[:, column], shown, strict=True):
            if is_continuous:
                scale = "log" if other in table.meta["logarithmic"] else "linear"
                points = axes.scatter(x, table[name], size, np.asarray(table[other]), norm=scale, lw=0, rasterized=True)
            elif other == setting or len(levels) > len(COLOURS):
                axes.scatter(x, table[name], size, BLUE, lw=0, rasterized=True)
            else:
                for k, value in enumerate(levels.tolist()):
                    axes.scatter(
                        x[level == k],
                        table[name][level == k],
                        size,
                        COLOURS[k],
                        lw=0,
                        label=_short(value),
                        rasterized=True,
                    )
            axes.set(ylabel=_label(table, name) if column == 0 else None)
        if setting in table.meta["logarithmic"]:
            log_x(axes)
        axes.set_xlabel(_label(table, setting))
        if is_continuous:
            figure.colorbar(points, ax=grid[0, column], location="top", label=_label(table, other))
        elif other != setting and len(levels) <= len(COLOURS):
            grid[0, column].legend(
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=3,
                title=_label(table, other),
                columnspacing=0.5,
                handletextpad=0,
            )
    return True


FIGURES = {"sweep": results}
