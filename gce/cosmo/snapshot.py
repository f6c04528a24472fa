"""Particles at one moment, as initial conditions and snapshots hold them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gce.arrays import Array, Floats
from gce.machine.ranks import ALONE, Ranks

# GADGET's particle types; 2, 3 and 5 are collisionless like 1.
GAS, DARK, STAR = 0, 1, 4
_OF_ALL, _OF_BARYONS = ("kind", "ids", "mass", "position", "velocity"), ("energy", "composition", "birth")


@dataclass
class Snapshot:
    """In GADGET's units, with velocities dx/dτ. Baryons come first, and only they have the last three arrays.

    `time` is a if the box is `expanding`, and otherwise in code units. A star's `birth` is such a time too.
    """

    time: float
    box: Floats | None
    kind: Array
    ids: Array
    mass: Floats
    position: Floats
    velocity: Floats
    energy: Floats  # physical, per unit mass
    composition: Floats
    birth: Floats
    expanding: bool = True
    header: dict[str, float | str] = field(default_factory=dict)
    gas_extras: dict[str, Floats] = field(default_factory=dict)  # by baryon, under their names in the file
    ranks: Ranks = ALONE  # of which this one holds a share

    @property
    def baryons(self) -> int:
        return len(self.energy)

    @property
    def scale(self) -> float:
        return self.time if self.expanding else 1.0

    def wrapped(self) -> Floats:
        if self.box is None:
            return self.position
        inside = self.position % self.box
        return np.where(inside < self.box, inside, 0.0)

    def gathered(self) -> "Snapshot":
        """With every particle on the first rank."""
        return self._dealt(lambda count: np.zeros(count, int))

    def spread(self) -> "Snapshot":
        """With each rank's particles dealt out evenly."""
        return self._dealt(lambda count: np.arange(count) * self.ranks.count // max(count, 1))

    def without_particles(self) -> "Snapshot":
        return self._with_arrays(lambda array, _: array[:0])

    def _dealt(self, owners: Callable[[int], Array]) -> "Snapshot":
        if self.ranks.count == 1:
            return self
        first = self.baryons
        baryons, others = (self.ranks.post(owners(count)) for count in (first, len(self.mass) - first))

        def moved(array: Array, has_all: bool) -> Array:
            return np.concatenate(
                [baryons.send(array[:first]), others.send(array[first:])] if has_all else [baryons.send(array)]
            )

        return self._with_arrays(moved)

    def _with_arrays(self, change: Callable[[Array, bool], Array]) -> "Snapshot":
        """`change` is told whether the array is of all particles."""
        arrays: dict[str, Any] = {name: change(getattr(self, name), name in _OF_ALL) for name in _OF_ALL + _OF_BARYONS}
        return replace(self, **arrays, gas_extras={name: change(one, False) for name, one in self.gas_extras.items()})
