"""The continuum's one step: the delay equations of the paper's Appendix A, for any reservoir of gas."""

from typing import Any, NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.chemistry.ejecta import species_total
from gce.machine.compiled import leaf, template
from gce.stars.response import N_COUNTS, SNIA_COUNT, SNII_COUNT, Response
from gce.zones.cohorts import Cohorts, add_cohort, first_ejecta, set_birth
from gce.zones.draining import MAX_ITERATIONS
from gce.zones.schedule import collect
from gce.zones.zone import FORMED, RETURNED, SNIA, SNII

# On the change between two iterations within a step. The error left is far smaller, and budgets close regardless.
_TOLERANCE = 1e-4


class Work(NamedTuple):
    """Masses by species within one step."""

    due: Floats  # ejected by the stars of earlier steps
    own: Floats  # ejected by this step's stars
    source: Floats  # entering the gas: both of those, and what the reservoir adds
    waiting: Floats  # negative yields that the gas cannot take yet
    lost: Floats  # leaving the gas
    into_stars: Floats  # the part of that which forms stars


def work_for(response: Response) -> Work:
    return Work(*np.zeros((len(Work._fields), response.width + N_COUNTS)))


@leaf
def agree(new: float, old: float) -> bool:
    return abs(new - old) <= _TOLERANCE * new


@template
def take_step(
    flow: Any, reservoir: Any, response: Response, stars: Cohorts, work: Work, flows: Floats, step: int, formed: float
) -> None:
    """d(M X_i)/dt = -Ψ X_i + ∫Ψ(t′) Σ_j q_ij(t - t′) X_j(t′) dt′ + the reservoir's own sources and drains.

    `flow(reservoir, work, step, formed)` adds its sources to `work.source`, drains its gas, and fills
    `work.into_stars`. It returns the mass of stars formed, and whether its own rates have settled. These stars
    enrich the gas that they form from, so the step iterates, from the guesses `formed` and `born[step]`.
    """
    schedule = stars.schedule
    collect(schedule, step, work.due)
    for _ in range(MAX_ITERATIONS):
        first_ejecta(response, schedule, step, formed, work.own)
        for i in range(len(work.source)):
            work.source[i] = work.due[i] + work.own[i]
        for i in range(len(schedule.waiting)):
            work.waiting[i] = schedule.waiting[i]
        guess = formed
        formed, settled = flow(reservoir, work, step, guess)
        if set_birth(schedule, step, work.into_stars) <= _TOLERANCE and agree(formed, guess) and settled:
            break
    add_cohort(response, stars, step, species_total(work.into_stars), work.own)
    for i in range(len(schedule.waiting)):
        schedule.waiting[i] = work.waiting[i]
    flows[step, FORMED] = species_total(work.into_stars)
    flows[step, RETURNED] = species_total(work.due) + species_total(work.own)
    flows[step, SNII], flows[step, SNIA] = work.source[SNII_COUNT], work.source[SNIA_COUNT]
