"""Trees that follow the moving particles, at a cost that follows the active ones.

A group of slots is brought up to date four times in the shortest step of its members. Neighbouring gas
never differs by more in step, so it is always current; what lags is distant, slow matter, by under a quarter
of its own step (or half, for the gravity on a mere handful). A tree is rebuilt once the work done on it
is several times the cost of that.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from gce.arrays import Array, Floats
from gce.compiled import inlined, leaf, threaded
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.kicks import coordinate, positions_at, power_of_two_below
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import FRESH, Baryons, Bodies
from gce.dynamics.fitting import fit_group, fit_nodes, fit_reach
from gce.dynamics.gravity import Field
from gce.dynamics.sph import DENSITY, MASS, PRESSURE, SHEAR_LIMIT, SMOOTHING, SOUND, STEP, VELOCITY, Gas
from gce.dynamics.teamwork import NEXT_TASK, Team, atomic_add
from gce.dynamics.tree import Tree, build_tree, to_cell

_REFRESHES_PER_STEP = 4
_GROUPS_PER_TASK = 32


class Tracker(NamedTuple):
    due: Array  # by group: the tick of its next refresh
    overdue: Array  # by group: the latest that it can be put off to
    has_active: Array  # by group
    group_of: Array  # by particle; -1 outside the tree
    active_groups: Array


def tracked_tree(
    bodies: Bodies, clock: Clock, now: int, members: Array, box: Floats | None, group_size: int
) -> tuple[Tree, Tracker]:
    """A tree's shape, with every group due."""
    positions = np.empty((len(members), 3))
    positions_at(bodies, clock, now, members, positions)
    tree = build_tree(positions, box, group_size, members)
    groups = len(tree.groups) - 1
    group_of = np.full(len(bodies.mass), -1, np.int32)
    group_of[tree.order] = np.repeat(np.arange(groups, dtype=np.int32), np.diff(tree.groups))
    return tree, Tracker(
        np.zeros(groups, np.int64),
        np.zeros(groups, np.int64),
        np.zeros(groups, np.bool_),
        group_of,
        np.empty(groups, np.int32),
    )


@leaf
def make_due(tracker: Tracker, particles: Array) -> None:
    for particle in particles:
        if tracker.group_of[particle] >= 0:
            tracker.due[tracker.group_of[particle]] = tracker.overdue[tracker.group_of[particle]] = 0


@leaf
def finish_refresh(tree: Tree, tracker: Tracker) -> int:
    """Refit the upper nodes, list the groups with active members, and return their number."""
    fit_nodes(tree)
    count = 0
    for group in range(len(tracker.due)):
        if tracker.has_active[group]:
            tracker.active_groups[count], tracker.has_active[group] = group, False
            count += 1
    return count


@inlined
def _place(tree: Tree, tracker: Tracker, group: int, bodies: Bodies, clock: Clock, now: int) -> None:
    """Move a group's particles to where they are now, and set when it is next due."""
    shortest, soonest = TICKS, TICKS
    for slot in range(tree.groups[group], tree.groups[group + 1]):
        particle = tree.order[slot]
        for axis in range(3):
            tree.cells[axis, slot] = to_cell(
                coordinate(bodies, clock, now, particle, axis), tree.origin[axis], tree.unit[axis]
            )
        shortest = min(shortest, bodies.end[particle] - bodies.begin[particle])
        soonest = min(soonest, bodies.end[particle])
    window = power_of_two_below(shortest / _REFRESHES_PER_STEP)
    tracker.has_active[group] = soonest == now
    tracker.due[group] = min((now // window + 1) * window, soonest)
    tracker.overdue[group] = min(tracker.due[group] + window, soonest)


@threaded
def refresh_masses(
    tree: Tree, tracker: Tracker, due: Array, bodies: Bodies, clock: Clock, now: int, team: Team
) -> None:
    """`due` is the tracker's `due` or its `overdue`."""
    team.counters[NEXT_TASK] = 0
    for _ in prange(team.size):
        _refresh_masses(tree, tracker, due, bodies, clock, now, team.counters)


@leaf
def _refresh_masses(
    tree: Tree, tracker: Tracker, due: Array, bodies: Bodies, clock: Clock, now: int, counters: Array
) -> None:
    first = 0
    while first < len(tracker.due):
        first = atomic_add(counters, NEXT_TASK, _GROUPS_PER_TASK)
        for group in range(first, min(first + _GROUPS_PER_TASK, len(tracker.due))):
            if due[group] <= now:
                _place(tree, tracker, group, bodies, clock, now)
                fit_group(tree, group)


@threaded
def refresh_gas(
    tree: Tree, tracker: Tracker, records: Array, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas,
    clock: Clock, now: int, team: Team,
) -> None:  # fmt: skip
    """Also predict the due groups' records to the present."""
    team.counters[NEXT_TASK] = 0
    for _ in prange(team.size):
        _refresh_gas(tree, tracker, records, bodies, field, baryons, gas, clock, now, team.counters)


@leaf
def _refresh_gas(
    tree: Tree, tracker: Tracker, records: Array, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas,
    clock: Clock, now: int, counters: Array,
) -> None:  # fmt: skip
    pull_now, per_tick = at(clock.gravity, now), clock.span / TICKS
    mesh_pull = pull_now - at(clock.gravity, TICKS / 2) if now else 0.0
    first = 0
    while first < len(tracker.due):
        first = atomic_add(counters, NEXT_TASK, _GROUPS_PER_TASK)
        for group in range(first, min(first + _GROUPS_PER_TASK, len(tracker.due))):
            if tracker.due[group] > now:
                continue
            _place(tree, tracker, group, bodies, clock, now)
            for slot in range(tree.groups[group], tree.groups[group + 1]):
                particle, record = tree.order[slot], records[slot]
                kind, begin = bodies.kind[particle], bodies.begin[particle]
                if kind != GAS and kind != FRESH:
                    tree.weight[slot] = 0.0
                    continue
                middle = (begin + bodies.end[particle]) / 2
                pull, push = pull_now - at(clock.gravity, middle), (now - middle) * per_tick * (kind == GAS)
                for axis in range(3):
                    record[axis] = np.int32(tree.cells[axis, slot]).view(np.float32)
                    record[VELOCITY + axis] = (
                        bodies.velocity[particle, axis] + field.acceleration[particle, axis] * pull
                        + bodies.long_range[particle, axis] * mesh_pull + gas.acceleration[particle, axis] * push
                    )  # fmt: skip
                tree.weight[slot] = record[MASS] = bodies.mass[particle]
                record[STEP] = bodies.wanted[particle]
                swelling = min(max(gas.divergence[particle] * (now - begin) * per_tick / 3, -0.3), 0.3) * (kind == GAS)
                growth = 1.0 + swelling * (1.0 + swelling / 2)
                if bodies.end[particle] == now:
                    gas.smoothing[particle] *= growth
                else:
                    entropy = baryons.entropy[particle] + baryons.entropy_rate[particle] * push
                    _set_thermal_record(tree, slot, record, gas, entropy * gas.energy_per_entropy[particle], growth)
            fit_group(tree, group)


@threaded
def complete_records(
    tree: Tree,
    groups: Array,
    records: Array,
    bodies: Bodies,
    baryons: Baryons,
    gas: Gas,
    clock: Clock,
    now: int,
    team: Team,
) -> None:
    """Give the active gas's records their new densities and pressures, and the tree their new reach."""
    team.counters[NEXT_TASK] = 0
    for _ in prange(team.size):
        _complete_records(tree, groups, records, bodies, baryons, gas, clock, now, team.counters)


@leaf
def _complete_records(
    tree: Tree,
    groups: Array,
    records: Array,
    bodies: Bodies,
    baryons: Baryons,
    gas: Gas,
    clock: Clock,
    now: int,
    counters: Array,
) -> None:
    first = 0
    while first < len(groups):
        first = atomic_add(counters, NEXT_TASK, _GROUPS_PER_TASK)
        for group in groups[first : first + _GROUPS_PER_TASK]:
            for slot in range(tree.groups[group], tree.groups[group + 1]):
                particle = tree.order[slot]
                if bodies.end[particle] != now or tree.weight[slot] == 0.0:
                    continue
                half_step = (now - bodies.begin[particle]) * (clock.span / TICKS / 2)
                if bodies.kind[particle] == FRESH:
                    baryons.entropy[particle], half_step = (
                        baryons.entropy[particle] / gas.energy_per_entropy[particle],
                        0.0,
                    )
                entropy = baryons.entropy[particle] + baryons.entropy_rate[particle] * half_step
                _set_thermal_record(tree, slot, records[slot], gas, entropy * gas.energy_per_entropy[particle], 1.0)
            fit_reach(tree, group)


@inlined
def _set_thermal_record(tree: Tree, slot: int, record: Array, gas: Gas, energy: float, growth: float) -> None:
    """From the particle's last density, and the u that it would have there, after swelling by the factor `growth`."""
    particle, shrinking = tree.order[slot], 1.0 / growth
    density, energy = gas.density[particle] * shrinking**3, energy * shrinking**2
    sound, compression = math.sqrt(10 / 9 * energy), abs(gas.divergence[particle])
    tree.reach[slot] = record[SMOOTHING] = gas.smoothing[particle] * growth
    record[DENSITY], record[SOUND] = density, sound
    record[PRESSURE] = gas.grad_h[particle] * 2 / 3 * energy / density
    record[SHEAR_LIMIT] = compression / (compression + gas.curl[particle] + 1e-4 * sound / record[SMOOTHING])
