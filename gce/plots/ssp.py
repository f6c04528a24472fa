"""Figures of a single burst."""

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure

from gce.plots.style import BLACK, BLUE, GREEN, PAGE, VERMILION, log_range, method_label, panels
from gce.result import Result

_ISOTOPES = {
    "H": "H", "He": "He", "C12": "¹²C", "C13": "¹³C", "N": "¹⁴N", "O": "¹⁶O", "Ne": "²⁰Ne", "Mg": "²⁴Mg",
    "Si": "²⁸Si", "S": "³²S", "Ca": "⁴⁰Ca", "Fe": "⁵⁶Fe",
}  # fmt: skip
_AGE = "Age [Gyr]"


def draw_burst(figure: Figure, continuum: Table, particles: dict[str, Table]) -> None:
    """The paper's single-burst test: the returned gas and its composition."""
    grid = panels(figure, 2, 2, PAGE, 4.6, sharex=True)
    labels = {"gas_fraction": "Returned mass E(t)", "Z": "Z of the gas", "X_O": "X(¹⁶O)", "X_Fe": "X(⁵⁶Fe)"}
    for axes, (column, label) in zip(grid, labels.items(), strict=True):
        for (name, table), colour, dashes in zip(
            {"Continuum": continuum, **particles}.items(), (BLACK, BLUE, VERMILION), ("-", "--", "-."), strict=False
        ):
            shown = (table["time"] > 0) & ((table["gas_fraction"] > 0) | (column == "gas_fraction"))
            axes.plot(table["time"][shown], table[column][shown], color=colour, ls=dashes, label=name)
        axes.set(ylabel=label, xlim=(min(2e-3, continuum["time"][-1] / 10), continuum["time"][-1]), xscale="log")
        axes.set_ylim(bottom=0)
    for axes in grid[2:]:
        axes.set_xlabel(_AGE)
    grid[0].legend(loc="upper left")


def burst(figure: Figure, result: Result) -> None:
    by_particles = result.settings["method"] != "continuous"
    draw_burst(figure, result.reference, {method_label(result): result.history} if by_particles else {})


def ejecta(figure: Figure, result: Result) -> bool:
    """The composition of the ejecta at solar metallicity, for three birth values of [O/Fe]."""
    mixtures = result.mixtures[result.mixtures["e"] > 0]
    if len(mixtures) < 6:
        return False
    grid = panels(figure, 4, 3, PAGE, 7.0, sharex=True)
    for axes, (species, label) in zip(grid, _ISOTOPES.items(), strict=True):
        fractions = np.asarray(mixtures[f"e_{species}"] / mixtures["e"])
        for o_fe, colour, dashes in ((-0.5, VERMILION, "-."), (0.0, BLACK, "-"), (0.5, BLUE, "--")):
            rows = mixtures["birth_O_Fe"] == o_fe
            name = f"[O/Fe] = {o_fe:+.1f}".replace("-", "−").replace("+0.0", "0")
            axes.plot(mixtures["age"][rows], fractions[rows], color=colour, ls=dashes, lw=1.0, label=name)
        if species not in ("H", "He"):
            log_range(axes, fractions, 2.7)
            axes.yaxis.set_minor_formatter("")
        axes.set(xscale="log")
        axes.set_title(label, pad=3)
    figure.supxlabel(_AGE, fontsize=8.5)
    figure.supylabel("Mass fraction of the ejecta", fontsize=8.5)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return True


def channels(figure: Figure, result: Result) -> None:
    grid = panels(figure, 1, 3, PAGE, 2.4)
    table = result.channels
    for axes, column, label in zip(grid, ("E", "P_O", "P_Fe"), ("Returned mass", "Net ¹⁶O", "Net ⁵⁶Fe"), strict=True):
        for channel, name, colour in (("snii", "SN II", BLUE), ("agb", "AGB", GREEN), ("snia", "SN Ia", VERMILION)):
            rows = table["channel"] == channel
            axes.plot(table["age"][rows], table[column][rows], color=colour, label=name)
        axes.set(xscale="log", xlabel=_AGE, ylabel=f"{label} per mass formed")
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
    grid[0].legend(loc="upper left")


FIGURES = {"burst": burst, "ejecta": ejecta, "channels": channels}
