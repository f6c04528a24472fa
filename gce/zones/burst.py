"""One burst of stars in the continuum."""

import numpy as np

from gce.arrays import Floats
from gce.chemistry.budget import budget_error
from gce.chemistry.ejecta import deliver
from gce.machine.compiled import leaf
from gce.species import N_SPECIES, total_mass
from gce.stars.response import SNIA_COUNT, SNII_COUNT
from gce.zones.zone import FORMED, N_FLOWS, RETURNED, SNIA, SNII, Track


def solve_burst(outputs: Floats, birth: Floats, mass: float, time: Floats) -> Track:
    """From what one Msun has ejected by each time."""
    totals = mass * outputs
    steps = np.diff(totals, axis=0)
    gas, waiting = np.zeros((len(time), len(birth))), np.zeros(len(birth))
    _accumulate(steps.copy(), gas, waiting)
    flows = np.zeros((len(steps), N_FLOWS))
    flows[0, FORMED] = mass
    flows[:, RETURNED] = steps[:, :N_SPECIES].sum(axis=1)
    flows[:, [SNII, SNIA]] = steps[:, [SNII_COUNT, SNIA_COUNT]]
    ejected, returned = totals[-1, : len(birth)], total_mass(totals[-1])
    surviving = mass - returned
    error = budget_error(mass * birth, ejected - returned * birth, gas[-1] + waiting + surviving * birth)
    return Track(time, gas, flows, birth[None], np.array([surviving]), 0.0, error)


@leaf
def _accumulate(ejecta: Floats, gas: Floats, waiting: Floats) -> None:
    """A running sum, except that net and constant yields can be negative and may have to wait."""
    for step in range(len(ejecta)):
        for i in range(len(waiting)):
            gas[step + 1, i] = gas[step, i]
        deliver(gas[step + 1], ejecta[step], waiting)
