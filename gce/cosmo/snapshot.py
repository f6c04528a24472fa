"""Particles at one moment, as initial conditions and snapshots hold them."""

from dataclasses import dataclass, field

import numpy as np

from gce.arrays import Array, Floats

# GADGET's particle types; 2, 3 and 5 are collisionless like 1.
GAS, DARK, STAR = 0, 1, 4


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
