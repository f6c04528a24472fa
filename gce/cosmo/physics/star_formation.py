"""Dense gas turns into stars, a whole particle at a time."""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.chemistry.draws import FORMATION, return_threshold, uniform
from gce.constants import GYR
from gce.cooling.rates import CoolingTable
from gce.cosmo.background import Clock, at
from gce.cosmo.dense_gas import DenseGas, Formation, formation_rate, free_fall_rate, is_dense
from gce.cosmo.physics.restitution import RELEASE_GAP
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import Baryons, Bodies
from gce.cosmo.step import Moment, Physics, Piece
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.sph import Gas
from gce.machine.compiled import inlined, leaf
from gce.machine.teamwork import LIGHT_GRAIN, shared_loop


class Recipe(NamedTuple):
    law: Formation
    dense: DenseGas
    table: CoolingTable


def recipe_of(physics: Physics) -> Recipe:
    return Recipe(physics.formation, physics.dense, physics.table)


class StarFormation(Piece):
    def close(self, now: Moment) -> None:
        step, state, physics = self.step, self.step.state, self.step.physics
        if len(step.gas_groups) and physics.formation.enabled:
            gas = state.bodies, state.baryons, state.gas
            _form_stars(step.team, len(step.baryons), *gas, recipe_of(physics), step.clock, now, step.baryons)
            step.timed("chemistry")


@inlined
def _is_dense_gas(bodies: Bodies, gas: Gas, recipe: Recipe, now: Moment, particle: int) -> bool:
    return bool(bodies.kind[particle] == GAS and is_dense(recipe.dense, gas.density[particle], now.density_cgs))


@inlined
def rate_of(bodies: Bodies, baryons: Baryons, gas: Gas, recipe: Recipe, now: Moment, particle: int) -> float:
    """Per second. The paper's law also asks that the flow converge."""
    if not _is_dense_gas(bodies, gas, recipe, now, particle):
        return 0.0
    if not (recipe.law.by_pressure or gas.divergence[particle] + 3 * now.hubble < 0):
        return 0.0
    energy = baryons.entropy[particle] * gas.energy_per_entropy[particle] * ENERGY_CGS / now.a**2
    density = gas.density[particle] * now.density_cgs
    return formation_rate(recipe.law, recipe.dense, recipe.table, density, energy, baryons.composition[particle])


@leaf
def find_rates(bodies: Bodies, baryons: Baryons, gas: Gas, recipe: Recipe, now: Moment, rates: Floats) -> None:
    for particle in range(len(rates)):
        rates[particle] = rate_of(bodies, baryons, gas, recipe, now, particle)


@inlined
def waiting_time(bodies: Bodies, now: Moment, stream: int, particle: int) -> float:
    """Until a random event of unit rate, counted from the start of the step that ends."""
    return -math.log1p(-uniform(now.seed, stream, bodies.ids[particle], now.draw))


@inlined
def step_seconds(bodies: Bodies, clock: Clock, now: Moment, particle: int) -> float:
    return (now.time - at(clock.time, bodies.begin[particle])) * GYR


@shared_loop(LIGHT_GRAIN)
def _form_stars(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, gas: Gas, recipe: Recipe, clock: Clock,
    now: Moment, listed: Array,
) -> None:  # fmt: skip
    """With the probability 1 - exp(-rate × Δt)."""
    for particle in listed[first:end].view(np.uint32):
        if not _is_dense_gas(bodies, gas, recipe, now, particle):
            continue
        wait, seconds = waiting_time(bodies, now, FORMATION, particle), step_seconds(bodies, clock, now, particle)
        # Few waits are short enough for even the free-fall rate, which spares the others their cooling time.
        density = gas.density[particle] * now.density_cgs
        if not recipe.law.by_pressure and wait > free_fall_rate(recipe.law, density) * seconds:
            continue
        if wait < rate_of(bodies, baryons, gas, recipe, now, particle) * seconds:
            energy = baryons.entropy[particle] * gas.energy_per_entropy[particle]
            bodies.kind[particle] = STAR
            baryons.birth[particle], baryons.released[particle] = now.time, 0.0
            baryons.due[particle] = now.time + RELEASE_GAP
            baryons.threshold[particle] = return_threshold(now.seed, bodies.ids[particle], now.draw, False)
            baryons.formed[particle] += bodies.mass[particle]
            baryons.removed[particle] += bodies.mass[particle] * energy / now.a
