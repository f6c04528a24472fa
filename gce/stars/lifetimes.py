"""Stellar lifetimes by mass and metallicity."""

from dataclasses import dataclass

import numpy as np

from gce.arrays import Floats


@dataclass(frozen=True)
class Lifetimes:
    """For each of the increasing `metallicities`, increasing masses and their falling lifetimes in Gyr."""

    metallicities: Floats
    curves: tuple[tuple[Floats, Floats], ...]

    def lifetime(self, mass: Floats, z: float) -> Floats:
        """Log-log in mass, with the end slopes continued; log-log in Z, with the edges held."""
        log_z = np.log(np.maximum(self.metallicities, 1e-10))
        log_lifetime = np.zeros(np.shape(mass))
        for unit, (masses, lifetimes) in zip(np.eye(len(log_z)), self.curves, strict=True):
            weight = np.interp(np.log(max(z, 1e-10)), log_z, unit)
            if weight > 0:
                log_lifetime += weight * _continued(np.log(mass), np.log(masses), np.log(lifetimes))
        return np.exp(log_lifetime)

    def turnoff(self, age: Floats, z: float) -> Floats:
        """The mass of the stars that die at each (positive) age."""
        masses = np.unique(np.concatenate([masses for masses, _ in self.curves]))[::-1]
        log_mass = _continued(np.log(age), np.log(self.lifetime(masses, z)), np.log(masses))
        return np.exp(np.minimum(log_mass, 20.0))


def _continued(x: Floats, nodes: Floats, values: Floats) -> Floats:
    """Linear interpolation that continues the first and last segments."""
    right = np.clip(np.searchsorted(nodes, x), 1, len(nodes) - 1)
    slope = (values[right] - values[right - 1]) / (nodes[right] - nodes[right - 1])
    return np.asarray(values[right] + slope * (x - nodes[right]))
