"""Radiative cooling of the active gas."""

from gce.arrays import Array
from gce.constants import GYR
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import cool, node_energy
from gce.cosmo.background import TICKS, Clock, at
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import COOLED, FLOORED, Baryons, Bodies
from gce.cosmo.step import Moment, Piece
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.sph import Gas
from gce.machine.primitives import atomic_add
from gce.machine.teamwork import shared_loop

_COOLING_GRAIN = 128


class Radiation(Piece):
    def update(self, now: Moment) -> None:
        step, state = self.step, self.step.state
        if step.physics.cooling and len(step.gas_groups):
            gas = state.bodies, state.baryons, state.gas, step.physics.table, step.clock, now, step.baryons
            state.tallies[COOLED] += _cool(step.team, len(step.baryons), *gas, state.tallies)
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
