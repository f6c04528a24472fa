"""A solved ring."""

from dataclasses import dataclass

import numpy as np

from gce.arrays import Floats, Ints
from gce.models.disk.geometry import CLOUDS, DIFFUSE, HALO
from gce.models.zones.zone import Track


@dataclass(frozen=True)
class RingTrack:
    """`disk` is the disk as a zone, with diffuse gas and clouds together; `edges` picks the run's own steps."""

    disk: Track
    edges: Ints
    phases: Floats  # [edge, kind of gas]: masses
    halo_stars: Floats  # mass at each edge

    @classmethod
    def of(
        cls, time: Floats, edges: Ints, gas: Floats, flows: Floats, halo_flows: Floats, born: Floats,
        surviving: Floats, particle_mass: float, mass_error: float,
    ) -> "RingTrack":  # fmt: skip
        """From gas[edge, kind, species], and the halo's net star formation in each step."""
        disk = Track(time, gas[:, DIFFUSE] + gas[:, CLOUDS], flows, born, surviving, particle_mass, mass_error)
        phases = gas[:, [HALO, DIFFUSE, CLOUDS]].sum(axis=2)
        return cls(disk, edges, phases, np.concatenate([[0.0], np.cumsum(halo_flows)]))
