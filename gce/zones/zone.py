"""One well-mixed zone as its two solvers see it. Masses are in Msun and times in Gyr."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.machine.compiled import inlined, leaf
from gce.species import total_mass

# Columns of Track.flows: masses and numbers of supernovae in each step.
FORMED, INFLOW, OUTFLOW, RETURNED, SNII, SNIA = range(6)
N_FLOWS = 6


class Zone(NamedTuple):
    """Of inflow, star formation and gas mass, two are given and one follows. An empty array is not given."""

    time: Floats  # edges of the steps
    initial_mass: float
    initial_composition: Floats
    inflow: Floats  # mass in each step
    inflow_composition: Floats  # a row for each step, or one for all
    formed: Floats  # mass in each step; without it the law applies
    gas_mass: Floats  # at each edge
    efficiency: Floats  # the law's star formation rate per gas mass at `pivot`, in each step
    pivot: float
    law_index: float
    threshold: float  # gas mass
    mass_loading: Floats  # in each step
    enhancement: float

    @property
    def first_composition(self) -> Floats:
        return self.initial_composition if self.initial_mass > 0 else self.inflow_composition[0]

    def supplied(self, initial_gas: Floats, flows: Floats) -> Floats:
        """The mass of each species that has entered the zone."""
        inflow = flows[:, INFLOW] if len(self.inflow_composition) > 1 else flows[:, INFLOW].sum(keepdims=True)
        return np.asarray(initial_gas + np.einsum("s,si->i", inflow, self.inflow_composition))


@dataclass(frozen=True)
class Track:
    """A solved zone. `born` and `surviving` are by step of birth; `particle_mass` is 0 in the continuum."""

    time: Floats
    gas: Floats  # [edge, species]
    flows: Floats
    born: Floats
    surviving: Floats
    particle_mass: float
    mass_error: float

    @property
    def gas_mass(self) -> Floats:
        return total_mass(self.gas)

    @property
    def stellar_mass(self) -> Floats:
        return np.maximum(np.concatenate([[0.0], np.cumsum(self.flows[:, FORMED] - self.flows[:, RETURNED])]), 0.0)


@inlined
def inflowing(zone: Zone, step: int, species: int) -> float:
    return float(zone.inflow_composition[min(step, len(zone.inflow_composition) - 1), species])


@leaf
def law_exponent(zone: Zone, step: int, gas_mass: float) -> float:
    """(1 + η) Ψ Δt/M, with Ψ = efficiency × M (M/pivot)^(k - 1) (Schmidt 1959)."""
    rate = zone.efficiency[step] * (1.0 + zone.mass_loading[step])
    if zone.law_index != 1.0:
        rate *= (gas_mass / zone.pivot) ** (zone.law_index - 1.0)
    return float(rate * (zone.time[step + 1] - zone.time[step]))


NOT_GIVEN: Floats = np.empty(0)


def closed_zone(time: Floats, mass: float, composition: Floats, formed: Floats) -> Zone:
    return Zone(
        time=time, initial_mass=mass, initial_composition=composition, inflow=np.zeros(len(formed)),
        inflow_composition=composition[None], formed=formed, gas_mass=NOT_GIVEN, efficiency=np.zeros(len(formed)),
        pivot=1.0, law_index=1.0, threshold=0.0, mass_loading=np.zeros(len(formed)), enhancement=1.0,
    )  # fmt: skip
