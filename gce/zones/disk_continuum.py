"""Rings that exchange gas and stars. Between the exchanges, each takes the step of a single zone."""

from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.budget import budget_error
from gce.chemistry.ejecta import species_total
from gce.errors import InputError
from gce.machine.bands import BLOCK
from gce.machine.compiled import inlined, leaf
from gce.progress import Progress
from gce.stars.response import N_COUNTS, Response
from gce.zones.cohorts import Cohorts, cohorts_of, most_bookings, no_cohorts, surviving_mass
from gce.zones.disk import Disk, DiskTrack, stretch_of
from gce.zones.gas_flows import add_lagging, add_lagging_for_need, cross_at_speed, has_flow, limit_crossing, move_gas
from gce.zones.migration import Migration, Spread, deliver_posted, first_ages, migration_for, post_first_ejecta
from gce.zones.step import Work, work_for
from gce.zones.zone import FORMED, INFLOW, N_FLOWS, OUTFLOW, RETURNED, Zone
from gce.zones.zone_continuum import advance

_RING_STEPS_PER_CHUNK = 20_000
_DONE, _OVERDRAWN, _SWEPT_OUT = range(3)


class _State(NamedTuple):
    gas: Floats  # [ring, edge in time, species]
    flows: Floats  # [ring, step, flow]
    crossed: Floats  # [step, edge]
    efficiency: Floats  # [ring, step], with the factor of the law's stretch
    expelled: Floats  # by species: the outflow, and ejecta that land off the gas disk
    through_edges: Floats  # [entered or left, species]
    first_ages: Floats  # by step; 0 where its stars' own ejecta stay in their ring
    owed: Floats  # by edge: the flow of a step's first half that has to wait for its infall
    # Scratch.
    moving: Floats  # [before or after, ring, species]
    by_ring: Floats  # [masses or supplies, ring]
    crossing: Floats
    arrived: Floats


def solve_disk(
    disk: Disk, response: Response, spread: Spread, edges: Floats, run_steps: Ints, progress: Progress | None = None
) -> DiskTrack:
    """`edges` are those of the rings with gas, and then of any more that stars may reach."""
    (rings, width), steps = disk.initial_gas.shape, len(disk.time) - 1
    migration = migration_for(spread, edges, rings, disk.time[-1] - disk.time[0])
    stars, padded = no_cohorts(disk.time, response, rings), -(-(width + N_COUNTS) // BLOCK) * BLOCK
    ages = np.zeros(steps)
    if spread.width > 0:
        ages[:-1] = first_ages(response, disk.time)[:-1]
        slots = most_bookings(steps) + 1
        stars = stars._replace(posted=np.zeros((rings, slots, padded)), spans=np.zeros((slots, 3), np.int64))
    state = _State(
        np.zeros((rings, steps + 1, width)), np.zeros((rings, steps, N_FLOWS)), np.zeros((steps, rings + 1)),
        disk.efficiency.copy(), np.zeros(width), np.zeros((2, width)), ages, np.zeros(rings + 1),
        np.zeros((2, rings, width)), np.zeros((2, rings)), np.zeros(rings + 1), np.zeros(padded),
    )  # fmt: skip
    schedule, work, chunk = stars.schedule, work_for(response), 1 + _RING_STEPS_PER_CHUNK // rings
    state.gas[:, 0], schedule.born[:, 0] = disk.initial_gas, disk.first_composition
    for first in range(0, steps, chunk):
        end = min(first + chunk, steps)
        outcome, ring, step = _evolve(disk, response, migration, stars, state, work, first, end)
        if outcome != _DONE:
            raise _impossible(disk, state, outcome, ring, step)
        if progress:
            progress(end / steps, "")

    inflow = state.flows[..., INFLOW]
    inflow = inflow if disk.inflow_composition.shape[1] > 1 else inflow.sum(axis=1, keepdims=True)
    entered, left = state.through_edges
    supplied = disk.initial_gas.sum(axis=0) + np.einsum("rs,rsi->i", inflow, disk.inflow_composition) + entered
    held = (state.gas[:, -1] + stars.locked + schedule.waiting).sum(axis=0) + state.expelled + left
    error = budget_error(supplied, schedule.produced.sum(axis=0), held)
    surviving = surviving_mass(stars)
    return DiskTrack(
        disk.time, run_steps, edges, state.gas, state.flows, state.crossed, schedule.born, surviving, spread,
        migration, error,
    )  # fmt: skip


def _impossible(disk: Disk, state: _State, outcome: int, ring: int, step: int) -> InputError:
    (start, end), (inner, outer) = disk.time[step : step + 2], disk.flow.edges[ring : ring + 2]
    where = f"in the ring at {inner:.4g}-{outer:.4g} kpc, at t = {end:.4g} Gyr,"
    if outcome == _SWEPT_OUT:
        cause = "the lagging infall drives out more than the ring has and gets; raise beta, or flatten the infall"
        return InputError(f"{where} this flow would need negative gas: {cause}", "flow.beta")
    flows, crossed = state.flows[ring, step], state.crossed[step]
    rate = flows[INFLOW] / (end - start) / disk.areas[ring] / 1e6
    # What the ring has to be rid of, by cause.
    surplus = {
        "the star formation law lowers the gas": disk.gas_mass[ring, step] - disk.gas_mass[ring, step + 1],
        "the radial flow brings gas": crossed[ring + 1] - crossed[ring],
        "stars return gas": flows[RETURNED],
    }
    cause = max(surplus, key=surplus.__getitem__)
    return InputError(
        f"{where} this history would need negative inflow ({rate:.3g} Msun/pc2/Gyr): {cause} faster than star "
        "formation and outflow remove it. Within outflow.central_radius such gas is expelled",
        "flow" if "flow" in cause else "history",
    )


@leaf
def _evolve(
    disk: Disk, response: Response, migration: Migration, stars: Cohorts, state: _State, work: Work,
    first: int, end: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Half of the flow, every ring's own step, the other half, and the migrants' ejecta.

    Where the gas mass is prescribed the whole flow comes first, since the step must end on that mass.
    """
    gas, is_flowing, is_prescribed = state.gas, has_flow(disk.flow), disk.formed.shape[1] > 0
    for step in range(first, end):
        if is_flowing:
            _flow_gas(disk, state, step, step, 1.0 if is_prescribed else 0.5)
        for ring in range(len(gas)):
            zone, own, flows = _zone_of(disk, state, ring, step), cohorts_of(stars, ring), state.flows[ring]
            if advance(zone, response, own, gas[ring], flows, state.expelled, work, step, step + 1) == step:
                if ring >= disk.central_rings:
                    return _OVERDRAWN, ring, step
                _expel_surplus(gas[ring, step + 1], disk.gas_mass[ring, step + 1], flows[step], state.expelled)
            if state.first_ages[step] > 0.0:
                post_first_ejecta(own, step, work.own)
        if is_flowing:
            _put(state.moving[0], gas, step)  # the record keeps the gas as it was before the flow
            emptied = -1 if is_prescribed else _flow_gas(disk, state, step, step + 1, 0.5)
            # A flow that is known beforehand leaves each ring its supply, so it can only be late.
            if emptied >= 0 and not len(disk.flow.lagging):
                return _SWEPT_OUT, emptied, step
        deliver_posted(migration, stars, step, state.first_ages[step], state.arrived, state.expelled)
    return _DONE, 0, 0


@inlined
def _expel_surplus(gas: Floats, wanted: float, flows: Floats, expelled: Floats) -> None:
    mass = species_total(gas)
    flows[INFLOW] = 0.0
    flows[OUTFLOW] += mass - wanted
    for i in range(len(gas)):
        expelled[i] += gas[i] * (1.0 - wanted / mass)
        gas[i] *= wanted / mass


@inlined
def _zone_of(disk: Disk, state: _State, ring: int, step: int) -> Zone:
    """A broken law keeps, through the step, the slope that it has at the start."""
    law, area = disk.law, disk.areas[ring]
    stretch = stretch_of(law, species_total(state.gas[ring, step]) / area)
    state.efficiency[ring, step] *= law.factors[stretch]
    return Zone(
        disk.time, 0.0, disk.first_composition[ring], disk.inflow[ring], disk.inflow_composition[ring],
        disk.formed[ring], disk.gas_mass[ring], state.efficiency[ring], law.pivot * area, law.slopes[stretch],
        law.threshold * area, disk.mass_loading[ring], disk.enhancement,
    )  # fmt: skip


@leaf
def _flow_gas(disk: Disk, state: _State, step: int, edge: int, share: float) -> int:
    """Move the gas of one edge in time by a share of the step's flow. Return a ring that lacks the gas, or -1."""
    gas, before, after, flow = state.gas, state.moving[0], state.moving[1], disk.flow
    masses, supplies, crossing, crossed = state.by_ring[0], state.by_ring[1], state.crossing, state.crossed[step]
    for ring in range(len(gas)):
        for i in range(gas.shape[2]):
            before[ring, i] = gas[ring, edge, i]
        masses[ring] = species_total(before[ring])
    cross_at_speed(flow, step, share * (disk.time[step + 1] - disk.time[step]), masses, crossing)
    if flow.lag != 0.0 and disk.formed.shape[1]:
        for ring in range(len(gas)):
            supplies[ring] = _need(disk, state, ring, step) - masses[ring] - (crossing[ring + 1] - crossing[ring])
        add_lagging_for_need(flow, supplies, crossing)
    elif flow.lag != 0.0:
        for ring in range(len(gas)):
            supplies[ring] = disk.inflow[ring, step]
        if not len(flow.lagging):
            add_lagging(flow, supplies, share, crossing)
        for at in range(len(crossing)):
            crossing[at] += state.owed[at] + (share * flow.lagging[step, at] if len(flow.lagging) else 0.0)
    for at in range(len(crossing)):
        state.owed[at] = crossing[at]
    emptied = limit_crossing(masses, crossing)
    for at in range(len(crossing)):
        state.owed[at] -= crossing[at]
        crossed[at] += crossing[at]
    outside = disk.inflow_composition[-1, min(step, disk.inflow_composition.shape[1] - 1)]
    move_gas(before, masses, crossing, outside, after, state.through_edges)
    _put(after, gas, edge)
    return emptied


@inlined
def _need(disk: Disk, state: _State, ring: int, step: int) -> float:
    """The gas that a ring must have had or got by the end of the step. Its stars recycle about as in the last."""
    formed, last = disk.formed[ring, step], state.flows[ring, max(step - 1, 0)]
    returned = last[RETURNED] * formed / last[FORMED] if last[FORMED] > 0.0 else 0.0
    return float(disk.gas_mass[ring, step + 1] + formed * (1.0 + disk.mass_loading[ring, step]) - returned)


@inlined
def _put(by_ring: Floats, gas: Floats, edge: int) -> None:
    for ring in range(len(gas)):
        for i in range(gas.shape[2]):
            gas[ring, edge, i] = by_ring[ring, i]
