"""A galaxy's gas: which of it forms stars, how fast, and how rich in oxygen it is."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from gce.analysis.morphology import Frame, equal_bins, rotational_share
from gce.analysis.physical import Physical
from gce.arrays import Array, Floats
from gce.constants import HYDROGEN_MASS, KPC, SOLAR_MASS
from gce.cosmo.snapshot import GAS
from gce.species import H
from gce.stars.solar import SolarScale

# What stands in where a file has no star formation rates.
YOUNG = 0.1  # Gyr
DENSE = 0.1  # hydrogen atoms per cm³
_NEIGHBOURS, _FEWEST_ROTATING = 32, 4
GRADIENT_COLUMNS = ("log_OH_gas_gradient", "log_OH_gas_gradient_err", "log_OH_gas_centre")


class Gas(NamedTuple):
    """In Msun, and in physical kpc from the galaxy's centre and km/s."""

    mass: Floats
    offset: Floats
    velocity: Floats
    composition: Floats  # NaN for what the file does not state
    sfr: Floats  # Msun/yr; NaN if the file has none
    weight: Floats  # in an abundance: the rate, or else the mass if it is dense

    def log_oh(self, solar: SolarScale, rows: Array | slice = slice(None)) -> float:
        """12 + log(O/H) of the star-forming gas, weighted as its emission lines would be."""
        if not self.weight[rows].any():
            return np.nan
        return float(solar.log_epsilon(np.average(self.composition[rows], axis=0, weights=self.weight[rows]), "O"))

    def gradient(self, frame: Frame, solar: SolarScale) -> tuple[float, float, float]:
        """The slope in dex/kpc, its error and the central value of a line through rings of star-forming gas.

        The rings have equally many particles. The outermost tenth, where satellites lie, is left out.
        """
        radii, forming = frame.place(self.offset)[0], np.flatnonzero(self.weight > 0)
        inner = forming[np.argsort(radii[forming])[: 9 * len(forming) // 10]]
        rings = [inner[rows] for rows in equal_bins(radii[inner])]
        oxygen = [self.log_oh(solar, ring) for ring in rings]
        if len(rings) < 3 or not np.isfinite(oxygen).all():
            return np.nan, np.nan, np.nan
        middles = [np.average(radii[ring], weights=self.weight[ring]) for ring in rings]
        (slope, centre), covariance = np.polyfit(middles, oxygen, 1, cov=True)
        return float(slope), float(np.sqrt(covariance[0, 0])), float(centre)

    def rotation(self) -> float:
        """κ_rot of the star-forming gas, about its own axis."""
        if (forming := self.weight > 0).sum() < _FEWEST_ROTATING:
            return np.nan
        return rotational_share(self.offset[forming], self.velocity[forming], self.mass[forming])


class GasReader:
    def __init__(self, physical: Physical) -> None:
        self._physical = physical

    def around(self, centre: Floats, rows: Array) -> Gas:
        physical, snapshot = self._physical, self._physical.snapshot
        masses, composition = physical.masses[rows], physical.composition(rows, GAS)
        if snapshot.sfr is None:
            sfr, weight = np.full(len(rows), np.nan), masses * (self._densities(rows) * composition[:, H] > DENSE)
        else:
            sfr = weight = snapshot.sfr[rows]
        return Gas(masses, physical.offsets(rows, centre), physical.velocities(rows), composition, sfr, weight)

    @cached_property
    def _tree(self) -> cKDTree:
        return self._physical.tree_of(self._physical.gas)

    def _densities(self, rows: Array) -> Floats:
        """In hydrogen masses per cm³, within the sphere of the nearest neighbours."""
        physical = self._physical
        if not len(rows) or len(physical.gas) < _NEIGHBOURS:
            return np.zeros(len(rows))
        distances, nearest = self._tree.query(physical.positions[rows], _NEIGHBOURS)
        volumes = 4 * np.pi / 3 * (np.maximum(distances[:, -1] * physical.kpc, 1e-9) * KPC) ** 3
        return np.asarray(physical.masses[physical.gas[nearest]].sum(axis=1) * SOLAR_MASS / HYDROGEN_MASS / volumes)
