"""One zone with particles of equal mass."""

import math

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.budget import budget_error
from gce.chemistry.draws import CARRY, FORMATION, binomial, carried, uniform
from gce.chemistry.draws import OUTFLOW as OUTFLOW_DRAWS
from gce.chemistry.ejecta import metal_total
from gce.machine.compiled import leaf
from gce.progress import Progress, in_chunks
from gce.species import FIRST_METAL, total_mass
from gce.stars.response import N_COUNTS, SNIA_COUNT, SNII_COUNT, Response
from gce.zones.reservoir import Scheme, form_stars, receive, withdraw
from gce.zones.schedule import Schedule, empty_schedule
from gce.zones.zone import (
    FORMED,
    INFLOW,
    N_FLOWS,
    NOT_GIVEN,
    OUTFLOW,
    RETURNED,
    SNIA,
    SNII,
    Track,
    Zone,
    inflowing,
    law_exponent,
)

# Entries of the kernel's counters.
_GAS, _STARS_FORMED, _YET_TO_ARRIVE = range(3)


def solve_particles(
    zone: Zone, response: Response, n: int, scheme: Scheme, progress: Progress | None = None, *, burst: bool = False
) -> Track:
    """`n` particles make up the initial gas and the inflow. In a `burst`, stars form at the very start of a step."""
    steps = len(zone.time) - 1
    mass = (zone.initial_mass + zone.inflow.sum()) / n
    initial = round(zone.initial_mass / mass)
    in_particles = zone._replace(
        inflow=zone.inflow / mass, formed=zone.formed / mass, pivot=zone.pivot / mass, threshold=zone.threshold / mass
    )
    schedule = empty_schedule(zone.time, width := response.width)
    gas, flows, expelled = np.zeros((steps + 1, width)), np.zeros((steps, N_FLOWS)), np.zeros(width)
    gas[0] = initial * zone.initial_composition
    counters = np.array([initial, 0, n - initial])
    carries, scratch, due = np.zeros(N_FLOWS), np.zeros((2, steps + 1), np.int64), np.zeros(width + N_COUNTS)
    phase = 0.0 if burst else 0.5
    for first, end in in_chunks(steps, progress):
        _advance(
            in_particles, response, schedule, scheme, phase, counters, carries, gas, flows, expelled, scratch, due,
            first, end,
        )  # fmt: skip
    held = gas[-1] + np.einsum("s,si->i", schedule.surviving, schedule.born) + schedule.waiting + expelled
    error = budget_error(zone.supplied(gas[0], flows), schedule.produced, held)
    gas[total_mass(gas) < 0.5] = 0.0  # what rounding leaves where there is no particle
    return Track(zone.time, gas * mass, flows * mass, schedule.born, schedule.surviving * mass, mass, error)


@leaf
def _advance(
    zone: Zone, response: Response, schedule: Schedule, scheme: Scheme, phase: float, counters: Ints, carries: Floats,
    gas: Floats, flows: Floats, expelled: Floats, scratch: Ints, due: Floats, first: int, end: int,
) -> None:  # fmt: skip
    for flow in range(N_FLOWS if first == 0 else 0):
        carries[flow] = uniform(scheme.seed, CARRY, flow, 0)
    for step in range(first, end):
        now, count = gas[step + 1], counters[_GAS]
        arriving = carried(carries, INFLOW, zone.inflow[step], counters[_YET_TO_ARRIVE])
        for i in range(len(now)):
            now[i] = gas[step, i] + arriving * inflowing(zone, step, i)
        count += arriving

        if len(zone.formed):
            loss = min(zone.formed[step] * (1.0 + zone.mass_loading[step]), float(count))
        else:
            loss = min(-count * math.expm1(-law_exponent(zone, step, float(count))), max(count - zone.threshold, 0.0))
        forming = loss / (1.0 + zone.mass_loading[step])
        if scheme.stratified:
            formed = carried(carries, FORMED, forming, count)
            blown = carried(carries, OUTFLOW, loss - forming, count - formed)
        else:
            formed = binomial(scheme.seed, FORMATION, step, count, forming / max(count, 1))
            blown = binomial(
                scheme.seed, OUTFLOW_DRAWS, step, count - formed, (loss - forming) / max(count - forming, 1e-300)
            )

        if formed > 0:
            withdraw(now, formed, count, schedule.born[step])
            birth = zone.time[step] + phase * (zone.time[step + 1] - zone.time[step])
            form_stars(response, schedule, scheme, step, birth, counters[_STARS_FORMED], formed, scratch)
        if blown > 0:
            _expel(now, blown, count - formed, zone.enhancement, expelled)
        returned = receive(schedule, step, now, due)

        counters[_GAS] = count - formed - blown + returned
        counters[_STARS_FORMED] += formed
        counters[_YET_TO_ARRIVE] -= arriving
        flows[step, FORMED], flows[step, OUTFLOW] = formed, blown
        flows[step, INFLOW], flows[step, RETURNED] = arriving, returned
        flows[step, SNII], flows[step, SNIA] = due[SNII_COUNT], due[SNIA_COUNT]


@leaf
def _expel(gas: Floats, count: int, available: int, enhancement: float, expelled: Floats) -> None:
    """Remove `count` particles that hold `enhancement` times their share of the metals, as far as there are any."""
    metals, light = metal_total(gas), gas[0] + gas[1]
    taken = metals * (1.0 - (1.0 - count / available) ** enhancement) if count < available else metals
    taken = min(max(taken, count - light), float(count), metals)
    metal_share = taken / metals if metals > 0.0 else 0.0
    light_share = min((count - taken) / light, 1.0) if light > 0.0 else 0.0
    for i in range(len(gas)):
        amount = gas[i] * (metal_share if i >= FIRST_METAL else light_share)
        gas[i] -= amount
        expelled[i] += amount


def for_particles(zone: Zone, inflow: Floats, edges: Ints) -> Zone:
    """The zone on the run's own steps.

    Where a gas mass is prescribed, particles get the inflow that it needs in the continuum and follow the law,
    so that their noise corrects itself.
    """

    def summed(per_step: Floats) -> Floats:
        return np.add.reduceat(per_step, edges[:-1])

    time, compositions = zone.time[edges], zone.inflow_composition
    if len(compositions) > 1:
        weights = inflow[:, None] + 1e-100
        compositions = summed(weights * compositions) / summed(weights)
    return zone._replace(
        time=time,
        inflow=summed(inflow),
        formed=summed(zone.formed) if len(zone.formed) and not len(zone.gas_mass) else NOT_GIVEN,
        gas_mass=NOT_GIVEN,
        inflow_composition=compositions,
        mass_loading=summed(zone.mass_loading * np.diff(zone.time)) / np.diff(time),
        efficiency=summed(zone.efficiency * np.diff(zone.time)) / np.diff(time),
    )
