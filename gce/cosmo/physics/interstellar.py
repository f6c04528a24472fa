"""The effective equation of state: dense gas is held up by supernovae that no particle resolves."""

from gce.arrays import Array
from gce.cosmo.background import Clock
from gce.cosmo.dense_gas import DenseGas, effective_energy, is_dense
from gce.cosmo.physics.heat import before_the_kick, predicted_gain, set_entropy
from gce.cosmo.snapshot import GAS
from gce.cosmo.state import Baryons, Bodies
from gce.cosmo.step import Moment, Piece
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.sph import Gas
from gce.machine.teamwork import LIGHT_GRAIN, shared_loop


class Interstellar(Piece):
    def update(self, now: Moment) -> None:
        step, state, dense = self.step, self.step.state, self.step.physics.dense
        if len(dense.energies) and len(step.gas_groups):
            gas = state.bodies, state.baryons, state.gas
            _hold_up(step.team, len(step.baryons), *gas, dense, step.clock, now, step.baryons)
            step.timed("cooling")


@shared_loop(LIGHT_GRAIN)
def _hold_up(
    first: int, end: int, _: int, bodies: Bodies, baryons: Baryons, gas: Gas, dense: DenseGas, clock: Clock,
    now: Moment, listed: Array,
) -> None:  # fmt: skip
    for particle in listed[first:end]:
        if bodies.kind[particle] != GAS or not is_dense(dense, gas.density[particle], now.density_cgs):
            continue
        per_entropy = gas.energy_per_entropy[particle]
        floor = effective_energy(dense, gas.density[particle] * now.density_cgs) * now.a**2 / ENERGY_CGS / per_entropy
        entropy = before_the_kick(floor, predicted_gain(bodies, baryons, clock, now, particle))
        if entropy > baryons.entropy[particle]:
            set_entropy(bodies, baryons, gas, now, particle, entropy)
