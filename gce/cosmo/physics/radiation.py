"""Radiative cooling of the active gas, and its heating by a UV background."""

from gce.arrays import Array
from gce.cooling.irradiated import evolve
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import cool, node_energy
from gce.cooling.ultraviolet import Irradiation
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.dense_gas import DenseGas, effective_energy, is_dense
from gce.cosmo.physics.heat import before_the_kick, predicted_gain, set_entropy
from gce.cosmo.physics.star_formation import step_seconds
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import COOLED, FLOORED, Baryons, Bodies
from gce.cosmo.step import Moment, Piece, Step
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.sph import Gas
from gce.machine.primitives import atomic_add
from gce.machine.teamwork import shared_loop

_COOLING_GRAIN = 128


class Radiation(Piece):
    def __init__(self, step: Step) -> None:
        self.step, self._light = step, None
        if step.physics.ultraviolet and step.state.baryon_count:
            self._light = step.physics.ultraviolet.irradiation(at(step.clock.scale, TICKS / 2))
            step.timed("cooling")

    def update(self, now: Moment) -> None:
        step, state = self.step, self.step.state
        if step.physics.cooling and len(step.gas_groups):
            gas = state.bodies, state.baryons, state.gas, step.physics.table, step.clock, now, step.baryons
            if self._light is None:
                state.tallies[COOLED] += _cool(step.team, len(step.baryons), *gas, state.tallies)
            else:
                rules = self._light, step.physics.dense
                state.tallies[COOLED] += _irradiate(step.team, len(step.baryons), *gas, state.tallies, *rules)
            step.timed("cooling")


@shared_loop(_COOLING_GRAIN)
def _cool(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock,
    now: Moment, listed: Array, tallies: Array,
) -> int:  # fmt: skip
    """du/dt = -Λ_N ρ (the paper's section 3) over the step that ends, at the new density, ahead of the forces."""
    to_cgs, cooled = ENERGY_CGS / now.a**2, 0
    for particle in listed[first:end]:
        if bodies.kind[particle] != GAS:
            continue
        per_entropy, composition = to_cgs * gas.energy_per_entropy[particle], baryons.composition[particle]
        predicted = predicted_gain(bodies, baryons, clock, now, particle)
        energy = (baryons.entropy[particle] + predicted) * per_entropy
        if energy > node_energy(table, 0, composition):
            seconds = step_seconds(bodies, clock, now, particle)
            left, floor = cool(table, energy, gas.density[particle] * now.density_cgs, seconds, composition)
            set_entropy(bodies, baryons, gas, now, particle, before_the_kick(left / per_entropy, predicted))
            cooled += 1
            if floor:
                atomic_add(tallies, FLOORED, 1)
    return cooled


@shared_loop(_COOLING_GRAIN)
def _irradiate(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock,
    now: Moment, listed: Array, tallies: Array, light: Irradiation, dense: DenseGas,
) -> int:  # fmt: skip
    """As `_cool`, under a UV background and at any temperature."""
    to_cgs, cooled, floored = ENERGY_CGS / now.a**2, 0, 0
    for particle in listed[first:end]:
        if bodies.kind[particle] != GAS:
            continue
        per_entropy, density = to_cgs * gas.energy_per_entropy[particle], gas.density[particle] * now.density_cgs
        predicted = predicted_gain(bodies, baryons, clock, now, particle)
        energy = (baryons.entropy[particle] + predicted) * per_entropy
        if energy > 0.0:
            seconds = step_seconds(bodies, clock, now, particle)
            # The equation of state would undo any cooling below it, which is also the slowest to follow.
            is_held = len(dense.energies) > 0 and is_dense(dense, gas.density[particle], now.density_cgs)
            coldest = effective_energy(dense, density) if is_held else 0.0
            left, floor = evolve(light, table, energy, density, seconds, baryons.composition[particle], coldest)
            set_entropy(bodies, baryons, gas, now, particle, before_the_kick(left / per_entropy, predicted))
            cooled, floored = cooled + 1, floored + floor
    atomic_add(tallies, FLOORED, floored)
    return cooled
