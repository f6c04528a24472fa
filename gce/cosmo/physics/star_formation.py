"""Star formation in dense, converging gas."""

import math

from gce.arrays import Array
from gce.chemistry.draws import FORMATION, return_threshold, uniform
from gce.constants import GYR, NEWTON
from gce.cooling.rates import CoolingTable
from gce.cooling.thermal import cooling_time
from gce.cosmo.background import Clock, at
from gce.cosmo.physics.restitution import RELEASE_GAP
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import Baryons, Bodies
from gce.cosmo.step import Moment, Piece
from gce.cosmo.units import ENERGY_CGS
from gce.dynamics.sph import Gas
from gce.machine.compiled import leaf


class StarFormation(Piece):
    def close(self, now: Moment) -> None:
        step, state, physics = self.step, self.step.state, self.step.physics
        if len(step.gas_groups) and math.isfinite(physics.threshold):
            rule = physics.threshold, physics.efficiency, physics.cooling
            _form_stars(state.bodies, state.baryons, state.gas, physics.table, step.clock, now, rule, step.baryons)
            step.timed("chemistry")


@leaf
def _form_stars(
    bodies: Bodies, baryons: Baryons, gas: Gas, table: CoolingTable, clock: Clock, now: Moment,
    rule: tuple[float, float, bool], listed: Array,
) -> None:  # fmt: skip
    """p = 1 - exp(-c Δt/t_g), with t_g = max(t_dyn, t_cool) (the paper's section 2.1); without cooling, t_dyn."""
    threshold, efficiency, cooling = rule
    for particle in listed:
        density = gas.density[particle] * now.density_cgs
        if not (density > threshold and bodies.kind[particle] == GAS and gas.divergence[particle] + 3 * now.hubble < 0):
            continue
        energy, composition = (
            baryons.entropy[particle] * gas.energy_per_entropy[particle],
            baryons.composition[particle],
        )
        timescale = 1.0 / math.sqrt(4 * math.pi * NEWTON * density)
        if cooling:
            timescale = max(timescale, cooling_time(table, energy * ENERGY_CGS / now.a**2, density, composition))
        seconds = (now.time - at(clock.time, bodies.begin[particle])) * GYR
        if uniform(now.seed, FORMATION, bodies.ids[particle], now.draw) < -math.expm1(
            -efficiency * seconds / timescale
        ):
            bodies.kind[particle] = STAR
            baryons.birth[particle], baryons.released[particle] = now.time, 0.0
            baryons.due[particle] = now.time + RELEASE_GAP
            baryons.threshold[particle] = return_threshold(now.seed, bodies.ids[particle], now.draw, False)
            baryons.formed[particle] += bodies.mass[particle]
            baryons.removed[particle] += bodies.mass[particle] * energy / now.a
