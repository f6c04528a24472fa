"""A yield table by mass, metallicity and channel."""

import numpy as np
from astropy.table import Table
from matplotlib import colormaps
from matplotlib.figure import Figure

from gce.nuclides import mass_number, symbol_of
from gce.plots.style import COLUMN, PAGE, literal, log_x, panels

_CHANNELS = {"agb": "AGB", "snii": "SN II"}
_MARKERS = {"agb": "o", "snii": "s"}


def draw_yields(figure: Figure, table: Table, species: list[str], title: str) -> None:
    """A panel a species, per unit initial mass. Tables of SN Ia alone are drawn against Z."""
    columns = 2 if len(species) == 4 else min(len(species), 3)
    rows = -(-len(species) // columns)
    grid = panels(figure, rows, columns, PAGE if columns > 1 else COLUMN * 1.3, 1.9 * rows + 0.9, sharex=True)
    stars, kind = table[table["channel"] != "snia"], table.meta["kind"].capitalize()
    curves = [(channel, z) for channel in _MARKERS for z in np.unique(stars["Z"][stars["channel"] == channel])]
    levels = np.unique(stars["Z"]).tolist()
    for axes, name in zip(grid, species, strict=False):
        for channel, z in curves:
            models = stars[(stars["channel"] == channel) & (stars["Z"] == z)]
            colour = colormaps["viridis"](0.85 * levels.index(z) / max(len(levels) - 1, 1))
            axes.plot(
                models["mass"],
                models[name] / models["mass"],
                marker=_MARKERS[channel],
                ms=2,
                lw=0.8,
                color=colour,
                label=f"{_CHANNELS[channel]}, Z = {z:.2g}",
            )
        if curves:
            log_x(axes)
        else:
            axes.plot(table["Z"], table[name], "o-", ms=3)
            axes.locator_params(axis="x", nbins=3)
        lacking = [_CHANNELS[one] for one in _CHANNELS if np.isnan(stars[name][stars["channel"] == one]).any()]
        label = f"$^{{{mass_number(name)}}}${symbol_of(name)}" if name[-1].isdigit() else name
        axes.set_title(label + f" (not given for {' or '.join(lacking)})" * bool(lacking), loc="right")
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
    for axes in grid[len(species) :]:
        axes.remove()
    for axes in grid[len(species) - columns : len(species)]:
        axes.set_xlabel("Initial mass [M$_\\odot$]" if curves else "Z")
        axes.tick_params(which="both", labelbottom=True)
    figure.supylabel(f"{kind} yield over initial mass" if curves else "Ejected by one SN Ia [M$_\\odot$]", fontsize=8.5)
    if curves:
        figure.legend(
            *grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=columns + 1, title=literal(title)
        )
    else:
        figure.suptitle(literal(title), fontsize=8.5)
