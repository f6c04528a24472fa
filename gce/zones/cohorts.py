"""Stars in the continuum: the delay integrals of the paper's Appendix A, at a fixed cost per step.

The stars of one step are a cohort. Ejecta are linear in mass × composition × metallicity weight, so as
cohorts age they merge in pairs, the pairs in pairs, and so on; each group books only a stretch of its
future. A group takes over what its members have released, so no ejecta are lost or counted twice.
Stars that migrate post their bookings instead, and zones/migration.py books them where the stars have got to.
"""

from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.ejecta import add_outputs, locate_age, locate_metallicity, look_up, returned_fraction, species_total
from gce.machine.compiled import inlined, leaf
from gce.species import FIRST_METAL, N_SPECIES
from gce.stars.response import N_COUNTS, Response
from gce.zones.schedule import Schedule, book, empty_schedule, schedule_of

# A group of 2^level cohorts is at least level times this older than it is wide: the rare wide groups can be finer.
_MERGING_AGE = 3
_LEVELS = 24


class Cohorts(NamedTuple):
    """By level, the group of 2^level cohorts that is being gathered."""

    schedule: Schedule
    weights: Floats  # [level, metallicity node, species]
    masses: Floats  # [level, metallicity node]: the species' sums
    released: Floats  # [level, output]
    moments: Floats  # [level]: mass, and mass × time of birth
    locked: Floats  # by species, the birth composition of what is still in stars at the end of the run
    posted: Floats  # [booking, output]: this step's, if the stars migrate; without rows if they stay
    spans: Ints  # [booking]: its first step, the step after its last, and its group's level


def most_bookings(steps: int) -> int:
    """In any one step."""
    return sum(2 + _MERGING_AGE * (level + 2) for level in range(steps.bit_length()))


def no_cohorts(time: Floats, response: Response, *rings: int) -> Cohorts:
    """With a number of rings, a stack of them for `cohorts_of`."""
    return Cohorts(
        empty_schedule(time, response.width, *rings),
        np.zeros((*rings, _LEVELS, len(response.metallicities), response.width)),
        np.zeros((*rings, _LEVELS, len(response.metallicities))),
        np.zeros((*rings, _LEVELS, response.width + N_COUNTS)),
        np.zeros((*rings, _LEVELS, 2)),
        np.zeros((*rings, response.width)),
        np.zeros((*rings, 0, 0)),
        np.zeros((0, 3), np.int64),
    )


@inlined
def cohorts_of(stack: Cohorts, ring: int) -> Cohorts:
    return Cohorts(
        schedule_of(stack.schedule, ring), stack.weights[ring], stack.masses[ring], stack.released[ring],
        stack.moments[ring], stack.locked[ring], stack.posted[ring], stack.spans,
    )  # fmt: skip


def surviving_mass(cohorts: Cohorts) -> Floats:
    """By step of birth. Merging shifts ages a little, so the total is taken from the budget."""
    surviving = cohorts.schedule.surviving
    total, locked = surviving.sum(axis=-1, keepdims=True), cohorts.locked[..., :N_SPECIES].sum(axis=-1, keepdims=True)
    return np.asarray(surviving * (locked / np.where(total != 0, total, 1.0)))


@leaf
def first_ejecta(response: Response, schedule: Schedule, step: int, mass: float, out: Floats) -> None:
    """M/Δt ∫ Σ_j q_ij(<t) X_j dt over the step: what stars born evenly through it with `born[step]` eject within it."""
    composition, duration = schedule.born[step], schedule.time[step + 1] - schedule.time[step]
    look_up(response.integral, response.ages, locate_metallicity(response, composition), duration, composition, out)
    for i in range(len(out)):
        out[i] *= mass / duration


@leaf
def set_birth(schedule: Schedule, step: int, lost: Floats) -> float:
    """Give this step's stars the composition of `lost`, and return by how much its metals changed, relatively."""
    mass, born = species_total(lost), schedule.born[step]
    change, metals = 0.0, 1e-300
    for i in range(len(born) if mass > 0.0 else 0):
        if FIRST_METAL <= i < N_SPECIES:
            change += abs(lost[i] / mass - born[i])
            metals += lost[i] / mass
        born[i] = lost[i] / mass
    return change / metals


@leaf
def add_cohort(response: Response, cohorts: Cohorts, step: int, mass: float, released: Floats) -> None:
    """Book this step's stars, which have `released` so much within it. Call it for every step."""
    schedule, weights, moments = cohorts.schedule, cohorts.weights, cohorts.moments
    time, composition, last = schedule.time, schedule.born[step], len(schedule.time) - 1
    node, up = z = locate_metallicity(response, composition)
    birth = (time[step] + time[step + 1]) / 2
    schedule.surviving[step] = mass * (1.0 - returned_fraction(response, z, time[last] - birth))
    for i in range(len(composition)):
        weights[0, node, i], weights[0, node + 1, i] = mass * composition[i] * (1.0 - up), mass * composition[i] * up
    for i in range(len(released)):
        cohorts.released[0, i] = released[i]
    cohorts.masses[0, node], cohorts.masses[0, node + 1] = mass * (1.0 - up), mass * up
    moments[0, 0], moments[0, 1] = mass, mass * birth

    level, first, slot = 0, step + 1, 0
    while True:
        width = 2 << level
        handover = min((step // width + 1 + _MERGING_AGE * (level + 1)) * width, last)
        if moments[level, 0] > 0.0:
            duration = time[step + 1] - time[step] if level == 0 else 0.0
            _book_group(response, cohorts, level, first, handover, duration, slot)
        _pass_on(cohorts, level, handover == last)
        if handover == last or (step + 1) % width:
            return
        # A booking has the same slot in every ring, whichever of their groups are empty.
        level, first, slot = level + 1, handover, slot + ((handover - first) >> level)


@leaf
def _book_group(
    response: Response, cohorts: Cohorts, level: int, first: int, last: int, duration: float, slot: int
) -> None:
    """A single cohort's births are spread over `duration`; a merged group is old enough to be taken as one burst."""
    schedule, weights, released = cohorts.schedule, cohorts.weights[level], cohorts.released[level]
    time, amounts, masses = schedule.time, schedule.work[0], cohorts.masses[level]
    birth = cohorts.moments[level, 1] / cohorts.moments[level, 0]
    lowest, highest = 0, len(weights) - 1
    while lowest < highest and masses[lowest] == 0.0:
        lowest += 1
    while lowest < highest and masses[highest] == 0.0:
        highest -= 1
    for start in range(first, last, 1 << level):
        end = min(start + (1 << level), last)
        age = time[end] - birth
        for i in range(len(amounts)):
            amounts[i] = -released[i]
        if level == 0 and age < 3.0 * duration:
            for sign in (1.0, -1.0):
                when = locate_age(response.ages, age + sign * duration / 2)
                for node in range(lowest, highest + 1):
                    add_outputs(amounts, response.integral, node, when, weights[node], masses[node], sign / duration)
        else:
            when = locate_age(response.ages, age)
            for node in range(lowest, highest + 1):
                add_outputs(amounts, response.outputs, node, when, weights[node], masses[node], 1.0)
        for i in range(len(amounts)):
            released[i] += amounts[i]
        if len(cohorts.posted):
            for i in range(len(amounts)):
                cohorts.posted[slot, i] = amounts[i]
            cohorts.spans[slot, 0], cohorts.spans[slot, 1], cohorts.spans[slot, 2] = start, end, level
            slot += 1
        else:
            book(schedule, start, end, amounts)


@leaf
def _pass_on(cohorts: Cohorts, level: int, run_ends: bool) -> None:
    """Empty a group into the one above it, or into the budget if its booking has reached the end of the run."""
    weights, masses, released, moments = cohorts.weights, cohorts.masses, cohorts.released, cohorts.moments
    gone = species_total(released[level]) / moments[level, 0] if moments[level, 0] > 0.0 else 0.0
    for node in range(weights.shape[1]):
        if masses[level, node] == 0.0:
            continue
        masses[level + 1, node] += 0.0 if run_ends else masses[level, node]
        masses[level, node] = 0.0
        for i in range(weights.shape[2]):
            if run_ends:
                cohorts.locked[i] += (1.0 - gone) * weights[level, node, i]
                cohorts.schedule.produced[i] -= gone * weights[level, node, i]
            else:
                weights[level + 1, node, i] += weights[level, node, i]
            weights[level, node, i] = 0.0
    for i in range(released.shape[1]):
        if not run_ends:
            released[level + 1, i] += released[level, i]
        elif i < weights.shape[2]:
            cohorts.schedule.produced[i] += released[level, i]
        released[level, i] = 0.0
    for i in range(2):
        moments[level + 1, i] += 0.0 if run_ends else moments[level, i]
        moments[level, i] = 0.0
