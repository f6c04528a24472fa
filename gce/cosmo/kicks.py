"""Kick-drift-kick with individual steps, each a power-of-two share of the global step."""

import numpy as np
from numba import uint32

from gce.arrays import Array, Floats
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import FRESH, Baryons, Bodies
from gce.dynamics.boxes import Vector
from gce.dynamics.curve import to_cell
from gce.dynamics.gravity import Field
from gce.dynamics.sph import Gas
from gce.machine.bits import highest_power_of_two
from gce.machine.compiled import inlined, leaf
from gce.machine.primitives import atomic_min
from gce.machine.teamwork import LIGHT_GRAIN, shared_loop

NO_FAILURE = 2**62
_LARGEST_LOSS = 0.4  # of its heat, that a particle may conduct away in a step


@leaf
def power_of_two_below(ticks: float) -> int:
    return int(highest_power_of_two(min(float(TICKS), max(1.0, ticks))))


@inlined
def coordinate(bodies: Bodies, clock: Clock, now: int, particle: int, axis: int) -> float:
    elapsed = (now - bodies.begin[particle]) * (clock.span / TICKS)
    return float(bodies.position[particle, axis] + bodies.velocity[particle, axis] * elapsed)


@inlined
def place_of(bodies: Bodies, clock: Clock, now: int, particle: int) -> tuple[float, float, float]:
    return (
        coordinate(bodies, clock, now, particle, 0),
        coordinate(bodies, clock, now, particle, 1),
        coordinate(bodies, clock, now, particle, 2),
    )


@shared_loop(4 * LIGHT_GRAIN)
def positions_at(
    first: int, end: int, _: int, bodies: Bodies, clock: Clock, now: int, members: Array, out: Floats
) -> None:
    for row in range(first, end):
        for axis in range(3):
            out[row, axis] = coordinate(bodies, clock, now, members[row], axis)


@shared_loop(4 * LIGHT_GRAIN)
def cells_at(
    first: int, end: int, _: int, bodies: Bodies, clock: Clock, now: int, members: Array, origin: Vector, unit: Vector,
    cells: Array,
) -> None:  # fmt: skip
    for row in range(uint32(first), uint32(end)):
        place = place_of(bodies, clock, now, uint32(members[row]))
        for axis in range(3):
            cells[axis, row] = to_cell(place[axis], origin[axis], unit[axis])


@inlined
def _kick(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, clock: Clock, particle: int, ticks: float, pull: float
) -> None:
    """`pull` is ∫a dτ over those `ticks`."""
    for axis in range(3):
        bodies.velocity[particle, axis] += field.acceleration[particle, axis] * pull
    if bodies.kind[particle] == GAS:
        push = ticks * (clock.span / TICKS)
        for axis in range(3):
            bodies.velocity[particle, axis] += gas.acceleration[particle, axis] * push
        baryons.entropy[particle] += baryons.entropy_rate[particle] * push


@shared_loop(LIGHT_GRAIN)
def close_steps(
    first: int, end: int, _: int, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, clock: Clock, now: int,
    listed: Array, shortest: float, failure: Array,
) -> None:  # fmt: skip
    """The drift, and the second half kick. `failure` gets the first particle with a NaN or a collapsed step."""
    pulled = at(clock.gravity, now)
    for particle in listed[first:end].view(np.uint32):
        if bodies.kind[particle] == GAS or bodies.kind[particle] == FRESH:
            span = max((now - bodies.begin[particle]) * (clock.span / TICKS / 2), bodies.wanted[particle])
            fastest_loss = -_LARGEST_LOSS * baryons.entropy[particle] / span
            baryons.entropy_rate[particle] = max(gas.heating[particle] / gas.energy_per_entropy[particle], fastest_loss)
        for axis in range(3):
            bodies.position[particle, axis] = coordinate(bodies, clock, now, particle, axis)
        half = (now - bodies.begin[particle]) / 2
        _kick(bodies, field, baryons, gas, clock, particle, half, pulled - at(clock.gravity, now - half))
        if bodies.kind[particle] == FRESH:
            bodies.kind[particle], bodies.begin[particle] = GAS, now  # it has had no time to form a star
        total = bodies.wanted[particle]
        for axis in range(3):
            total += abs(bodies.velocity[particle, axis]) + abs(bodies.position[particle, axis])
        cold = bodies.kind[particle] == GAS and not 0.0 < baryons.entropy[particle] < np.inf
        if cold or not total < np.inf or bodies.wanted[particle] < shortest:
            atomic_min(failure, 0, particle)


@shared_loop(LIGHT_GRAIN)
def open_steps(
    first: int, end: int, _: int, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, clock: Clock, now: int,
    listed: Array,
) -> None:  # fmt: skip
    """Give each particle the longest allowed step that starts at `now`, and its first half kick."""
    longest, pulled = now & -now if now else TICKS, at(clock.gravity, now)
    for particle in listed[first:end].view(np.uint32):
        ticks = min(power_of_two_below(bodies.wanted[particle] * (TICKS / clock.span)), longest)
        bodies.begin[particle], bodies.end[particle] = now, now + ticks
        _kick(bodies, field, baryons, gas, clock, particle, ticks / 2, at(clock.gravity, now + ticks / 2) - pulled)


@inlined
def cut_short(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, clock: Clock, now: int, particle: int, limit: float
) -> bool:
    """End a step within a neighbour's `limit`, and take back the part of the kick that is too much. Did it change?"""
    bodies.wanted[particle] = min(bodies.wanted[particle], limit)
    ticks = power_of_two_below(limit * (TICKS / clock.span))
    begin, end, sooner = bodies.begin[particle], bodies.end[particle], (now | ticks - 1) + 1
    if sooner >= end:
        return False
    pull = at(clock.gravity, (begin + sooner) / 2) - at(clock.gravity, (begin + end) / 2)
    _kick(bodies, field, baryons, gas, clock, particle, (sooner - end) / 2, pull)
    bodies.end[particle] = sooner
    return True


@shared_loop(8 * LIGHT_GRAIN)
def kick_by_mesh(first: int, end: int, _: int, bodies: Bodies, pull: float) -> None:
    for particle in range(first, end):
        for axis in range(3):
            bodies.velocity[particle, axis] += bodies.long_range[particle, axis] * pull
