"""The look of every figure."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from gce.result import Result

# The palette of Okabe & Ito, which stays distinct with every common colour-vision deficiency.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
BLACK, GREY = "#000000", "#999999"
COLUMN, PAGE = 3.5, 7.2  # widths in inches
TIME = "Time [Gyr]"
_SOLAR_NAMES = {
    "lodders20": "Lodders 2020",
    "ag89": "Anders & Grevesse 1989",
    "gs98": "Grevesse & Sauval 1998",
    "asplund09": "Asplund et al. 2009",
}
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "legend.fontsize": 7.5,
    "legend.title_fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "text.usetex": False,
}


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def panels(figure: Figure, rows: int, columns: int, width: float, height: float, **options: Any) -> list[Axes]:
    figure.set_size_inches(width, height)
    return list(figure.subplots(rows, columns, squeeze=False, **options).ravel())


def literal(text: str) -> str:
    """A user's text as a label: not mathematics, and not hidden from a legend by a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def solar_note(result: Result) -> str:
    name = result.settings["solar"]
    return "Sun: " + literal(_SOLAR_NAMES.get(name, Path(name).name))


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
