"""The gas's records for SPH, predicted to the present from the trends at the start of each particle's step."""

import math

import numpy as np
from numba import uint32

from gce.arrays import Array
from gce.cosmo.agenda import Agenda, note_change
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.kicks import cut_short
from gce.cosmo.paths import (
    BEGIN,
    END,
    blocks_for,
    blocks_of,
    lanes_between,
    list_ended,
    move_block,
    read_path,
    scales_of,
)
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import FRESH, Baryons, Bodies
from gce.cosmo.tracking import Tracker, finish_refresh, next_run, set_due
from gce.dynamics.boxes import Points
from gce.dynamics.fitting import GROUP_GRAIN, fit_group, fit_reach
from gce.dynamics.gravity import Field
from gce.dynamics.sph import DENSITY, PRESSURE, SHEAR_LIMIT, SMOOTHING, SOUND, STEP, TINY, Gas
from gce.dynamics.sph_forces import NOT_WOKEN, switched
from gce.dynamics.tree import Tree, block_and_lane
from gce.machine.compiled import inlined, leaf
from gce.machine.lane_memory import load, store_columns, store_where
from gce.machine.lanes import WIDTH, Lanes, absolute, as_floats, inverse_root, maximum, minimum, to_floats
from gce.machine.primitives import job
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out, shared_loop

# Rows of the slots' trends. Velocity and u hold at the middle of the step, and the rest at its start; rates are in τ.
_VELOCITY, _ACCELERATION = 0, 3
_ENERGY, _HEATING, _SMOOTHING, _DENSITY, _GRAD_H, _DIVERGENCE, _CURL, _SWITCH, _STEP = range(6, 15)


def trends_for(tree: Tree) -> Array:
    return blocks_for(tree, _STEP + 1, np.float32)


@leaf
def refresh_gas(
    tree: Tree, tracker: Tracker, records: Array, trends: Array, bodies: Bodies, field: Field, baryons: Baryons,
    gas: Gas, clock: Clock, now: int, team: Team,
) -> int:  # fmt: skip
    """Bring a gas tree and its records up to date. List its active groups, and return their number."""
    arguments = tree, tracker, records, trends, bodies, field, baryons, gas, clock, now, team.ints
    share_out(team, job(_refresh_gas, arguments), len(tracker.due), 2 * GROUP_GRAIN)
    return finish_refresh(tree, tracker, team)


@leaf
def _refresh_gas(
    first: int, end: int, thread: int, tree: Tree, tracker: Tracker, records: Array, trends: Array, bodies: Bodies,
    field: Field, baryons: Baryons, gas: Gas, clock: Clock, now: int, scratch: Array,
) -> None:  # fmt: skip
    paths, ended, per_tick, last, scales = tracker.paths, scratch[thread, 0], clock.span / TICKS, first, scales_of(tree)
    while last < end:
        first, last = next_run(tree, tracker.due, last, end, now)
        start, stop = tree.groups[first], tree.groups[last]
        for entry in range(list_ended(paths, start, stop, now + 1, ended)):
            slot = uint32(ended[entry])
            particle, (block, lane) = uint32(tree.order[slot]), block_and_lane(slot)
            # An active star may just have returned to gas.
            if paths[block, END, lane] < now or tree.weight[slot] == 0.0:
                read_path(paths, slot, particle, scales, bodies, clock)
                _read_trend(tree, slot, trends, bodies, field, baryons, gas, clock, now)
            if paths[block, END, lane] == now and tree.weight[slot] > 0.0:
                swelling = trends[block, _DIVERGENCE, lane] * (now - paths[block, BEGIN, lane]) * (per_tick / 3)
                swelling = min(max(swelling, -0.3), 0.3)
                gas.smoothing[particle] = trends[block, _SMOOTHING, lane] * (1.0 + swelling * (1.0 + swelling / 2))
                trends[block, _STEP, lane] = bodies.wanted[particle]
        for block in blocks_of(start, stop):
            chosen = lanes_between(block, start, stop)
            cells = move_block(tree, paths, block, chosen, now)
            _predict(tree, records, trends[block], paths[block], block * WIDTH, chosen, cells, now, per_tick)
        for group in range(uint32(first), uint32(last)):
            fit_group(tree, group)
            set_due(tree, tracker, group, now)


@shared_loop(GROUP_GRAIN)
def follow_gas(
    first: int, end: int, thread: int, tree: Tree, tracker: Tracker, trends: Array, bodies: Bodies, field: Field,
    baryons: Baryons, gas: Gas, clock: Clock, now: int, scratch: Array,
) -> None:  # fmt: skip
    """Take up the new steps of the active groups."""
    ended, scales = scratch[thread, 0], scales_of(tree)
    for group in tracker.active_groups[first:end]:
        for entry in range(list_ended(tracker.paths, tree.groups[group], tree.groups[group + 1], now + 1, ended)):
            slot = uint32(ended[entry])
            read_path(tracker.paths, slot, uint32(tree.order[slot]), scales, bodies, clock)
            _read_trend(tree, slot, trends, bodies, field, baryons, gas, clock, now)
        set_due(tree, tracker, group, now)


@shared_loop(LIGHT_GRAIN)
def wake_up(
    first: int, end: int, _: int, woken: Array, cut: Array, limits: Array, order: Array, records: Array, trends: Array,
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, clock: Clock, now: int, agenda: Agenda,
) -> int:  # fmt: skip
    """Obey and clear the `limits` of the slots `woken`. `cut` gets the particles whose steps were cut, or -1."""
    count = 0
    for row in range(uint32(first), uint32(end)):
        slot, (block, lane) = uint32(woken[row]), block_and_lane(woken[row])
        particle, limit = uint32(order[slot]), float(np.int32(limits[slot]).view(np.float32))
        limits[slot], cut[row] = NOT_WOKEN, -1
        if cut_short(bodies, field, baryons, gas, clock, now, particle, limit):
            note_change(agenda, particle)
            cut[row], count = particle, count + 1
        records[slot, STEP] = trends[block, _STEP, lane] = bodies.wanted[particle]
    return count


@inlined
def _predict(
    tree: Tree, records: Array, trend: Array, path: Array, first: int, chosen: Lanes, cells: Points, now: int,
    per_tick: float,
) -> None:  # fmt: skip
    """A block's records and reach. Those of the active gas are completed later."""
    elapsed, divergence = to_floats(now - load(path[BEGIN], 0)) * per_tick, load(trend[_DIVERGENCE], 0)
    ahead = (elapsed - to_floats(load(path[END], 0) - now) * per_tick) * 0.5
    swelling = minimum(maximum(divergence * elapsed * (1 / 3), -0.3), 0.3)
    growth = 1.0 + swelling * (1.0 + swelling * 0.5)
    shrinking, smoothing = 1.0 / growth, load(trend[_SMOOTHING], 0) * growth
    density = load(trend[_DENSITY], 0) * shrinking * (shrinking * shrinking)
    energy = _ahead(trend, _ENERGY, _HEATING, ahead) * (shrinking * shrinking)
    sound = energy * inverse_root(maximum(energy, TINY)) * math.sqrt(10 / 9)
    pressure = _pressure(load(trend[_GRAD_H], 0), energy, density)
    limit = _shear_limit(absolute(divergence), load(trend[_CURL], 0), smoothing, sound)
    masses = load(tree.weight, first)
    store_where(chosen & (masses > 0.0), tree.reach, first, smoothing)
    store_columns(chosen, records, first, (
        as_floats(cells[0]), as_floats(cells[1]), as_floats(cells[2]), masses,
        _ahead(trend, _VELOCITY, _ACCELERATION, ahead), _ahead(trend, _VELOCITY + 1, _ACCELERATION + 1, ahead),
        _ahead(trend, _VELOCITY + 2, _ACCELERATION + 2, ahead),
        smoothing, density, pressure, sound, limit * load(trend[_SWITCH], 0), load(trend[_STEP], 0),
    ))  # fmt: skip


@inlined
def _ahead(trend: Array, value: int, rate: int, span: Lanes) -> Lanes:
    return load(trend[value], 0) + load(trend[rate], 0) * span


@inlined
def _pressure(grad_h: Lanes, energy: Lanes, density: Lanes) -> Lanes:
    return grad_h * (2 / 3) * energy / density


@inlined
def _shear_limit(compression: Lanes, curl: Lanes, smoothing: Lanes, sound: Lanes) -> Lanes:
    return compression * smoothing / ((compression + curl) * smoothing + 1e-4 * sound)


@inlined
def _read_trend(
    tree: Tree, slot: int, trends: Array, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, clock: Clock,
    now: int,
) -> None:  # fmt: skip
    particle, (block, lane) = uint32(tree.order[slot]), block_and_lane(slot)
    is_settled = bodies.kind[particle] == GAS
    if not is_settled and bodies.kind[particle] != FRESH:
        tree.weight[slot] = 0.0
        return
    tree.weight[slot], trends[block, _STEP, lane] = bodies.mass[particle], bodies.wanted[particle]
    middle = (bodies.begin[particle] + bodies.end[particle]) / 2
    # The velocity already holds the mesh's kick up to the middle of the global step.
    a, mesh_pull = at(clock.scale, middle), at(clock.gravity, middle) - at(clock.gravity, TICKS / 2) if now else 0.0
    for axis in range(3):
        trends[block, _VELOCITY + axis, lane] = (
            bodies.velocity[particle, axis] + bodies.long_range[particle, axis] * mesh_pull
        )
        pull = field.acceleration[particle, axis] + bodies.long_range[particle, axis]
        trends[block, _ACCELERATION + axis, lane] = a * pull + gas.acceleration[particle, axis] * is_settled
    trends[block, _ENERGY, lane] = baryons.entropy[particle] * gas.energy_per_entropy[particle]
    trends[block, _HEATING, lane] = baryons.entropy_rate[particle] * gas.energy_per_entropy[particle]
    trends[block, _SMOOTHING, lane], trends[block, _DENSITY, lane] = gas.smoothing[particle], gas.density[particle]
    trends[block, _GRAD_H, lane], trends[block, _CURL, lane] = gas.grad_h[particle], gas.curl[particle]
    trends[block, _DIVERGENCE, lane] = gas.divergence[particle] * is_settled
    trends[block, _SWITCH, lane] = gas.switch[particle] if len(gas.switch) else 1.0


@shared_loop(GROUP_GRAIN)
def complete_records(
    first: int, end: int, thread: int, tree: Tree, groups: Array, paths: Array, records: Array, trends: Array,
    bodies: Bodies, baryons: Baryons, gas: Gas, clock: Clock, now: int, hubble: float, scratch: Array,
) -> None:  # fmt: skip
    """Give the active gas's records their new densities, pressures and viscosities, and the tree their new reach."""
    active = scratch[thread, 0]
    for group in groups[first:end]:
        for entry in range(list_ended(paths, tree.groups[group], tree.groups[group + 1], now + 1, active)):
            slot = uint32(active[entry])
            if tree.weight[slot] == 0.0:
                continue
            particle, (block, lane) = uint32(tree.order[slot]), block_and_lane(slot)
            half_step = (now - paths[block, BEGIN, lane]) * (clock.span / TICKS / 2)
            if bodies.kind[particle] == FRESH:
                baryons.entropy[particle] /= gas.energy_per_entropy[particle]
                half_step = 0.0
            entropy = baryons.entropy[particle] + baryons.entropy_rate[particle] * half_step
            energy, divergence = entropy * gas.energy_per_entropy[particle], gas.divergence[particle]
            h, sound, record = gas.smoothing[particle], math.sqrt(10 / 9 * energy), records[slot]
            limit = _shear_limit(abs(divergence), gas.curl[particle], h, sound)
            if len(gas.switch):
                is_converging = half_step > 0.0 and divergence + 3 * hubble < 0.0
                steepening = (trends[block, _DIVERGENCE, lane] - divergence) / (2 * half_step) if is_converging else 0.0
                gas.switch[particle] = switched(gas.switch[particle], h, sound, steepening, 2 * half_step)
                limit *= gas.switch[particle]
            tree.reach[slot] = record[SMOOTHING] = h
            record[DENSITY], record[SOUND], record[SHEAR_LIMIT] = gas.density[particle], sound, limit
            record[PRESSURE] = _pressure(gas.grad_h[particle], energy, gas.density[particle])
        fit_reach(tree, group)
