"""The paper's baryon physics on active particles: cooling, star formation, and what stars give back."""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, prange

from gce.arrays import Array, Floats
from gce.chemistry.draws import FORMATION, return_threshold, uniform
from gce.chemistry.ejecta import deliver, locate_metallicity, look_up, returned_fraction, spread_yields
from gce.compiled import leaf, threaded
from gce.constants import GYR, NEWTON
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import cool, cooling_time, node_energy
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.kicks import close_step, coordinate, report_if_broken
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import COOLED, FLOORED, FRESH, Baryons, Bodies
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.gravity import Field
from gce.dynamics.neighbours import nearest
from gce.dynamics.sph import Gas
from gce.dynamics.teamwork import Team, atomic_add, share_of
from gce.dynamics.tree import Tree
from gce.species import N_SPECIES
from gce.stars.response import Response

# A star gives out its yields each time its age has grown by this share, plus this many Gyr.
_RELEASE_GROWTH, _RELEASE_GAP = 0.05, 5e-4
_TURN = 128


class Moment(NamedTuple):
    """The present substep, and the settings that act in it."""

    tick: int
    draw: int  # numbers the substep within the run, for random draws
    a: float
    time: float  # Gyr
    hubble: float  # a²H
    density_cgs: float  # physical g/cm³ per comoving code density
    seed: int
    cooling: bool
    threshold: float  # g/cm³; infinite without star formation
    efficiency: float
    shortest: float  # a step below this has collapsed


@threaded
def cool_gas(
    bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment, listed: Array,
    tallies: Array, threads: int,
) -> None:  # fmt: skip
    """Cool over the step that ends, at the new density, before the forces see the pressure."""
    for thread in prange(threads):
        _cool_gas(bodies, baryons, gas, table, clock, now, listed, tallies, int64(thread), threads)


@leaf
def _cool_gas(
    bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment, listed: Array,
    tallies: Array, thread: int, threads: int,
) -> None:  # fmt: skip
    to_cgs, cooled, floored = ENERGY_CGS / now.a**2, 0, 0
    # Hot gas clusters in the list, so threads take turns.
    for first in range(thread * _TURN, len(listed), threads * _TURN):
        for particle in listed[first : first + _TURN]:
            if bodies.kind[particle] != GAS:
                continue
            per_entropy, composition = to_cgs * gas.energy_per_entropy[particle], baryons.composition[particle]
            predicted = baryons.entropy_rate[particle] * (now.tick - bodies.begin[particle]) * (clock.span / TICKS / 2)
            energy = (baryons.entropy[particle] + predicted) * per_entropy
            if energy > node_energy(table, 0, composition):
                seconds = (now.time - at(clock.time, bodies.begin[particle])) * GYR
                left, floor = cool(table, energy, gas.density[particle] * now.density_cgs, seconds, composition)
                # The closing kick swaps the predicted heating for the new one, which may be none.
                entropy = max(left / per_entropy - predicted, 0.5 * left / per_entropy)
                lost = (baryons.entropy[particle] - entropy) * gas.energy_per_entropy[particle]
                baryons.removed[particle] += bodies.mass[particle] * lost / now.a
                baryons.entropy[particle], cooled, floored = entropy, cooled + 1, floored + floor
    atomic_add(tallies, COOLED, cooled)
    atomic_add(tallies, FLOORED, floored)


@threaded
def close_steps(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment,
    listed: Array, failure: Array, threads: int,
) -> None:  # fmt: skip
    """End the active particles' steps, and turn some of the gas into stars."""
    for thread in prange(threads):
        first, end = share_of(len(listed), thread, threads)
        _close(bodies, field, baryons, gas, table, clock, now, listed[first:end], failure)


@leaf
def _close(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment,
    listed: Array, failure: Array,
) -> None:  # fmt: skip
    for particle in listed:
        was_gas = bodies.kind[particle] == GAS
        if was_gas or bodies.kind[particle] == FRESH:
            baryons.entropy_rate[particle] = gas.heating[particle] / gas.energy_per_entropy[particle]
        close_step(bodies, field, baryons, gas, clock, now.tick, particle)
        report_if_broken(bodies, baryons, particle, now.shortest, failure)
        if (
            was_gas
            and gas.density[particle] * now.density_cgs > now.threshold
            and gas.divergence[particle] + 3 * now.hubble < 0
        ):
            _maybe_form_star(bodies, baryons, gas, table, clock, now, particle)


@leaf
def _maybe_form_star(
    bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment, particle: int
) -> None:
    """With probability 1 - exp(-c Δt/t_g), where t_g = max(t_dyn, t_cool). Without cooling, t_g = t_dyn."""
    energy = baryons.entropy[particle] * gas.energy_per_entropy[particle]
    density = gas.density[particle] * now.density_cgs
    timescale = 1.0 / math.sqrt(4 * math.pi * NEWTON * density)
    if now.cooling:
        timescale = max(
            timescale, cooling_time(table, energy * ENERGY_CGS / now.a**2, density, baryons.composition[particle])
        )
    seconds = (now.time - at(clock.time, bodies.begin[particle])) * GYR
    if uniform(now.seed, FORMATION, bodies.ids[particle], now.draw) < -math.expm1(
        -now.efficiency * seconds / timescale
    ):
        bodies.kind[particle] = STAR
        baryons.birth[particle], baryons.released[particle] = now.time, 0.0
        baryons.due[particle] = now.time + _RELEASE_GAP
        baryons.threshold[particle] = return_threshold(now.seed, bodies.ids[particle], now.draw, False)
        baryons.formed[particle] += bodies.mass[particle]
        baryons.removed[particle] += bodies.mass[particle] * energy / now.a


@leaf
def _returned_by(response: Response, baryons: Baryons, particle: int, time: float) -> float:
    z = locate_metallicity(response, baryons.composition[particle])
    return returned_fraction(response, z, time - baryons.birth[particle])


@leaf
def adopt_stars(bodies: Bodies, baryons: Baryons, response: Response, time: float, seed: int) -> None:
    """Stars in the initial conditions have survived so far, and have already given out what they owed."""
    for particle in range(len(baryons.birth)):
        if bodies.kind[particle] == STAR:
            gone = _returned_by(response, baryons, particle, time)
            baryons.released[particle] = max(time - baryons.birth[particle], 0.0)
            baryons.threshold[particle] = gone + (1.0 - gone) * return_threshold(seed, bodies.ids[particle], 0, False)


@leaf
def list_gas_until(bodies: Bodies, baryons: Baryons, response: Response, time: float, members: Array) -> int:
    """List the gas, and the stars that may return by `time`, for which the gas tree must have room."""
    count = 0
    for particle in range(len(baryons.birth)):
        members[count] = particle
        count += (
            bodies.kind[particle] != STAR
            or _returned_by(response, baryons, particle, time) > baryons.threshold[particle]
        )
    return count


@leaf
def age_stars(
    bodies: Bodies, baryons: Baryons, response: Response, table: CoolingTable, now: Moment, listed: Array,
    produced: Floats, givers: Array, work: Floats,
) -> int:  # fmt: skip
    """Work out the yields of the stars that are due, and turn back into gas those whose time has come.

    A star returns only when it is due, so every star that began an interval gives out all of it.
    List in `givers` the particles that have yields to hand over, and return their number.
    """
    before, after, yields, count = work[0], work[1], work[2], 0
    for particle in listed:
        if now.time < baryons.due[particle]:
            continue
        givers[count], count = particle, count + 1
        if bodies.kind[particle] == STAR:
            age, composition = now.time - baryons.birth[particle], baryons.composition[particle]
            z = locate_metallicity(response, composition)
            look_up(response.outputs, response.ages, z, baryons.released[particle], composition, before)
            look_up(response.outputs, response.ages, z, age, composition, after)
            spread_yields(before, after, composition, yields)
            for i in range(N_SPECIES):
                baryons.waiting[particle, i] += yields[i]
                produced[i] += bodies.mass[particle] * yields[i]
            baryons.released[particle], baryons.due[particle] = age, now.time + _RELEASE_GROWTH * age + _RELEASE_GAP
            if returned_fraction(response, z, age) > baryons.threshold[particle]:
                bodies.kind[particle] = FRESH
                baryons.entropy[particle] = node_energy(table, 0, composition) / ENERGY_CGS * now.a**2
                baryons.removed[particle] -= bodies.mass[particle] * baryons.entropy[particle] / now.a
    return count


@leaf
def hand_over(
    tree: Tree, bodies: Bodies, baryons: Baryons, clock: Clock, tick: int, givers: Array, team: Team, work: Floats
) -> None:
    """Give waiting yields to the nearest gas particle; gas is its own nearest. What it cannot take waits on."""
    offered, refused = work[0], work[1]
    for giver in givers:
        taker = giver
        if bodies.kind[giver] == STAR:
            place = (
                coordinate(bodies, clock, tick, giver, 0),
                coordinate(bodies, clock, tick, giver, 1),
                coordinate(bodies, clock, tick, giver, 2),
            )
            slot = nearest(tree, place, team.ints[0], team.floats[0, 0])
            if slot < 0:
                continue
            taker = tree.order[slot]
        ratio = bodies.mass[giver] / bodies.mass[taker]
        for i in range(N_SPECIES):
            offered[i], refused[i] = ratio * baryons.waiting[giver, i], 0.0
        deliver(baryons.composition[taker], offered, refused)
        for i in range(N_SPECIES):
            baryons.waiting[giver, i] = refused[i] / ratio
        if taker == giver:
            baryons.due[giver] = np.inf
            for i in range(N_SPECIES):
                if refused[i] != 0.0:
                    baryons.due[giver] = 0.0
