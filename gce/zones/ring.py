"""One ring of the disk of Mollá & Díaz (2005), as its two solvers see it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.machine.compiled import leaf
from gce.species import total_mass
from gce.zones.zone import Track

# The three kinds of gas in a ring.
HALO, DIFFUSE, CLOUDS = range(3)


class Ring(NamedTuple):
    """Rates are per Gyr for masses in Msun."""

    radius: float  # kpc
    area: float  # pc²
    mass: float  # all of it halo gas at the start
    infall: float  # 1/τ
    halo_stars: float  # K
    clouds: float  # μ
    collisions: float  # H
    massive_stars: float  # ε_a


@leaf
def loss_rates(ring: Ring, halo: float, diffuse: float, clouds: float, massive: float) -> tuple[float, float, float]:
    """K √g_H, μ √g and H c + ε_a s (Mollá & Díaz 2005): the shares of halo gas, diffuse gas and clouds used a Gyr."""
    return (
        ring.halo_stars * np.sqrt(halo),
        ring.clouds * np.sqrt(diffuse),
        ring.collisions * clouds + ring.massive_stars * max(massive, 0.0),
    )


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
        phases = total_mass(gas)
        return cls(disk, edges, phases, np.concatenate([[0.0], np.cumsum(halo_flows)]))
