"""Setting the entropy with which a gas particle ends its step."""

from gce.cosmo.background import TICKS, Clock
from gce.cosmo.state import Baryons, Bodies
from gce.cosmo.step import Moment
from gce.dynamics.sph import Gas
from gce.machine.compiled import inlined


@inlined
def predicted_gain(bodies: Bodies, baryons: Baryons, clock: Clock, now: Moment, particle: int) -> float:
    """The entropy that SPH is expected to add in the second half of the step."""
    return float(baryons.entropy_rate[particle] * (now.tick - bodies.begin[particle]) * (clock.span / TICKS / 2))


@inlined
def before_the_kick(reached: float, predicted: float) -> float:
    """The closing kick swaps the predicted heating for the new one, which may be none."""
    return max(reached - predicted, 0.5 * reached)


@inlined
def set_entropy(bodies: Bodies, baryons: Baryons, gas: Gas, now: Moment, particle: int, entropy: float) -> None:
    """And enter what that takes in the ledger."""
    lost = (baryons.entropy[particle] - entropy) * gas.energy_per_entropy[particle]
    baryons.removed[particle] += bodies.mass[particle] * lost / now.a
    baryons.entropy[particle] = entropy
