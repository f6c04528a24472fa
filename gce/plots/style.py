"""The look of every figure."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, ScalarFormatter
from numpy.typing import ArrayLike

from gce.result import Result

# The palette of Okabe & Ito, which stays distinct with every common colour-vision deficiency.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
BLACK, GREY = "#000000", "#999999"
COLUMN, PAGE = 3.5, 7.2  # widths in inches
TIME = "Time [Gyr]"
_MARKED_TIMES = (1.0, 0.1, 3.0, 0.3, 0.03, 6.0, 10.0, 0.01)  # Gyr; where they crowd, the first ones stay
_SOLAR_NAMES = {
    "lodders20": "Lodders 2020",
    "ag89": "Anders & Grevesse 1989",
    "gs98": "Grevesse & Sauval 1998",
    "asplund09": "Asplund et al. 2009",
}
_STYLE = Path(__file__).parents[1] / "paper.mplstyle"


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(fname=_STYLE)


class StyledFigure(Figure):
    """Matplotlib reads part of a style only as it draws and saves, which may be long after the figure was made."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)


class _PlainTicks(ScalarFormatter):
    """Only a power of ten needs mathtext, whose parser would take a third of the time of drawing."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).removeprefix("$\\mathdefault{").removesuffix("}$")


def panels(figure: Figure, rows: int, columns: int, width: float, height: float, **options: Any) -> list[Axes]:
    figure.set_size_inches(width, height)
    grid = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for axes in grid:
        for axis in (axes.xaxis, axes.yaxis):
            if axes.figure is figure and type(axis.get_major_formatter()) is ScalarFormatter:
                axis.set_major_formatter(_PlainTicks())
    return grid


def literal(text: str) -> str:
    """A user's text as a label: not mathematics, and not hidden from a legend by a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def solar_note(result: Result) -> str:
    name = result.settings["solar"]
    return "Sun: " + literal(_SOLAR_NAMES.get(name, Path(name).name))


def solar_mass_label(mass: float) -> str:
    digits, power = f"{mass:.2e}".split("e")
    return f"{digits}×10$^{{{int(power)}}}$ M$_\\odot$"


def has_particles(result: Result) -> bool:
    return bool(result.settings["method"] != "continuous")


def method_label(result: Result) -> str:
    settings = result.settings
    if not has_particles(result):
        return "Continuum"
    return f"N = {settings['n']:,}, {settings['method']}"


def log_range(axes: Axes, values: ArrayLike, decades: float) -> None:
    """A logarithmic y axis that shows at most so many decades below the largest value."""
    positive = np.asarray(values)[np.asarray(values) > 0]
    if len(positive):
        axes.set_ylim(max(positive.min(), positive.max() * 10**-decades) / 2, positive.max() * 2)
        axes.set_yscale("log")


def top_range(axes: Axes, values: ArrayLike, span: float) -> None:
    """A y axis that shows at most `span` below the largest finite value."""
    finite = np.asarray(values)[np.isfinite(values)]
    if len(finite):
        low = max(finite.min(), finite.max() - span)
        margin = 0.07 * (finite.max() - low) + 0.01
        axes.set_ylim(low - margin, finite.max() + margin)


def log_x(axes: Axes) -> None:
    """A logarithmic x axis with plain labels, since matplotlib's own collide on a range of a decade or so."""

    def label(value: float, _: int | None) -> str:
        low, high = axes.get_xlim()
        if high > 300 * low:
            return ""
        return f"{value:g}" if high < 6 * low or f"{value:.0e}"[0] in "25" else ""

    def decade(value: float, _: int | None) -> str:
        return f"{value:g}" if 1e-3 <= value <= 1e3 else f"10$^{{{np.log10(value):.0f}}}$"

    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(decade))
    axes.xaxis.set_minor_formatter(FuncFormatter(label))


def mark_times(
    axes: Axes, track: ArrayLike, colour: str, times: list[float] | None = None, room: float = 0.13
) -> list[float]:
    """Labelled dots on a track of (time, x, y), at its end and at the round times that have room, which are returned.

    Given `times`, dots without labels at just those. Call it once the axes have their limits. `room` is a label's
    width, as a share of theirs.
    """
    rows = np.asarray(track, dtype=float)
    time, *coordinates = rows[:, np.isfinite(rows).all(axis=0)]
    if len(time) < 2:
        return []
    corners = np.column_stack([axes.get_xlim(), axes.get_ylim()])
    taken: dict[float, Any] = {}
    wanted = [time[-1], *(mark for mark in _MARKED_TIMES if mark < 0.9 * time[-1])] if times is None else times
    for when in (when for when in wanted if time[0] <= when <= time[-1] * (1 + 1e-9)):
        point = np.array([np.interp(when, time, values) for values in coordinates])
        place = (point - corners[0]) / (corners[1] - corners[0])
        is_crowded = any((abs(place - other) < (room, room / 1.86)).all() for other in taken.values())
        if place.min() < 0.02 or place.max() > 0.99 or (is_crowded and times is None):
            continue
        taken[when] = place
        axes.plot(*point, "o", mfc="white", mec=colour, ms=3.5, mew=0.9, zorder=5)
        if times is None:
            to_left = place[0] > 0.86
            axes.annotate(
                f"{when:.3g} Gyr", tuple(point), (-1, -5) if to_left else (2.5, 4), textcoords="offset points",
                ha="right" if to_left else "left", va="top" if to_left else "baseline", size="x-small", color=colour,
                zorder=6, bbox={"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0, "alpha": 0.7},
            ).set_in_layout(False)  # fmt: skip
    return list(taken)
