"""Halo, bulge and disks, each in equilibrium in the gravity of all."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats
from gce.cosmo.isolated import spheres
from gce.cosmo.isolated.cylinder import Cylinder, Pull
from gce.cosmo.isolated.gas_disk import EquationOfState, sample_gas, settled_gas
from gce.cosmo.isolated.stellar_disk import DISK_EDGE, exponential, layered, sample_stars

COMPONENTS = ("gas", "stars", "bulge", "halo")
_DISK_TOP = 4.0  # scale lengths
_RADII = 1000


class Halo(NamedTuple):
    m200: float
    r200: float
    concentration: float

    @property
    def mass(self) -> float:
        """With what lies beyond r200."""
        radii = self.r200 * np.geomspace(1e-6, spheres.REACH, 4 * _RADII)
        return float(spheres.enclosed(radii, spheres.nfw(radii, *self))[-1])

    @property
    def length(self) -> float:
        return self.r200 / self.concentration


class Bulge(NamedTuple):
    mass: float
    length: float


class StellarDisk(NamedTuple):
    mass: float
    length: float
    height: float
    toomre_q: float


class GasDisk(NamedTuple):
    mass: float
    length: float
    energy_at: EquationOfState


class Sample(NamedTuple):
    """A component's particles, which are of one mass."""

    position: Floats
    velocity: Floats
    misfit: float  # the share of its mass for which there is no equilibrium
    energy: Floats | float = 0.0


@dataclass(frozen=True)
class Galaxy:
    """A pair of particles attract with the larger of their softenings."""

    halo: Halo | None
    bulge: Bulge | None
    stars: StellarDisk | None
    gas: GasDisk | None
    softening: float
    halo_softening: float

    def sample(self, counts: dict[str, int], seed: int) -> dict[str, Sample]:
        """By component, in the order of COMPONENTS. The disks turn about +z, and no component has any momentum."""
        randoms = dict(zip(COMPONENTS, np.random.default_rng(seed).spawn(len(COMPONENTS)), strict=True))
        radii, larger = self._radii(), max(self.softening, self.halo_softening)
        dark = spheres.nfw(radii, *self.halo) if self.halo else np.zeros(_RADII)
        bulge = spheres.hernquist(radii, *self.bulge) if self.bulge else np.zeros(_RADII)
        of_halo = spheres.softened_pull(radii, dark, larger)
        of_spheres = of_halo + spheres.softened_pull(radii, bulge, self.softening)
        samples, disks = self._disks(radii, of_spheres, counts, randoms)
        on_bulge = of_spheres + spheres.softened_pull(radii, disks, self.softening)
        on_halo = spheres.softened_pull(radii, dark, self.halo_softening)
        on_halo += spheres.softened_pull(radii, bulge + disks, larger)
        for name, density, pull in (("bulge", bulge, on_bulge), ("halo", dark, on_halo)):
            if density.any():
                samples[name] = Sample(*spheres.sample_sphere(radii, density, pull, counts[name], randoms[name]))
        for sample in samples.values():
            sample.velocity[:] -= sample.velocity.mean(axis=0)
        return samples

    def _radii(self) -> Floats:
        lengths = [part.length for part in (self.halo, self.bulge, self.stars, self.gas) if part]
        edges = [DISK_EDGE * max(lengths[bool(self.halo) :], default=0.0)]
        edges += [self.halo.r200] if self.halo else []
        edges += [spheres.BULGE_EDGE * self.bulge.length] if self.bulge else []
        return np.geomspace(1e-3 * min(lengths), spheres.REACH * max(edges), _RADII)

    def _disks(
        self, radii: Floats, of_spheres: Floats, counts: dict[str, int], randoms: dict[str, np.random.Generator]
    ) -> tuple[dict[str, Sample], Floats]:
        """Their particles, and their density averaged over spheres."""
        stars, gas, samples = self.stars, self.gas, {}
        if not (longest := max((disk.length for disk in (stars, gas) if disk), default=0.0)):
            return {}, np.zeros(_RADII)
        grid = Cylinder(DISK_EDGE * longest, _DISK_TOP * longest, self.softening)
        pull = grid.pull_of_sphere(radii, of_spheres)
        stellar = gaseous = np.zeros_like(pull.inward)
        if stars:
            stellar = layered(grid, exponential(grid, stars.mass, stars.length), stars.height)
            pull = Pull(*np.add(pull, grid.pull_of(stellar)))
        if gas:
            gaseous = settled_gas(grid, exponential(grid, gas.mass, gas.length), pull, gas.energy_at)
            pull = Pull(*np.add(pull, grid.pull_of(gaseous)))
            position, velocity, energy, misfit = sample_gas(
                grid, gaseous, pull, gas.length, gas.energy_at, counts["gas"], randoms["gas"]
            )
            samples["gas"] = Sample(position, velocity, misfit, energy)
        if stars:
            samples["stars"] = Sample(
                *sample_stars(grid, stellar, pull, stars.length, stars.toomre_q, counts["stars"], randoms["stars"])
            )
        return samples, grid.spherical_mean(stellar + gaseous, radii)
