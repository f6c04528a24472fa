"""A box with galaxies of known mass, shape and size."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gce.arrays import Floats
from gce.cosmo.snapshot import DARK, GAS, STAR, Snapshot
from gce.inputs.solar import load_solar
from gce.species import HE, METALS
from validation.experiments import lattice

_BOX, _H, _STAR_MASS, _DARK_MASS, _HALO_PARTICLES = 7000.0, 0.7, 1e-3, 0.1, 500  # Ω_m = 0.3


class Planted(NamedTuple):
    """A Plummer sphere or an exponential disk, of scale `size` in kpc."""

    shape: str
    stars: int
    size: float
    centre: tuple[float, float, float]

    @property
    def stellar_mass(self) -> float:
        return self.stars * _STAR_MASS * 1e10 / _H

    @property
    def halo_mass(self) -> float:
        return self.stellar_mass + _HALO_PARTICLES * _DARK_MASS * 1e10 / _H


PLANTED = (
    Planted("spheroid", 8000, 2.0, (6999.0, 0.5, 3500.0)),
    Planted("disk", 4000, 3.0, (2100.0, 2100.0, 2100.0)),
    Planted("spheroid", 600, 1.0, (4900.0, 4900.0, 6999.9)),
)


def petrosian_of(sphere: Planted) -> Floats:
    """r_P, r50 and r90 of a Plummer sphere, of which R²/(R² + size²) lies within R on the sky."""

    def within(radius: float) -> float:
        return radius**2 / (radius**2 + 1)

    petrosian = brentq(lambda r: (within(1.25 * r) - within(0.8 * r)) / (1.25**2 - 0.8**2) / within(r) - 0.2, 0.1, 10)
    shares = np.array([0.5, 0.9]) * within(2 * petrosian)
    return sphere.size * np.array([petrosian, *np.sqrt(shares / (1 - shares))])


def planted_box() -> Snapshot:
    """At z = 0. The stars are solar and were born at z = 4; a lattice of dark matter fills the rest."""
    random, stars, speeds, haloes = np.random.default_rng(1), [], [], []
    for galaxy in PLANTED:
        directions = random.standard_normal((galaxy.stars, 3))
        directions[:, 2] *= 1.0 if galaxy.shape == "spheroid" else 0.05
        directions /= np.linalg.norm(directions, axis=1)[:, None]
        velocity = 100 * random.standard_normal((galaxy.stars, 3))
        radius = (random.uniform(size=galaxy.stars) ** (-2 / 3) - 1) ** -0.5
        if galaxy.shape == "disk":
            radius, velocity = (
                random.gamma(2, size=galaxy.stars),
                0.2 * velocity + 200 * np.cross([0, 0, 1], directions),
            )
        stars.append(galaxy.centre + directions * (np.minimum(radius, 100) * galaxy.size * _H)[:, None])
        speeds.append(velocity + 300)
        haloes.append(galaxy.centre + 15 * random.standard_normal((_HALO_PARTICLES, 3)))
    position = np.vstack([*stars, *haloes, lattice(30, 30, 30) * _BOX / 30])
    count, total = sum(galaxy.stars for galaxy in PLANTED), len(position)
    is_star = np.arange(total) < count
    return Snapshot(
        1.0, np.full(3, _BOX), np.where(is_star, STAR, DARK).astype(np.int8), np.arange(total) + 1,
        np.where(is_star, _STAR_MASS, _DARK_MASS), position, np.vstack([*speeds, np.zeros((total - count, 3))]),
        np.zeros(count), np.tile(load_solar("ag89").fractions, (count, 1)), np.full(count, 0.2),
        header={"HubbleParam": _H, "Omega0": 0.3},
    )  # fmt: skip


class PlantedZoom(NamedTuple):
    """A tilted disk in an isothermal halo at the box's corner. Lengths are in physical kpc, and masses in Msun."""

    scale: float = 1.0  # a
    speed: float = 180.0  # km/s: the halo's circular speed, at which the disk turns
    scale_length: float = 3.0
    gradient: float = -0.04  # dex/kpc of every metal, from solar at the centre
    sfr: float = 2.0  # Msun/yr
    stars: int = 6000
    gas: int = 3000
    intruders: int = 0  # coarse particles 100 kpc from the centre; the others lie from 600 kpc out

    @property
    def pole(self) -> Floats:
        return np.array([2.0, -1.0, 2.0]) / 3

    @property
    def r200(self) -> float:
        """V/10H, since the baryons weigh next to nothing."""
        return self.speed / (10 * 0.1 * _H * np.sqrt(0.3 / self.scale**3 + 0.7))

    def snapshot(self) -> Snapshot:
        """A tenth of the gas forms no stars and is primordial, and a hundred more particles are a wind."""
        random, sun, a = np.random.default_rng(2), load_solar("ag89"), self.scale
        gas, baryons, dark, coarse = self.gas + 100, self.gas + 100 + self.stars, 6000, 500 + self.intruders
        radius, angle = random.gamma(2, self.scale_length, baryons), random.uniform(0, 2 * np.pi, baryons)
        first = np.array([1.0, 2.0, 0.0]) / np.sqrt(5)
        outward = np.outer(np.cos(angle), first) + np.outer(np.sin(angle), np.cross(self.pole, first))
        disk = radius[:, None] * outward + np.outer(random.normal(0, 0.3, baryons), self.pole)
        around = random.standard_normal((dark + coarse, 3))
        around /= np.linalg.norm(around, axis=1)[:, None]
        distance = np.r_[np.linspace(0, 400, dark + 1)[1:], [100.0] * self.intruders, np.linspace(600, 1200, 500)]
        velocity = np.vstack([self.speed * np.cross(self.pole, outward), np.zeros((dark + coarse, 3))]) + 100
        particle = self.speed**2 * 400 / dark / 4.3009e-6
        mass = np.r_[np.full(baryons, 1e4), np.full(dark, particle), np.resize([8, 64], coarse) * particle]
        mass[-500:] *= (0.3 * 277.54 * _BOX**3 / _H - mass[:-500].sum()) / mass[-500:].sum()  # to the mean density
        kind = np.r_[np.repeat([GAS, STAR, DARK], [gas, self.stars, dark]), np.resize([2, 5], coarse)]

        forming = np.arange(baryons) < 0.9 * self.gas
        wind = (np.arange(baryons) >= self.gas) & (kind[:baryons] == GAS)
        composition = np.tile(sun.fractions, (baryons, 1))
        composition[:, METALS] *= (10 ** (self.gradient * radius) * (forming | (kind[:baryons] == STAR)))[:, None]
        composition[:, HE] += 1 - composition.sum(axis=1)
        return Snapshot(
            a, np.full(3, _BOX), kind.astype(np.int8), np.arange(len(kind)) + 1, mass * _H / 1e10,
            np.vstack([disk, around * distance[:, None]]) * _H / a, velocity * a, np.zeros(baryons), composition,
            np.linspace(0.2, a, baryons), header={"HubbleParam": _H, "Omega0": 0.3},
            gas_extras={"StarFormationRate": forming * self.sfr / forming.sum(), "WindAge": 0.01 * wind},
        )  # fmt: skip
