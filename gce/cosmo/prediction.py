"""The gas's records for SPH, predicted to the present from the trends at the start of each particle's step."""

import math

import numpy as np

from gce.arrays import Array
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import FRESH, Baryons, Bodies
from gce.cosmo.tracking import BEGIN, END, Tracker, finish_refresh, move_group, read_path
from gce.dynamics.fitting import GROUP_GRAIN, fit_reach
from gce.dynamics.gravity import Field
from gce.dynamics.sph import DENSITY, MASS, PRESSURE, SHEAR_LIMIT, SMOOTHING, SOUND, STEP, VELOCITY, Gas
from gce.dynamics.sph_forces import switched
from gce.dynamics.tree import Tree
from gce.machine.compiled import inlined, leaf
from gce.machine.primitives import job
from gce.machine.teamwork import Team, share_out, shared_loop

# Columns of a slot's trend. Velocity and u hold at the middle of the step, and the rest at its start; rates are in τ.
_VELOCITY, _ACCELERATION = 0, 3
_ENERGY, _HEATING, _SMOOTHING, _DENSITY, _GRAD_H, _DIVERGENCE, _CURL, _SWITCH = range(6, 14)


@leaf
def refresh_gas(
    tree: Tree, tracker: Tracker, records: Array, trends: Array, bodies: Bodies, field: Field, baryons: Baryons,
    gas: Gas, clock: Clock, now: int, team: Team,
) -> int:  # fmt: skip
    """Bring a gas tree and its records up to date. List its active groups, and return their number."""
    arguments = tree, tracker, records, trends, bodies, field, baryons, gas, clock, now
    share_out(team, job(_refresh_gas, arguments), len(tracker.due), GROUP_GRAIN)
    return finish_refresh(tree, tracker, team)


@leaf
def _refresh_gas(
    first: int, end: int, _: int, tree: Tree, tracker: Tracker, records: Array, trends: Array, bodies: Bodies,
    field: Field, baryons: Baryons, gas: Gas, clock: Clock, now: int,
) -> None:  # fmt: skip
    paths, per_tick = tracker.paths, clock.span / TICKS
    for group in range(first, end):
        if tracker.due[group] > now:
            continue
        slots = range(np.uint32(tree.groups[group]), np.uint32(tree.groups[group + 1]))
        for slot in slots:
            # An active star may just have returned to gas.
            if paths[slot, END] < now or (paths[slot, END] == now and tree.weight[slot] == 0.0):
                read_path(tree, paths, slot, bodies, clock)
                _read_trend(tree, slot, records[slot], trends[slot], bodies, field, baryons, gas, clock, now)
            if tree.weight[slot] == 0.0:
                continue
            record, trend, begin, stop = records[slot], trends[slot], paths[slot, BEGIN], paths[slot, END]
            ahead = (now - (begin + stop) / 2) * per_tick
            for axis in range(3):
                record[VELOCITY + axis] = trend[_VELOCITY + axis] + trend[_ACCELERATION + axis] * ahead
            swelling = min(max(trend[_DIVERGENCE] * (now - begin) * (per_tick / 3), -0.3), 0.3)
            growth = 1.0 + swelling * (1.0 + swelling / 2)
            if stop == now:
                gas.smoothing[tree.order[slot]] = trend[_SMOOTHING] * growth
                record[STEP] = bodies.wanted[tree.order[slot]]
            else:
                _set_thermal_record(tree, slot, record, trend, trend[_ENERGY] + trend[_HEATING] * ahead, growth)
        move_group(tree, tracker, group, now)
        for slot in slots:
            for axis in range(3):
                records[slot, axis] = np.int32(tree.cells[axis, slot]).view(np.float32)


@inlined
def _read_trend(
    tree: Tree, slot: int, record: Array, trend: Array, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas,
    clock: Clock, now: int,
) -> None:  # fmt: skip
    particle = tree.order[slot]
    is_settled = bodies.kind[particle] == GAS
    if not is_settled and bodies.kind[particle] != FRESH:
        tree.weight[slot] = 0.0
        return
    tree.weight[slot] = record[MASS] = bodies.mass[particle]
    record[STEP] = bodies.wanted[particle]
    middle = (bodies.begin[particle] + bodies.end[particle]) / 2
    # The velocity already holds the mesh's kick up to the middle of the global step.
    a, mesh_pull = at(clock.scale, middle), at(clock.gravity, middle) - at(clock.gravity, TICKS / 2) if now else 0.0
    for axis in range(3):
        trend[_VELOCITY + axis] = bodies.velocity[particle, axis] + bodies.long_range[particle, axis] * mesh_pull
        pull = field.acceleration[particle, axis] + bodies.long_range[particle, axis]
        trend[_ACCELERATION + axis] = a * pull + gas.acceleration[particle, axis] * is_settled
    trend[_ENERGY] = baryons.entropy[particle] * gas.energy_per_entropy[particle]
    trend[_HEATING] = baryons.entropy_rate[particle] * gas.energy_per_entropy[particle]
    _read_density(trend, gas, particle)
    trend[_DIVERGENCE] *= is_settled


@inlined
def _read_density(trend: Array, gas: Gas, particle: int) -> None:
    trend[_SMOOTHING], trend[_DENSITY] = gas.smoothing[particle], gas.density[particle]
    trend[_GRAD_H], trend[_CURL] = gas.grad_h[particle], gas.curl[particle]
    trend[_DIVERGENCE], trend[_SWITCH] = gas.divergence[particle], gas.switch[particle] if len(gas.switch) else 1.0


@shared_loop(GROUP_GRAIN)
def complete_records(
    first: int, end: int, _: int, tree: Tree, groups: Array, paths: Array, records: Array, trends: Array,
    bodies: Bodies, baryons: Baryons, gas: Gas, clock: Clock, now: int, hubble: float,
) -> None:  # fmt: skip
    """Give the active gas's records their new densities, pressures and viscosities, and the tree their new reach."""
    for group in groups[first:end]:
        for slot in range(tree.groups[group], tree.groups[group + 1]):
            if paths[slot, END] != now or tree.weight[slot] == 0.0:
                continue
            particle, half_step = tree.order[slot], (now - paths[slot, BEGIN]) * (clock.span / TICKS / 2)
            if bodies.kind[particle] == FRESH:
                baryons.entropy[particle] /= gas.energy_per_entropy[particle]
                half_step = 0.0
            entropy = baryons.entropy[particle] + baryons.entropy_rate[particle] * half_step
            energy, divergence = entropy * gas.energy_per_entropy[particle], gas.divergence[particle]
            if len(gas.switch):
                is_converging = half_step > 0.0 and divergence + 3 * hubble < 0.0
                steepening = (trends[slot, _DIVERGENCE] - divergence) / (2 * half_step) if is_converging else 0.0
                h, sound = gas.smoothing[particle], math.sqrt(10 / 9 * energy)
                gas.switch[particle] = switched(gas.switch[particle], h, sound, steepening, 2 * half_step)
            _read_density(trends[slot], gas, particle)
            _set_thermal_record(tree, slot, records[slot], trends[slot], energy, 1.0)
        fit_reach(tree, group)


@inlined
def _set_thermal_record(tree: Tree, slot: int, record: Array, trend: Array, energy: float, growth: float) -> None:
    """From the particle's last density, and the u that it would have there, after swelling by the factor `growth`."""
    shrinking, smoothing, compression = 1.0 / growth, trend[_SMOOTHING] * growth, abs(trend[_DIVERGENCE])
    density, energy = trend[_DENSITY] * shrinking**3, energy * shrinking**2
    sound = math.sqrt(10 / 9 * energy)
    tree.reach[slot] = record[SMOOTHING] = smoothing
    record[DENSITY], record[SOUND] = density, sound
    record[PRESSURE] = trend[_GRAD_H] * (2 / 3) * energy / density
    limiter = compression * smoothing / ((compression + trend[_CURL]) * smoothing + 1e-4 * sound)
    record[SHEAR_LIMIT] = limiter * trend[_SWITCH]
