"""The softening of each kind of particle, and how a cap on its physical length shrinks it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.snapshot import DARK
from gce.cosmo.state import State
from gce.machine.ranks import ALONE, Ranks


@dataclass(frozen=True)
class Softenings:
    """Comoving and Plummer-equivalent. Coarse particles are the collisionless ones of another type than DARK."""

    baryons: float
    dark: float
    coarse: float | None = None  # for all of them; otherwise by mass
    per_mass: float = 0.0  # of a coarse particle, over the cube root of its mass
    largest: float = math.inf  # that the mesh allows
    max_physical: float = math.inf  # of the baryons

    def at(self, a: float) -> "Softenings":
        """The cap shrinks the baryons' and the dark matter's in proportion. Coarse particles stay as they are."""
        factor = min(self.max_physical / (a * self.baryons), 1.0) if self.baryons else 1.0
        return replace(self, baryons=self.baryons * factor, dark=self.dark * factor)

    @property
    def smallest(self) -> float:
        return min(self.baryons, self.dark, self.coarse or math.inf)

    def by_particle(self, state: State) -> Floats:
        """Empty if all particles have the smallest."""
        kind, first = state.bodies.kind, state.baryon_count
        coarse = first + np.flatnonzero(kind[first:] != DARK)
        if self.baryons == self.dark and not len(coarse):
            return np.zeros(0)
        lengths = np.repeat([self.baryons, self.dark], [first, len(kind) - first])
        by_mass = np.clip(self.per_mass * np.cbrt(state.bodies.mass[coarse]), self.dark, self.largest)
        lengths[coarse] = self.coarse or by_mass
        return lengths if lengths.max() > self.smallest else np.zeros(0)


def fine_mass(kind: Array, masses: Floats, ranks: Ranks = ALONE) -> float | None:
    """Among collisionless particles, the mass of the fine ones, if there are heavier ones of another type."""
    is_fine = kind == DARK
    if not ranks.any(is_fine.any()) or not ranks.any(not is_fine.all()):
        return None
    medians = ranks.gathered(np.array(np.median(masses[is_fine]) if is_fine.any() else np.nan))
    mass = float(np.nanmedian(medians))
    return mass if ranks.any((masses[~is_fine] > mass).any()) else None
