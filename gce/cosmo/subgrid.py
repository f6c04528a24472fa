"""The paper's baryon physics on active particles: cooling, star formation, and what stars give back."""

import math
from typing import NamedTuple

from numba import prange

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
from gce.cosmo.tracking import set_thermal_record
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.fitting import fit_group
from gce.dynamics.gravity import Field
from gce.dynamics.neighbours import nearest
from gce.dynamics.sph import Gas
from gce.dynamics.teamwork import NEXT_TASK, Team, atomic_add, share_of
from gce.dynamics.tree import Tree
from gce.species import N_SPECIES, H
from gce.stars.response import Response

# A star gives out its yields each time its age has grown by this share, plus this many Gyr.
_RELEASE_GROWTH, _RELEASE_GAP = 0.05, 5e-4
_GROUPS_PER_TASK = 8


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
def heat_and_cool(
    tree: Tree, groups: Array, records: Array, bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock,
    now: Moment, tallies: Array, team: Team,
) -> None:  # fmt: skip
    """With the new densities: cool over the step that ends, and complete the records for the force loop."""
    team.counters[NEXT_TASK] = 0
    for _ in prange(team.size):
        _heat_and_cool(tree, groups, records, bodies, baryons, gas, table, clock, now, tallies, team.counters)


@leaf
def _heat_and_cool(
    tree: Tree, groups: Array, records: Array, bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock,
    now: Moment, tallies: Array, counters: Array,
) -> None:  # fmt: skip
    to_cgs, first, cooled, floored = ENERGY_CGS / now.a**2, 0, 0, 0
    while first < len(groups):
        first = atomic_add(counters, NEXT_TASK, _GROUPS_PER_TASK)
        for group in groups[first : first + _GROUPS_PER_TASK]:
            for slot in range(tree.groups[group], tree.groups[group + 1]):
                particle = tree.order[slot]
                if bodies.end[particle] != now.tick or tree.weight[slot] == 0.0:
                    continue
                per_entropy = baryons.energy_per_entropy[particle] = 1.5 * gas.density[particle] ** (2 / 3)
                if bodies.kind[particle] == FRESH:
                    energy = baryons.entropy[particle]
                    baryons.entropy[particle] = energy / per_entropy
                else:
                    half_step = (now.tick - bodies.begin[particle]) * (clock.span / TICKS / 2)
                    energy = (baryons.entropy[particle] + baryons.entropy_rate[particle] * half_step) * per_entropy
                    composition = baryons.composition[particle]
                    if now.cooling and energy * to_cgs > node_energy(table, 0, composition):
                        seconds = (now.time - at(clock.time, bodies.begin[particle])) * GYR
                        left, floor = cool(
                            table, energy * to_cgs, gas.density[particle] * now.density_cgs, seconds, composition
                        )
                        # The closing kick will swap the predicted heating for the new one, which may be less.
                        entropy = max(
                            baryons.entropy[particle] + (left / to_cgs - energy) / per_entropy,
                            0.5 * left / to_cgs / per_entropy,
                        )
                        lost = (baryons.entropy[particle] - entropy) * per_entropy
                        baryons.removed[particle] += bodies.mass[particle] * lost / now.a
                        baryons.entropy[particle], energy = entropy, left / to_cgs
                        cooled, floored = cooled + 1, floored + floor
                set_thermal_record(tree, slot, records[slot], gas, energy, 1.0)
            fit_group(tree, group)
    atomic_add(tallies, COOLED, cooled)
    atomic_add(tallies, FLOORED, floored)


@threaded
def close_steps(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment, listed: Array,
    failure: Array, threads: int,
) -> None:  # fmt: skip
    """End the active particles' steps, and turn some of the gas into stars."""
    for thread in prange(threads):
        first, end = share_of(len(listed), thread, threads)
        _close(bodies, field, baryons, gas, table, clock, now, listed[first:end], failure)


@leaf
def _close(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment, listed: Array,
    failure: Array,
) -> None:  # fmt: skip
    for particle in listed:
        was_gas = bodies.kind[particle] == GAS
        if was_gas or bodies.kind[particle] == FRESH:
            baryons.entropy_rate[particle] = gas.heating[particle] / baryons.energy_per_entropy[particle]
        close_step(bodies, field, baryons, gas, clock, now.tick, particle)
        report_if_broken(bodies, baryons, particle, now.shortest, failure)
        if (
            was_gas
            and gas.density[particle] * now.density_cgs > now.threshold
            and gas.divergence[particle] + 3 * now.hubble < 0
        ):
            _maybe_form_star(bodies, baryons, table, clock, now, particle, gas.density[particle] * now.density_cgs)


@leaf
def _maybe_form_star(
    bodies: Bodies, baryons: Baryons, table: CoolingTable, clock: Clock, now: Moment, particle: int, density: float
) -> None:
    """With probability 1 - exp(-c Δt/t_g), where t_g = max(t_dyn, t_cool). Without cooling, t_g = t_dyn."""
    energy = baryons.entropy[particle] * baryons.energy_per_entropy[particle]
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
    bodies: Bodies, baryons: Baryons, response: Response, table: CoolingTable, now: Moment, listed: Array, produced: Floats,
    givers: Array, work: Floats,
) -> int:  # fmt: skip
    """Work out the yields of the stars that are due, and turn back into gas those whose time has come.

    A star returns only when it is due, so every star that began an interval gives out all of it.
    List in `givers` the particles that have yields to hand over, and return their number.
    """
    before, after, yields, count = work[0], work[1], work[2], 0
    for particle in listed:
        age, composition = now.time - baryons.birth[particle], baryons.composition[particle]
        if bodies.kind[particle] != STAR:
            givers[count] = particle
            count += baryons.waiting[particle, H] != 0.0
        elif age > baryons.released[particle] * (1.0 + _RELEASE_GROWTH) + _RELEASE_GAP:
            z = locate_metallicity(response, composition)
            look_up(response.outputs, response.ages, z, baryons.released[particle], composition, before)
            look_up(response.outputs, response.ages, z, age, composition, after)
            spread_yields(before, after, composition, yields)
            for i in range(N_SPECIES):
                baryons.waiting[particle, i] += yields[i]
                produced[i] += bodies.mass[particle] * yields[i]
            baryons.released[particle], givers[count] = age, particle
            count += 1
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
