"""The continuum's time steps, and gas that drains while it fills: second order, and never negative."""

import math

import numpy as np

from gce.arrays import Floats, Ints
from gce.machine.compiled import leaf

MAX_ITERATIONS = 60
_EARLY_STEP = 1e-4  # Gyr
_EARLY_GROWTH = 0.04


def refined_grid(duration: float, steps: int) -> tuple[Floats, Ints]:
    """Edges of the solver's steps, and which of them are those of `steps` equal steps.

    While the run is younger than a few lifetimes, abundances change by large factors within one equal step,
    so the first ones are split until none exceeds 4% of the time so far.
    """
    edges = np.linspace(0.0, duration, steps + 1)
    early = min(steps, round(1 / _EARLY_GROWTH))
    offset = _EARLY_STEP / _EARLY_GROWTH
    stretched = np.log(edges[: early + 1] + offset)
    pieces = np.ones(steps, np.int64)
    pieces[:early] = np.ceil(np.diff(stretched) / _EARLY_GROWTH)
    kept = np.concatenate([[0], np.cumsum(pieces)])
    time = np.empty(kept[-1] + 1)
    time[: kept[early]] = np.exp(np.interp(np.arange(kept[early]), kept[: early + 1], stretched)) - offset
    time[kept] = edges
    return time, kept


@leaf
def kept_shares(exponent: float) -> tuple[float, float]:
    """For dM/dt = source - k M and exponent = k Δt: the shares left of the old gas and of the source."""
    return math.exp(-exponent), -math.expm1(-exponent) / exponent if exponent > 1e-12 else 1.0 - exponent / 2


@leaf
def exponent_for(gas: float, source: float, loss: float) -> float:
    """The exponent k Δt at which a reservoir loses `loss`."""
    if loss <= 0.0:
        return 0.0
    if loss >= gas + source:
        return 1e200
    # What is left is convex in the exponent, so Newton's method climbs to the root from below.
    exponent = 0.0
    for _ in range(MAX_ITERATIONS):
        old, new = kept_shares(exponent)
        missing = loss + gas * math.expm1(-exponent) - source * _drained_share(exponent, new)
        slope = gas * old + source * ((new - old) / exponent if exponent > 1e-5 else 0.5)
        if missing <= 1e-14 * loss or slope <= 0.0:
            break
        exponent += missing / slope
    return exponent


@leaf
def _drained_share(exponent: float, kept: float) -> float:
    """1 - kept, without its cancellation at small exponents."""
    return exponent * (0.5 - exponent * (1 / 6 - exponent / 24)) if exponent < 1e-4 else 1.0 - kept


@leaf
def drain(gas: Floats, source: Floats, exponent: float, first: int, end: int, left: Floats, lost: Floats) -> None:
    """For species `first` to `end` - 1: left = e^-x gas + (1 - e^-x)/x source, with x = `exponent`, and the rest."""
    old, new = kept_shares(exponent)
    old_lost, new_lost = -math.expm1(-exponent), _drained_share(exponent, new)
    for i in range(first, end):
        left[i] = old * gas[i] + new * source[i]
        lost[i] = old_lost * gas[i] + new_lost * source[i]
        if left[i] < 0.0:
            left[i], lost[i] = 0.0, max(gas[i] + source[i], 0.0)


@leaf
def safe_share(exponent: float) -> float:
    """A source down to this share of the gas, with a minus sign, leaves no negative mass."""
    old, new = kept_shares(exponent)
    return old / new
