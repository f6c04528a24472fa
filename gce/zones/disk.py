"""A disk as its solver sees it: one zone for each ring with gas. Masses are in Msun, times in Gyr, radii in kpc."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.machine.compiled import inlined
from gce.zones.gas_flows import Flow
from gce.zones.migration import Migration, Spread


class Law(NamedTuple):
    """Σ_SFR = factor Σ (Σ/pivot)^(slope - 1)/τ, with a factor and a slope for each stretch between the breaks."""

    breaks: Floats  # Msun/kpc², like the pivot and the threshold
    slopes: Floats
    factors: Floats
    pivot: float
    threshold: float

    def density_for(self, rate: Floats) -> Floats:
        """The gas at which τ Σ_SFR is `rate`."""
        at_breaks = self.factors[1:] * self.pivot * (self.breaks / self.pivot) ** self.slopes[1:]
        stretch = np.searchsorted(at_breaks, rate)
        return np.asarray(self.pivot * (rate / self.factors[stretch] / self.pivot) ** (1.0 / self.slopes[stretch]))


@inlined
def stretch_of(law: Law, density: float) -> int:
    stretch = 0
    while stretch < len(law.breaks) and density > law.breaks[stretch]:
        stretch += 1
    return stretch


class Disk(NamedTuple):
    """Arrays are those of a Zone, stacked by ring."""

    time: Floats
    areas: Floats
    initial_gas: Floats  # [ring, species]
    first_composition: Floats
    inflow: Floats
    inflow_composition: Floats
    formed: Floats
    gas_mass: Floats
    efficiency: Floats
    mass_loading: Floats
    enhancement: float
    law: Law
    flow: Flow
    central_rings: int  # these expel the gas that a prescribed history has no room for


@dataclass(frozen=True)
class DiskTrack:
    """A solved disk: the arrays of a Track, stacked by ring. `edges` also has the rings that only stars reach."""

    time: Floats
    run_steps: Ints  # which edges in time are those of the run's equal steps
    edges: Floats
    gas: Floats
    flows: Floats
    crossed: Floats  # [step, edge]: the gas that flowed inward
    born: Floats
    surviving: Floats
    spread: Spread
    migration: Migration
    mass_error: float

    @property
    def radius(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def ages(self) -> Floats:
        """Today, of each step's stars."""
        return np.asarray(self.time[-1] - (self.time[1:] + self.time[:-1]) / 2)
