"""A box with galaxies of known mass, shape and size."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gce.arrays import Floats
from gce.cosmo.snapshot import DARK, STAR, Snapshot
from gce.inputs.solar import load_solar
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
