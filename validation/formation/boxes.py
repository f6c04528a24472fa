"""The table of runs of a box against the sky."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from validation.formation import efficiency
from validation.formation.box_figure import draw
from validation.formation.observed import Observed, in_range, median, median_offset
from validation.formation.sample import Sample, pooled
from validation.report import Report

EPOCHS = list(pairwise((4.0, 3.0, 2.0, 1.0, 0.5, 0.0)))
_REDSHIFTS = (4.0, 3.0, 2.0)
_STYLES = {"dex": "{:+.2f}", "%": "{:+.0%}", "": "{:,.0f}"}


def check(seeds: list[Sample], half: Sample | None, observed: Observed, report: Report) -> None:
    """Verdicts are of all seeds together; each seed's value, and that at half the resolution, stand beside them."""
    everything = pooled(seeds)

    def row(what: str, measure: Callable[[Sample], float], limit: float | None = None, unit: str = "dex") -> None:
        text, value = _STYLES[unit].format, measure(everything)
        others = "seeds: " + ", ".join(text(measure(seed)) for seed in seeds)
        what += f" ({others}" + (f"; half the resolution: {text(measure(half))})" if half else ")")
        if limit is None:
            report.note(what, text(value) + " dex" * (unit == "dex"))
        else:
            report.near(what, round(value, 3), 0, limit, unit)

    def worst(measures: list[Callable[[Sample], float]]) -> Callable[[Sample], float]:
        return lambda sample: (values := [measure(sample) for measure in measures])[np.argmax(np.abs(values))]

    def stars(low: float, high: float, sample: Sample) -> float:
        return median(efficiency.offsets(sample.haloes, observed.efficiency, low, high))

    report.at_least("Seeds", len({seed.label for seed in seeds}), 2)
    row(
        "Haloes of 1e11 to 1e12 Msun",
        lambda sample: len(efficiency.offsets(sample.haloes, observed.efficiency, *efficiency.RANGE)),
        unit="",
    )
    row("Calibrated: their central stellar mass, less Behroozi et al. 2013", partial(stars, *efficiency.RANGE), 0.3)
    for low, high in efficiency.BINS:
        row(f"The same for log M200 of {low:g} to {high:g}", partial(stars, low, high))

    row("Galaxies of 1e9 to 2e10 Msun", lambda sample: len(in_range(sample.galaxies)), unit="")
    row("Those with star-forming gas", lambda one: np.isfinite(in_range(one.galaxies)["log_OH_gas"]).sum(), unit="")
    row("Gas O/H, less Curti et al. 2020", partial(median_offset, name="oxygen", relation=observed.oxygen), 0.2)
    for source, relation in observed.metals.items():
        row(f"Stellar Z, less {source}", partial(median_offset, name="metals", relation=relation), 0.3)
    row("Half-mass radius, less Hardwick et al. 2022", partial(median_offset, name="size", relation=observed.sizes))
    for mass in (1e8, 1e9, 1e10):
        what = f"Galaxies above 1e{np.log10(mass):.0f} Msun, over Baldry et al. 2012"
        row(what, partial(_number_offset, observed, mass))

    rates: list[Callable[[Sample], float]] = [
        partial(observed.star_formation_offset, early=early, late=late) for early, late in EPOCHS
    ]
    row("Cosmic star formation, less Behroozi et al. 2019, in the worst epoch", worst(rates), 0.4)
    for (early, late), rate in zip(EPOCHS, rates, strict=True):
        row(f"The same from z = {early:g} to {late:g}", rate)
    for source in observed.temperatures:
        for redshift in _REDSHIFTS:
            offset = partial(observed.temperature_offset, source=source, redshift=redshift)
            row(f"Temperature at mean density and z = {redshift:g}, from {source}", offset, 0.4, "%")
    report.at_most("Largest budget error", max(one.mass_error for one in (everything, half) if one), 1e-9)
    with report.figure("formation_boxes") as figure:
        draw(figure, seeds, half, observed)


def _number_offset(observed: Observed, mass: float, sample: Sample) -> float:
    count = np.sum(sample.galaxies["stellar_mass"] >= mass)
    return float(np.log10(count / sample.volume / observed.density_above(mass))) if count else -np.inf
