"""Particles in a well-mixed zone: gas particles share one composition, so a count stands for them.

Masses are in units of one particle.
"""

from typing import NamedTuple

from gce.arrays import Floats, Ints
from gce.chemistry.draws import return_threshold
from gce.chemistry.ejecta import (
    Between,
    deliver,
    locate_metallicity,
    look_up,
    returned_composition,
    returned_fraction,
    species_total,
    spread_yields,
)
from gce.machine.compiled import leaf
from gce.stars.response import Response
from gce.zones.schedule import Schedule, book, collect


class Scheme(NamedTuple):
    seed: int
    stratified: bool
    spread: bool  # the paper's ejection scheme, or else that of Lia, Portinari & Carraro (2002)
    age_step: float  # yields are exact at ages this much apart, relatively; 0 makes that every step


@leaf
def withdraw(gas: Floats, count: int, available: int, composition: Floats) -> None:
    """Take `count` of the `available` particles out of `gas`, and give their composition."""
    mass = species_total(gas)
    for i in range(len(gas)):
        composition[i] = gas[i] / mass
        gas[i] = 0.0 if count == available else max(gas[i] - count * composition[i], 0.0)


@leaf
def receive(schedule: Schedule, step: int, gas: Floats, due: Floats) -> int:
    """Give the gas this step's yields and returning particles, and return the number of those."""
    collect(schedule, step, due)
    deliver(gas, due, schedule.waiting)
    return int(schedule.returning[step])


@leaf
def form_stars(
    response: Response, schedule: Schedule, scheme: Scheme, step: int, birth: float, first_id: int, count: int,
    scratch: Ints,
) -> None:  # fmt: skip
    """Book the lives of `count` new star particles of composition `schedule.born[step]`. Steps are equal.

    `scratch` has two rows, each as long as `schedule.time`.
    """
    composition, time, edges, leaving = schedule.born[step], schedule.time, scratch[0], scratch[1]
    before, after, amounts = schedule.work[0], schedule.work[1], schedule.work[2]
    z = locate_metallicity(response, composition)
    edges[0], edge_count = step, 1
    while edges[edge_count - 1] < len(time) - 1:
        edge = edges[edge_count - 1]
        edges[edge_count] = min(edge + 1 + int(scheme.age_step * (edge - step)), len(time) - 1)
        leaving[edge_count - 1] = 0
        edge_count += 1

    returned_by_the_end = returned_fraction(response, z, time[-1] - birth)
    for particle in range(first_id, first_id + count):
        threshold = return_threshold(scheme.seed, particle, step, scheme.stratified)
        if threshold < returned_by_the_end:
            last = _step_of_return(response, z, time, step, birth, threshold)
            leaving[_interval_of(edges, edge_count, last)] += 1
            schedule.returning[last] += 1
            for i in range(len(composition)):
                amounts[i] = composition[i]
            if not scheme.spread:
                look_up(response.outputs, response.ages, z, time[last] - birth, composition, before)
                look_up(response.outputs, response.ages, z, time[last + 1] - birth, composition, after)
                returned_composition(before, after, amounts)
            for i in range(len(composition)):
                schedule.lumps[last, i] += amounts[i]
                schedule.produced[i] += amounts[i] - composition[i]

    alive = count
    for i in range(len(before)):
        before[i] = 0.0
    for interval in range(edge_count - 1):
        look_up(response.outputs, response.ages, z, time[edges[interval + 1]] - birth, composition, after)
        spread_yields(before, after, composition, amounts)
        for i in range(len(composition)):
            amounts[i] *= alive if scheme.spread else 0
            schedule.produced[i] += amounts[i]
        for i in range(len(composition), len(amounts)):
            amounts[i] = count * (after[i] - before[i])
        book(schedule, edges[interval], edges[interval + 1], amounts)
        alive -= leaving[interval]
        before, after = after, before
    schedule.surviving[step] = alive


@leaf
def _step_of_return(response: Response, z: Between, time: Floats, first: int, birth: float, threshold: float) -> int:
    """The step in which E(t) passes the threshold."""
    low, high = first, len(time) - 2
    while low < high:
        middle = (low + high) // 2
        if returned_fraction(response, z, time[middle + 1] - birth) > threshold:
            high = middle
        else:
            low = middle + 1
    return low


@leaf
def _interval_of(edges: Ints, edge_count: int, step: int) -> int:
    low, high = 0, edge_count - 2
    while low < high:
        middle = (low + high) // 2
        if edges[middle + 1] > step:
            high = middle
        else:
            low = middle + 1
    return low
