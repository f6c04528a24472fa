"""The paper's baryon physics on active particles: cooling and star formation."""

import math
from typing import NamedTuple

from gce.arrays import Array
from gce.chemistry.draws import FORMATION, return_threshold, uniform
from gce.constants import GYR, NEWTON
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import cool, cooling_time, node_energy
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.kicks import close_step, report_if_broken
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import COOLED, FLOORED, FRESH, Baryons, Bodies
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.gravity import Field
from gce.dynamics.sph import Gas
from gce.machine.compiled import leaf
from gce.machine.primitives import atomic_add, job
from gce.machine.teamwork import LIGHT_GRAIN, Team, share_out

RELEASE_GAP = 5e-4  # Gyr: the least time between a star's releases of yields
_COOLING_GRAIN = 128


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


@leaf
def cool_gas(
    bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment, listed: Array,
    tallies: Array, team: Team,
) -> None:  # fmt: skip
    """Cool over the step that ends, at the new density, before the forces see the pressure."""
    arguments = bodies, baryons, gas, table, clock, now, listed, tallies
    tallies[COOLED] += share_out(team, job(_cool_gas, arguments), len(listed), _COOLING_GRAIN)


@leaf
def _cool_gas(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock,
    now: Moment, listed: Array, tallies: Array,
) -> int:  # fmt: skip
    to_cgs, cooled = ENERGY_CGS / now.a**2, 0
    for particle in listed[first:end]:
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
            baryons.entropy[particle], cooled = entropy, cooled + 1
            if floor:
                atomic_add(tallies, FLOORED, 1)
    return cooled


@leaf
def close_steps(
    bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment,
    listed: Array, failure: Array, team: Team,
) -> None:  # fmt: skip
    """End the active particles' steps, and turn some of the gas into stars."""
    arguments = bodies, field, baryons, gas, table, clock, now, listed, failure
    share_out(team, job(_close, arguments), len(listed), LIGHT_GRAIN)


@leaf
def _close(
    first: int, end: int, _: int, bodies: Bodies, field: Field, baryons: Baryons, gas: Gas, table: CoolingTable,
    clock: Clock, now: Moment, listed: Array, failure: Array,
) -> None:  # fmt: skip
    for particle in listed[first:end]:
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
        baryons.due[particle] = now.time + RELEASE_GAP
        baryons.threshold[particle] = return_threshold(now.seed, bodies.ids[particle], now.draw, False)
        baryons.formed[particle] += bodies.mass[particle]
        baryons.removed[particle] += bodies.mass[particle] * energy / now.a
