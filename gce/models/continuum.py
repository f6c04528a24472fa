"""The continuum's building blocks: gas that drains while it fills, and stars born throughout a step.

Together they integrate the equations of the paper's Appendix A to second order, for all species, without
a negative mass at any step length.
"""

import math

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.ejecta import locate_metallicity, look_up, species_total
from gce.chemistry.schedule import Schedule, book, choose_edges
from gce.compiled import leaf
from gce.species import N_SPECIES
from gce.stars.response import N_OUTPUTS, Response

MAX_ITERATIONS = 60
TOLERANCE = 1e-6
_EARLY_STEP = 1e-4  # Gyr
_EARLY_GROWTH = 0.04
_AVERAGED_STEPS = 3.5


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
    """For species `first` to `end` - 1, split gas plus source into what is `left` and what is `lost`."""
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


@leaf
def first_ejecta(response: Response, schedule: Schedule, step: int, mass: float, out: Floats) -> None:
    """What `mass` of stars, born evenly through this step with `schedule.born[step]`, eject within it."""
    composition, duration = schedule.born[step], schedule.time[step + 1] - schedule.time[step]
    look_up(response.integral, response.ages, locate_metallicity(response, composition), duration, composition, out)
    for i in range(N_OUTPUTS):
        out[i] *= mass / duration


@leaf
def set_birth(schedule: Schedule, step: int, lost: Floats) -> float:
    """Give this step's stars the composition of `lost`, and return by how much its metals changed, relatively."""
    mass, born = species_total(lost), schedule.born[step]
    change, metals = 0.0, 1e-300
    for i in range(N_SPECIES if mass > 0.0 else 0):
        if i >= 2:
            change += abs(lost[i] / mass - born[i])
            metals += lost[i] / mass
        born[i] = lost[i] / mass
    return change / metals


@leaf
def book_stars(response: Response, schedule: Schedule, step: int, mass: float, released: Floats) -> None:
    """Book the later ejecta of this step's stars, which have `released` so much within the step."""
    composition, time, edges = schedule.born[step], schedule.time, schedule.edges
    before, after, amounts = schedule.work[0], schedule.work[1], schedule.work[2]
    z = locate_metallicity(response, composition)
    duration, birth = time[step + 1] - time[step], (time[step] + time[step + 1]) / 2
    for i in range(N_OUTPUTS):
        before[i] = released[i]
    for interval in range(choose_edges(schedule, step + 1, birth) - 1 if mass > 0.0 else 0):
        age = time[edges[interval + 1]] - birth
        if age < _AVERAGED_STEPS * duration:
            look_up(response.integral, response.ages, z, age + duration / 2, composition, after)
            look_up(response.integral, response.ages, z, age - duration / 2, composition, amounts)
            for i in range(N_OUTPUTS):
                after[i] = (after[i] - amounts[i]) / duration
        else:
            look_up(response.outputs, response.ages, z, age, composition, after)
        for i in range(len(amounts)):
            amounts[i] = mass * after[i] - before[i]
            before[i] += amounts[i]
        book(schedule, edges[interval], edges[interval + 1], amounts)
    returned = species_total(before)
    schedule.surviving[step] = mass - returned
    for i in range(N_SPECIES):
        schedule.produced[i] += before[i] - returned * composition[i]
