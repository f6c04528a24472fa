"""The figure of runs of a box against the sky."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gce.arrays import Floats
from gce.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PAGE, PURPLE, SKY, VERMILION, panels
from validation.formation.observed import STELLAR_RANGE, Observed, quantity
from validation.formation.sample import Sample

_STELLAR_MASS = "log stellar mass [M$_\\odot$]"
_LIGHTEST = 8.3
_NO_STARS = 6.6  # where haloes without any are drawn


def draw(figure: Figure, seeds: list[Sample], half: Sample | None, observed: Observed) -> None:
    stars, oxygen, metals, size, numbers, rate, temperature, key = panels(figure, 4, 2, PAGE, 9.0)
    _relation(stars, observed.efficiency + observed.efficiency[0] * np.c_[[0, 1, 1, 1]], "Behroozi et al. 2013")
    _relation(oxygen, observed.oxygen, "Curti et al. 2020")
    _relation(size, observed.sizes, "Hardwick et al. 2022")
    for (source, relation), dashes in zip(observed.metals.items(), ("-", "--"), strict=True):
        _relation(metals, relation, source, dashes)
    mass, _, density, error = observed.mass_function
    numbers.errorbar(mass, density, error, fmt=".-", color=BLACK, lw=0.8, label="Baldry et al. 2012")
    rate.plot(*observed.star_formation, color=BLACK, label="Behroozi et al. 2019")
    for (source, (z, value, low, high)), colour in zip(observed.temperatures.items(), (BLACK, GREY), strict=True):
        temperature.errorbar(z, value, [value - low, high - value], fmt=".", color=colour, lw=0.6, label=source)
    for axes in (stars, oxygen, metals, size, numbers, rate, temperature):
        axes.legend()

    styles: list[tuple[Sample, dict[str, Any]]] = [
        (seed, {"color": colour, "marker": marker, "label": seed.label.capitalize()})
        for seed, colour, marker in zip(seeds, cycle((BLUE, VERMILION, GREEN, PURPLE, SKY)), cycle("os^Dv"))
    ]
    if half:
        styles.append((half, {"color": ORANGE, "marker": "o", "mfc": "none", "label": "Half the resolution"}))
    for sample, style in styles:
        style |= {"ms": 3.5, "mew": 0.7, "lw": 0.9, "zorder": 3}
        central = np.log10(np.maximum(sample.haloes["stellar_mass"], 10**_NO_STARS))
        stars.plot(np.log10(sample.haloes["m_vir"]), central, ls="", **style)
        masses = np.log10(np.asarray(sample.galaxies["stellar_mass"]))
        for axes, name in ((oxygen, "oxygen"), (metals, "metals"), (size, "size")):
            shown = masses > _LIGHTEST
            axes.plot(masses[shown], quantity(sample.galaxies, name)[shown], ls="", **style)
        counts, edges = np.histogram(masses, np.arange(8, 11.6, 0.5))
        numbers.plot(edges[:-1] + 0.25, np.where(counts, counts, np.nan) / 0.5 / sample.volume, **style)
        edges = np.expm1(np.linspace(np.log(8), 0, 17))
        rates = np.array([sample.star_formation(*edges[k : k + 2]) for k in range(len(edges) - 1)])
        rate.plot((edges[1:] + edges[:-1]) / 2, np.where(rates > 0, rates, np.nan), **style)
        redshifts = [z for z in sample.temperatures if z >= 1.5]
        temperature.plot(redshifts, [sample.temperatures[z] / 1e4 for z in redshifts], **style)
        key.plot([], [], **style)

    stars.set(xlabel="log virial mass [M$_\\odot$]", ylabel=_STELLAR_MASS, xlim=(10.4, 13), ylim=(6.4, 11.6))
    stars.set_title("Calibrated", loc="left")
    for axes, label in ((oxygen, "Gas 12 + log(O/H)"), (metals, "Stellar log Z"), (size, "log half-mass radius [kpc]")):
        axes.set(xlabel=_STELLAR_MASS, ylabel=label, xlim=(_LIGHTEST, 11.3))
        axes.axvspan(*np.log10(STELLAR_RANGE), color=SKY, alpha=0.12, lw=0)
    numbers.set(
        xlabel=_STELLAR_MASS, ylabel="Galaxies per dex and Mpc$^3$", yscale="log", xlim=(8, 11.5), ylim=(2e-4, 0.3)
    )
    rate.set(xlabel="Redshift", ylabel="SFR [M$_\\odot$ yr$^{-1}$ Mpc$^{-3}$]", yscale="log", xlim=(0, 7))
    rate.set_ylim(3e-4, max(0.3, rate.get_ylim()[1]))
    temperature.set(xlabel="Redshift", ylabel="T at mean density [10$^4$ K]", xlim=(1.5, 5), ylim=(0, 3.6))
    key.fill_between([], [], color=SKY, alpha=0.12, lw=0, label="Stellar masses that are scored")
    key.legend(loc="center", title=f"Haloes without stars are drawn at {_NO_STARS}")
    key.set_axis_off()


def _relation(axes: Axes, relation: Floats, source: str, dashes: str = "-") -> None:
    axes.fill_between(*relation[[0, 2, 3]], color=GREY, alpha=0.3, lw=0)
    axes.plot(*relation[:2], dashes, color=BLACK, label=source)
