"""The softened gravity of matter that is symmetric about an axis and a plane."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import map_coordinates
from scipy.special import j0, j1, roots_legendre, spherical_jn

from gce.arrays import Floats
from gce.cosmo.units import GRAVITY
from gce.dynamics.clouds import CLOUD_PER_PLUMMER

_RINGS, _LAYERS, _WAVES = 200, 256, 300
_PHASE_PER_NODE = 3  # Gauss's rule integrates a wave of up to 4 radians for each of its nodes


class Pull(NamedTuple):
    """∂Φ/∂R and ∂Φ/∂z, as [ring, layer]."""

    inward: Floats
    downward: Floats


def _gauss(count: int, end: float) -> tuple[Floats, Floats]:
    nodes, weights = roots_legendre(count)
    return end * (nodes + 1) / 2, end * weights / 2


class Cylinder:
    """A grid of rings and layers, out to `radius` and up to `height`. Both crowd towards zero.

    Φ(R, z) = -2πG ∫dk J₀(kR) ∫dz' exp(-k |z - z'|) ∫ρ(R', z') J₀(kR') R' dR'. The integral over z' is a cosine
    series of a period that keeps the images out of reach, and softening multiplies each term by a cloud's transform.
    """

    def __init__(self, radius: float, height: float, softening: float) -> None:
        (self.radii, dr), (self.heights, self._dz) = _gauss(_RINGS, radius), _gauss(_LAYERS, height)
        self.areas = 2 * np.pi * self.radii * dr
        cloud = CLOUD_PER_PLUMMER * softening
        finest, reach = _PHASE_PER_NODE * np.array([_RINGS / radius, _LAYERS / height]), 2 * height + min(cloud, height)
        k, dk = (values[:, None] for values in _gauss(_WAVES, finest[0]))
        order = np.arange(int(finest[1] * reach / np.pi))
        kz = order * np.pi / reach
        size = np.hypot(k, kz) * cloud
        # Waves fade before the grid's limit, since a sharp end would ring.
        kept = 945 * spherical_jn(4, size) / size**4 * np.exp(-16 * ((k / finest[0]) ** 8 + (kz / finest[1]) ** 8))
        green = k * (1 - (-1.0) ** order * np.exp(-k * reach)) / (k**2 + kz**2) * np.where(order, 2, 1) / reach
        self._response = -GRAVITY * dk * green * kept
        self._j0, self._j0_slope = j0(k * self.radii), -k * j1(k * self.radii)
        phases = np.outer(kz, self.heights)
        self._cos, self._cos_slope = np.cos(phases), -kz[:, None] * np.sin(phases)

    def pull_of(self, density: Floats) -> Pull:
        waves = self._response * (self._j0 @ ((self.areas[:, None] * density * 2 * self._dz) @ self._cos.T))
        return Pull(self._j0_slope.T @ waves @ self._cos, self._j0.T @ waves @ self._cos_slope)

    def pull_of_sphere(self, radii: Floats, pull: Floats) -> Pull:
        distance = np.hypot(self.radii[:, None], self.heights)
        per_length = np.interp(distance, radii, pull / radii)
        return Pull(per_length * self.radii[:, None], per_length * self.heights)

    def column(self, values: Floats) -> Floats:
        """∫dz through both sides of the plane."""
        return np.asarray(values @ (2 * self._dz))

    def from_plane(self, values: Floats) -> Floats:
        """∫dz from the plane to each layer."""
        return np.asarray(cumulative_trapezoid(values, self.heights, initial=0))

    def at(self, values: Floats, radius: Floats, height: Floats) -> Floats:
        """Interpolated, and zero outside the grid."""
        ring = np.interp(radius, self.radii, np.arange(_RINGS), right=2 * _RINGS)
        layer = np.interp(np.abs(height), self.heights, np.arange(_LAYERS), right=2 * _LAYERS)
        return np.asarray(map_coordinates(values, [ring, layer], order=1))

    def spherical_mean(self, density: Floats, radii: Floats) -> Floats:
        cosines, weights = _gauss(96, 1.0)
        return self.at(density, np.outer(radii, np.sqrt(1 - cosines**2)), np.outer(radii, cosines)) @ weights
