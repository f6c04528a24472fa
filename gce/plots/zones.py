"""Figures of the closed box and the open galaxy."""

from typing import Any

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.arrays import Floats
from gce.inputs.solar import load_solar
from gce.inputs.surveys import SURVEYS, survey
from gce.plots import observed
from gce.plots.mdf import mdf
from gce.plots.style import (
    BLACK,
    BLUE,
    COLUMN,
    GREEN,
    GREY,
    ORANGE,
    PAGE,
    TIME,
    VERMILION,
    has_particles,
    log_range,
    mark_times,
    method_label,
    panels,
    solar_note,
    top_range,
)
from gce.result import Result
from gce.species import FE, SPECIES
from gce.stars.solar import SolarScale

_RATE_BINS, _PARTICLES_PER_BIN = 100, 30
_STARS_SCALE = "asplund09"  # to which the bundled stars are differential
_DWARF_FE_H = -0.6  # of the stars on average; the Milky Way's stars say nothing about a poorer galaxy


def _compare(axes: Axes, result: Result, column: str, colour: str, label: str | None) -> None:
    """The continuum as a line, and the particles as a paler, wider one beneath it."""
    if has_particles(result):
        axes.plot(result.history["time"], result.history[column], color=colour, alpha=0.35, lw=2.2)
    axes.plot(result.reference["time"], result.reference[column], color=colour, lw=1.0, label=label)


def _draw_abundances(axes: Axes, result: Result) -> None:
    _compare(axes, result, "O_H", BLUE, "[O/H]")
    _compare(axes, result, "Fe_H", VERMILION, "[Fe/H]")
    top_range(axes, np.concatenate([result.reference["O_H"], result.reference["Fe_H"]]), 2.5)
    axes.set(xlabel=TIME, ylabel="Gas abundance", xlim=(0, result.settings["time"]))
    axes.legend(loc="lower right", title=solar_note(result), alignment="left")


def _explain_lines(axes: Axes, result: Result, where: Any) -> None:
    if has_particles(result):
        axes.plot([], [], color=BLACK, lw=1.0, label="Continuum")
        axes.plot([], [], color=BLACK, alpha=0.35, lw=2.2, label=method_label(result))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc=where)


def box_history(figure: Figure, result: Result) -> None:
    gas, abundances = panels(figure, 1, 2, PAGE, 2.8)
    _compare(gas, result, "gas_fraction", BLACK, None)
    gas.set(xlabel=TIME, ylabel="Gas fraction", xlim=(0, result.settings["time"]))
    _explain_lines(gas, result, "upper right")
    _draw_abundances(abundances, result)


def binned_rate(result: Result, column: str) -> tuple[Floats, Floats]:
    """A particle rate over stretches of steps, since one step holds only a few particles."""
    time, rate = np.asarray(result.history["time"]), np.asarray(result.history[column])[1:]
    bins = int(np.clip(result.settings["n"] // _PARTICLES_PER_BIN, 10, _RATE_BINS))
    edges = np.unique(np.linspace(0, len(rate), bins + 1).astype(int))
    return (time[edges[1:]] + time[edges[:-1]]) / 2, np.add.reduceat(rate, edges[:-1]) / np.diff(edges)


def galaxy_history(figure: Figure, result: Result) -> None:
    masses, flows, abundances, supernovae = panels(figure, 2, 2, PAGE, 5.0, sharex=True)
    reference = result.reference
    _compare(masses, result, "gas_mass", BLUE, "Gas")
    _compare(masses, result, "stellar_mass", VERMILION, "Stars and remnants")
    log_range(masses, np.concatenate([reference["gas_mass"], reference["stellar_mass"]]), 2.5)
    masses.set_ylabel("Mass [M$_\\odot$]")
    _explain_lines(masses, result, "best")
    for axes, unit, rates in (
        (flows, "M$_\\odot$ yr$^{-1}$", {"inflow_rate": "Inflow", "sfr": "Star formation", "outflow_rate": "Outflow"}),
        (supernovae, "yr$^{-1}$", {"snii_rate": "SN II", "snia_rate": "SN Ia"}),
    ):
        for (column, label), colour, dashes in zip(
            rates.items(), (GREEN, ORANGE, BLACK), ("-", "-", ":"), strict=False
        ):
            if has_particles(result):
                axes.plot(*binned_rate(result, column), color=colour, alpha=0.35 * (colour != BLACK), lw=2.2)
            axes.plot(reference["time"], reference[column], color=colour, lw=1.0, ls=dashes, label=label)
        log_range(axes, np.concatenate([reference[column] for column in rates]), 2.5)
        axes.set_ylabel(f"Rate [{unit}]")
        axes.legend(loc="best")
    _draw_abundances(abundances, result)
    supernovae.set_xlabel(TIME)


def _ratio_to_iron(table: Table, solar: SolarScale, element: str) -> Floats:
    if f"{element}_Fe" in table.colnames:
        return np.asarray(table[f"{element}_Fe"])
    composition = np.column_stack([table[f"X_{name}"] for name in SPECIES])
    return solar.bracket(composition, SPECIES.index(element), FE)


def _draw_track(axes: Axes, result: Result, solar: SolarScale, element: str) -> None:
    iron, ratio = np.asarray(result.reference["Fe_H"]), _ratio_to_iron(result.reference, solar, element)
    if has_particles(result):
        stars = result.stars[:: 1 + len(result.stars) // 3000]
        points = stars["Fe_H"], _ratio_to_iron(stars, solar, element)
        axes.plot(*points, ".", color=BLUE, ms=3.5, mew=0, label=f"Stars, {method_label(result)}", rasterized=True)
    axes.plot(iron, ratio, color=BLACK, lw=1.0, label="Gas, continuum")
    axes.set_ylabel(f"[{element}/Fe]")
    if (shown := np.isfinite(iron) & np.isfinite(ratio)).any():
        shown &= iron > iron[shown].max() - 3.0
        axes.set_xlim(iron[shown].min() - 0.05, iron[shown].max() + 0.6)
        axes.set_ylim(ratio[shown].min() - 0.15, ratio[shown].max() + 0.15)


def _mark_track(axes: Axes, result: Result, solar: SolarScale, element: str) -> None:
    gas = result.reference[np.asarray(result.reference["gas_mass"]) > 0]
    mark_times(axes, [gas["time"], gas["Fe_H"], _ratio_to_iron(gas, solar, element)], BLACK)


def o_fe(figure: Figure, result: Result) -> None:
    (axes,) = panels(figure, 1, 1, COLUMN, 2.8)
    _draw_track(axes, result, solar := load_solar(result.settings["solar"]), "O")
    _mark_track(axes, result, solar, "O")
    axes.set_xlabel("[Fe/H]")
    axes.legend(loc="lower left", title=solar_note(result), alignment="left")


def alpha_elements(figure: Figure, result: Result) -> None:
    """[X/Fe] against [Fe/H] for the α elements that the model makes, over the local stars if it is like them."""
    solar = load_solar(result.settings["solar"])
    is_local = "observed" not in result.tables and not result.results.get("stellar_Fe_H", 0.0) < _DWARF_FE_H
    surveys = {label: survey(name, solar) for name, label in SURVEYS.items() if is_local}
    is_moved = is_local and result.settings["solar"] != _STARS_SCALE
    stars_sun = load_solar(_STARS_SCALE).fractions
    elements = [name for name in ("O", "Mg", "Si", "Ca") if result.reference[f"X_{name}"].max() > 0] or ["O"]
    if result.settings.get("elements"):  # main isotopes do not belong beside whole elements
        elements = [name for name in elements if f"{name}_Fe" in result.reference.colnames] or ["O"]
    rows, columns = (2, 2) if len(elements) == 4 else (1, len(elements))
    grid = panels(
        figure, rows, columns, PAGE if columns > 1 else COLUMN * 1.3, 2.5 * rows + 0.6, sharex=True, sharey=True
    )
    lows, highs = [], []
    for axes, element in zip(grid, elements, strict=True):
        for (label, stars), colour in zip(surveys.items(), (GREY, ORANGE), strict=False):
            if f"{element}_Fe" in stars.colnames:
                axes.plot(
                    stars["Fe_H"], stars[f"{element}_Fe"], ".", color=colour, ms=2.5, mew=0, alpha=0.7, label=label
                )
                lows.append(np.nanpercentile(stars[f"{element}_Fe"], 0.5) - 0.05)
                highs.append(np.nanpercentile(stars[f"{element}_Fe"], 99.5) + 0.05)
        if is_moved:
            sun = solar.bracket(stars_sun, "Fe"), solar.bracket(stars_sun, element, "Fe")
            axes.plot(*sun, marker="$\\odot$", ls="", color=VERMILION, ms=7, mew=0.3, zorder=4, label="Their Sun")
        _draw_track(axes, result, solar, element)
        lows.append(axes.get_ylim()[0])
        highs.append(axes.get_ylim()[1])
    iron = np.asarray(result.reference["Fe_H"])
    grid[0].set_ylim(min(lows), max(highs))
    if is_local:
        grid[0].set_xlim(-2.6, max(0.6, np.max(iron[np.isfinite(iron)], initial=0) + 0.1))
    for axes, element in zip(grid, elements, strict=True):
        _mark_track(axes, result, solar, element)
    for axes in grid[-columns:]:
        axes.set_xlabel("[Fe/H]")
    handles = grid[0].get_legend_handles_labels()
    title = solar_note(result)
    if is_moved:
        title += (". " if columns > 1 else "\n") + "Observed stars are moved to it from Asplund et al. 2009"
    figure.legend(*handles, loc="outside upper center", ncols=min(1 + columns, 3), markerscale=1.5, title=title)


CLOSED_BOX = {"mdf": mdf, "o_fe": o_fe, "history": box_history, **observed.FIGURES}
ONE_ZONE = {"mdf": mdf, "abundances": alpha_elements, "history": galaxy_history, **observed.FIGURES}
