"""Figures of the elements that a run follows: their tracks, the Sun, and their origins."""

import numpy as np
from astropy.table import Table
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from gce.analysis.origins import ORIGINS, SUN_AGE
from gce.io.ecsv import bundled
from gce.nuclides import ELEMENTS, STABLE
from gce.plots.style import (
    BLACK,
    BLUE,
    COLUMN,
    GREEN,
    GREY,
    ORANGE,
    PAGE,
    PURPLE,
    SKY,
    VERMILION,
    mark_times,
    panels,
    solar_note,
)
from gce.result import Result
from gce.settings.bundled import SAMPLES
from gce.settings.elements import spelt_out

_MOST_PANELS = 24
_STAR_COLOURS = {
    "frebel10": "#C8C8C8",
    "bensby14": SKY,
    "battistini15": GREEN,
    "battistini16": GREEN,
    "bedell18": ORANGE,
}
_BATTISTINI = "Battistini & Bensby 2015, 2016"
_SOURCES = {
    "initial": ("Big Bang, inflow, initial gas", "#D9D9D9"),
    "agb": ("AGB stars", ORANGE),
    "snii": ("Massive stars", SKY),
    "snia": ("SN Ia", VERMILION),
    "mergers": ("Neutron-star mergers", PURPLE),
    "prompt_r": ("Prompt r-process", GREEN),
}
_LAST_IN_PERIOD = (0, 2, 10, 18, 36, 54, 86, 118)


def _followed(result: Result) -> list[str]:
    return [name for name in spelt_out(result.settings["elements"]) if name not in ("H", "H1")]


def _continuum(result: Result) -> Table | None:
    """The gas through time, of a model that forms stars all along."""
    name = "reference_history" if "reference_history" in result.tables else "reference"
    is_history = name in result.tables and "sfr" in result.tables[name].colnames
    return result.tables[name] if is_history else None


def tracks(figure: Figure, result: Result) -> bool:
    """[X/Fe] against [Fe/H]. The Milky Way's stars lie beneath, unless the run has stars of its own."""
    gas, names = _continuum(result), [name for name in _followed(result) if name != "Fe"]
    if gas is None:
        return False
    samples = {} if "observed" in result.tables else {name: bundled(f"observations/{name}") for name in _STAR_COLOURS}
    names = [name for name in names if np.isfinite(gas[f"{name}_Fe"]).any()]
    if len(names) > _MOST_PANELS:
        counts = {name: _star_count(name) for name in names}
        names = [name for name in names if name in sorted(names, key=lambda name: -counts[name])[:_MOST_PANELS]]
    if not names:
        return False
    columns = len(names) if len(names) <= 3 else 2 if len(names) == 4 else 3 if len(names) <= 9 else 4
    rows, iron = -(-len(names) // columns), np.asarray(gas["Fe_H"])
    height = (2.5, 2.3, 1.8, 1.35)[columns - 1] * rows + 0.9
    grid = panels(figure, rows, columns, PAGE if columns > 1 else COLUMN, height, sharex=True)
    legend = {}
    for axes, name in zip(grid, names, strict=False):
        ratio = np.asarray(gas[f"{name}_Fe"])
        seen = [ratio[np.isfinite(ratio) & (iron > -2.5)], np.array([-0.3, 0.3])]
        for sample, stars in samples.items():
            if f"{name}_Fe" in stars.colnames:
                points = stars["Fe_H"], stars[f"{name}_Fe"]
                (dots,) = axes.plot(*points, ".", color=_STAR_COLOURS[sample], ms=2, mew=0, rasterized=True)
                legend[_BATTISTINI if sample.startswith("battistini") else SAMPLES[sample]] = dots
                seen.append(np.nanpercentile(points[1], [25, 60] if sample == "frebel10" else [3, 97]))
        axes.axhline(0, color=GREY, lw=0.4, ls=":")
        (legend["Gas of the model"],) = axes.plot(iron, ratio, color=BLACK, lw=1.2)
        shown = np.concatenate(seen)
        axes.set_ylim(shown.min() - 0.2, shown.max() + 0.25)
        axes.text(0.96, 0.93, name, transform=axes.transAxes, ha="right", va="top", weight="bold")
    grid[0].set_xlim(-3.3, max(0.6, np.max(iron[np.isfinite(iron)], initial=0) + 0.1))
    marked = None  # the first panel's labels serve for all
    for axes, name in zip(grid, names, strict=False):
        drawn = mark_times(axes, [gas["time"], iron, gas[f"{name}_Fe"]], BLACK, marked, room=0.07 * max(columns, 2))
        marked = marked or drawn or None
    for axes in grid[len(names) :]:
        axes.remove()
    for axes in grid[: len(names)][-columns:]:
        axes.set_xlabel("[Fe/H]")
        axes.tick_params(labelbottom=True)
    figure.supylabel("[X/Fe]", fontsize=8.5)
    title = solar_note(result) + "; stars as published" * bool(samples)
    figure.legend(
        legend.values(), legend, loc="outside upper center", ncols=min(columns, 3), markerscale=4, title=title
    )
    return True


def _star_count(element: str) -> int:
    tables = (bundled(f"observations/{sample}") for sample in _STAR_COLOURS)
    return sum(int(np.isfinite(stars[f"{element}_Fe"]).sum()) for stars in tables if f"{element}_Fe" in stars.colnames)


def sun(figure: Figure, result: Result) -> bool:
    """The gas when the Sun was born, against the Sun."""
    gas = _continuum(result)
    if gas is None or "observed" in result.tables or (birth := gas["time"][-1] - SUN_AGE) <= gas["time"][0]:
        return False
    row = gas[int(np.argmin(np.abs(gas["time"] - birth)))]
    names = [name for name in STABLE if name in _followed(result) and np.isfinite(row[f"{name}_H"])]
    if not names or not row["gas_mass"] > 0:
        return False
    (axes,) = panels(figure, 1, 1, PAGE if len(names) > 12 else COLUMN, 2.7)
    offsets = np.array([row[f"{name}_H"] for name in names])
    low, high = max(min(offsets.min(), -0.3) - 0.15, -1.5), min(max(offsets.max(), 0.3) + 0.15, 1.5)
    inside = (offsets > low) & (offsets < high)
    axes.axhspan(-0.1, 0.1, color=GREY, alpha=0.2, lw=0, label="Within 0.1 dex")
    axes.axhline(0, color=BLACK, lw=0.5)
    axes.plot(np.flatnonzero(inside), offsets[inside], "o", color=BLUE, ms=3.5, label=f"Gas {SUN_AGE} Gyr ago")
    for place in np.flatnonzero(~inside):
        is_low = offsets[place] < 0
        axes.plot(place, low + 0.05 if is_low else high - 0.05, "v" if is_low else "^", color=BLUE, mfc="none", ms=3.5)
    is_crowded = len(names) > 35
    labels = ["\n" * (is_crowded and place % 2) + name for place, name in enumerate(names)]
    axes.set_xticks(range(len(names)), labels, fontsize=6 if is_crowded else None)
    axes.set(ylabel="[X/H]", xlim=(-0.8, len(names) - 0.2), ylim=(low, high))
    figure.legend(loc="outside upper center", ncols=2, title=solar_note(result))
    return True


def origins(figure: Figure, result: Result) -> bool:
    """A periodic table in which each source fills its share of an element's tile."""
    if "origins" not in result.tables:
        return False
    table = result.origins[result.origins["time"] == result.origins["time"].min()]
    shares = {row["element"]: [row[origin] for origin in ORIGINS] for row in table if np.isfinite(row["initial"])}
    if not shares.keys() & STABLE.keys():
        return False
    (axes,) = panels(figure, 1, 1, PAGE, 4.0)
    for number, name in enumerate(ELEMENTS, 1):
        _draw_tile(axes, *_place(number), name, shares.get(name))
    axes.set(xlim=(-0.1, 18.1), ylim=(9.6, -0.1), aspect="equal")
    axes.set_axis_off()
    used = np.max(list(shares.values()), axis=0) > 0.005
    handles = [
        Patch(color=colour, label=label)
        for (label, colour), is_used in zip(_SOURCES.values(), used, strict=True)
        if is_used
    ]
    title = f"Share of the mass in the gas at {table['time'][0]:.3g} Gyr"
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(0.14, 1), ncols=2, title=title, alignment="left")
    return True


def _place(number: int) -> tuple[float, float]:
    """The column and row of an element, with La to Lu and Ac to U set beneath."""
    period = int(np.searchsorted(_LAST_IN_PERIOD, number))
    from_left, from_right = number - _LAST_IN_PERIOD[period - 1] - 1, _LAST_IN_PERIOD[period] - number
    if period > 5 and 2 <= from_left <= 16:
        return from_left, period + 1.4
    return from_left if from_left < min(period, 2) else 17 - from_right, period - 1


def _draw_tile(axes: Axes, x: float, y: float, name: str, shares: list[float] | None) -> None:
    size, bottom = 0.92, y + 0.92
    for share, (_, colour) in zip(shares or (), _SOURCES.values(), strict=False):
        axes.add_patch(Rectangle((x, bottom := bottom - size * share), size, size * share, color=colour, lw=0))
    ink = BLACK if shares else "#BBBBBB"
    axes.add_patch(Rectangle((x, y), size, size, fill=False, ec=ink, lw=0.4))
    axes.text(x + size / 2, y + size / 2, name, color=ink, ha="center", va="center_baseline")


FIGURES = {"elements": tracks, "sun": sun, "origins": origins}
