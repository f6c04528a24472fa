"""A zone's metallicity distributions. Curves that are to be compared are smoothed by one kernel."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.analysis.mdf import binned, floored, kernel_width, smoothed
from gce.arrays import Floats
from gce.plots.style import BLACK, BLUE, PAGE, has_particles, method_label, panels, solar_note
from gce.result import Result

PER_DEX = "Stellar mass fraction per dex"
_WIDTH_OF_ONE = 0.1  # dex, for stars that are all alike


def _particles(result: Result, element: str) -> tuple[Floats, Floats]:
    return floored(np.asarray(result.stars[f"{element}_H"])), np.asarray(result.stars["mass"])


def smoothing(result: Result, element: str) -> float:
    """The width in dex of the Gaussian that the run's particles need; 0 without any."""
    if not has_particles(result) or not len(result.stars):
        return 0.0
    values, mass = _particles(result, element)
    return kernel_width(values, mass, len(values)) if np.ptp(values) else _WIDTH_OF_ONE


def density(result: Result, element: str, width: float) -> Floats:
    """Of the run's own stars, at each `abundance` of its table `mdf`."""
    if has_particles(result) and len(result.stars):
        per_dex = binned(*_particles(result, element))
    else:
        per_dex = np.asarray(result.mdf[f"mdf_{element}"])
    return smoothed(per_dex, width) if width else per_dex


def bulk(abundance: Floats, per_dex: Floats) -> tuple[float, float]:
    """Limits that leave out the metal-poor tail."""
    if not (total := np.cumsum(per_dex))[-1] > 0:
        return -3.0, 1.0
    low, high = abundance[np.searchsorted(total, total[-1] * np.array([0.02, 0.999]))]
    return low - 0.1, high + 0.15


def draw_mdf(axes: Axes, result: Result, element: str, label: str) -> None:
    """The continuum as it is; and with particles, which get `label`, both of them smoothed."""
    abundance, continuum = np.asarray(result.mdf["abundance"]), np.asarray(result.mdf[f"reference_{element}"])
    if width := smoothing(result, element):
        axes.fill_between(abundance, continuum, color="#E8E8E8", lw=0, label="Continuum, not smoothed")
        continuum, found = smoothed(continuum, width), density(result, element, width)
        axes.plot(abundance, continuum, color=BLACK, lw=1.0, label="Continuum")
        axes.plot(abundance, found, color=BLUE, ls="--", label=label)
        axes.set_title(f"Lines smoothed by a Gaussian of σ = {width:.2g} dex", size="small")
        axes.set_xlim(bulk(abundance, continuum + found))
    else:
        axes.plot(abundance, continuum, color=BLACK, lw=1.0, label="Continuum")
        axes.set_xlim(bulk(abundance, continuum))
    axes.set(xlabel=f"[{element}/H]", ylabel=PER_DEX, ylim=(0, None))


def mdf(figure: Figure, result: Result) -> None:
    oxygen, iron = panels(figure, 1, 2, PAGE, 2.8)
    for axes, element in ((oxygen, "O"), (iron, "Fe")):
        draw_mdf(axes, result, element, f"Particles, {method_label(result)}")
    oxygen.legend(loc="upper left", title=solar_note(result), alignment="left")
