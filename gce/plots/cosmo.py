"""A simulation's closing figures."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from gce.plots import isolated_disk
from gce.plots.style import BLUE, COLUMN, PAGE, TIME, VERMILION, log_range, panels
from gce.result import Result

# Title, colour map, and decades shown.
_LAYERS = {
    "dark_matter": ("Dark matter", "magma", 3.7),
    "gas": ("Gas", "viridis", 3.3),
    "stars": ("Stars", "inferno", 3.5),
    "metals": ("Metals in the gas", "cividis", 5.0),
}


def _when(result: Result) -> str:
    return (
        f"z = {abs(result.results['redshift']):.2f}"
        if result.settings["expansion"]
        else f"t = {result.results['time']:.3g} Gyr"
    )


def projections(figure: Figure, result: Result) -> None:
    maps = result.maps
    names = [name for name in _LAYERS if np.isfinite(maps[name]).any()]
    rows, columns = (2, 2) if len(names) > 2 else (1, len(names))
    grid = panels(
        figure, rows, columns, PAGE if columns > 1 else COLUMN * 1.2, 2.9 * rows + 0.3, sharex=True, sharey=True
    )
    extent, unit = np.array(maps.meta["extent_kpc_h"]), "kpc/h"
    if extent.max() >= 1000:
        extent, unit = extent / 1000, "Mpc/h"
    for axes, name in zip(grid, names, strict=False):
        title, colours, decades = _LAYERS[name]
        image = np.reshape(maps[name], (maps.meta["pixels"], -1)).T
        top = float(image.max())
        bottom = min(max(top - decades, float(image.min())), top - 0.01)
        shown = axes.imshow(
            np.maximum(image, bottom),
            origin="lower",
            extent=tuple(extent),
            cmap=colormaps[colours],
            vmin=bottom,
            aspect="auto",
        )
        figure.colorbar(shown, ax=axes, label="log Σ [M$_\\odot$ pc$^{-2}$]", shrink=0.9, pad=0.02)
        axes.set(title=f"{title}, {_when(result)}", xlabel=f"x [{unit}]", ylabel=f"y [{unit}]", box_aspect=1)
        axes.label_outer()
    for axes in grid[len(names) :]:
        axes.remove()


def phases(figure: Figure, result: Result) -> bool:
    table = result.phases
    if not len(table):
        return False
    (axes,) = panels(figure, 1, 1, COLUMN * 1.25, 3.1)
    width, values = table.meta["bin"], (table["log_density"], table["log_T"])
    edges = [np.arange(column.min() - 2.5 * width, column.max() + 3 * width, width) for column in values]
    shares = np.histogram2d(*values, edges, weights=table["share"])[0].T / width**2
    mesh = axes.pcolormesh(*edges, np.ma.masked_equal(shares, 0), norm="log", rasterized=True)
    figure.colorbar(mesh, ax=axes, label="Share of the gas per dex²", pad=0.02)
    formation = result.settings["star_formation"]
    if formation["enabled"] and np.log10(formation["threshold"]) < edges[0][-1]:
        axes.axvline(np.log10(formation["threshold"]), color=VERMILION, lw=0.8, ls="--", label="Stars form")
        axes.legend(loc="lower right")
    axes.set(xlabel="log ρ [g cm$^{-3}$]", ylabel="log T [K]", title=_when(result))
    return True


def star_formation(figure: Figure, result: Result) -> bool:
    history = result.history
    if not history["sfr"].any():
        return False
    rate, mass = panels(figure, 1, 2, PAGE, 2.8, sharex=True)
    rate.stairs(history["sfr"][1:], history["time"], color=BLUE, baseline=None)
    log_range(rate, history["sfr"], 2.5)
    rate.set(xlabel=TIME, ylabel="Star formation rate [M$_\\odot$ yr$^{-1}$]", xlim=(0, history["time"][-1]))
    mass.plot(history["time"], 1 - history["gas_fraction"], color=VERMILION)
    mass.set(xlabel=TIME, ylabel="Share of the baryons in stars", ylim=(0, None))
    marks = [z for z in (10, 4, 2, 1, 0.5, 0.2) if history["redshift"][-1] < z < history["redshift"][0]]
    for axes in (rate, mass) if marks else ():
        axes.tick_params(top=False)
        top = axes.secondary_xaxis("top", xlabel="Redshift")
        top.set_xticks(np.interp(marks, history["redshift"][::-1], history["time"][::-1]), [f"{z:g}" for z in marks])
    return True


FIGURES = {"projections": projections, "phases": phases, "star_formation": star_formation, **isolated_disk.FIGURES}
