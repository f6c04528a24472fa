"""Measures of one galaxy's stars. Offsets are from its centre, as [star, axis]."""

from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats

_PETROSIAN_RATIO, _PETROSIAN_APERTURE = 0.2, 2.0


def densest_point(points: Floats, masses: Floats) -> Floats:
    """The centre of mass of a sphere that shrinks until a tenth of the points are left."""
    fewest = max(len(points) // 10, 16)
    while True:
        centre = np.average(points, axis=0, weights=masses)
        if len(points) <= fewest:
            return np.asarray(centre)
        inner = np.argsort(((points - centre) ** 2).sum(axis=1))[: int(0.8 * len(points))]
        points, masses = points[inner], masses[inner]


def rotational_share(offsets: Floats, velocities: Floats, masses: Floats) -> float:
    """κ_rot of Sales et al. (2012): the share of kinetic energy in rotation about the spin axis; 1/3 if isotropic."""
    velocities = velocities - np.average(velocities, axis=0, weights=masses)
    momenta = np.cross(offsets, velocities)
    spin, energy = masses @ momenta, masses @ (velocities**2).sum(axis=1)
    if not spin.any():
        return 0.0
    axis = spin / np.linalg.norm(spin)
    squared = np.maximum((offsets**2).sum(axis=1) - (offsets @ axis) ** 2, 1e-30)
    return float(masses @ ((momenta @ axis) ** 2 / squared) / energy)


def petrosian_radii(offsets: Floats, masses: Floats) -> Floats:
    """r_P, r50 and r90 as the SDSS defines them, in mass, averaged over the views along the three axes.

    At r_P the surface density between 0.8 and 1.25 r is 0.2 of the mean within r. r50 and r90 hold those
    shares of the mass within 2 r_P.
    """
    views = []
    for plane in ([0, 1], [0, 2], [1, 2]):
        radii = np.maximum(np.linalg.norm(offsets[:, plane], axis=1), 1e-12)
        order = np.argsort(radii)
        radii, enclosed = radii[order], np.cumsum(masses[order])
        # Inside the tenth of the stars nearest the centre, the ratio is noise.
        trial = np.geomspace(radii[max(len(radii) // 10, min(len(radii) - 1, 8))], 1.3 * radii[-1], 400)
        inner, middle, outer = (np.interp(factor * trial, radii, enclosed) for factor in (0.8, 1.0, 1.25))
        radius = trial[np.argmax((outer - inner) / (1.25**2 - 0.8**2) / middle < _PETROSIAN_RATIO)]
        flux = np.interp(_PETROSIAN_APERTURE * radius, radii, enclosed)
        views.append([radius, *np.interp([0.5 * flux, 0.9 * flux], enclosed, radii)])
    return np.asarray(np.mean(views, axis=0))


def half_mass_radius(radii: Floats, masses: Floats) -> float:
    order = np.argsort(radii)
    return float(np.interp(masses.sum() / 2, np.cumsum(masses[order]) - masses[order] / 2, radii[order]))


class Frame(NamedTuple):
    """The rows of `axes` are two directions in a disk's plane, and its pole. It moves with `velocity`."""

    axes: Floats
    velocity: Floats

    def place(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Radii in the plane, and heights above it."""
        x, y, z = self.axes @ offsets.T
        return np.hypot(x, y), z


def disk_frame(offsets: Floats, velocities: Floats, masses: Floats) -> Frame:
    """The pole is along the spin; without one, along the shortest axis."""
    velocity = np.average(velocities, axis=0, weights=masses)
    pole = masses @ np.cross(offsets, velocities - velocity)
    if not np.linalg.norm(pole) > 0:
        pole = np.linalg.eigh(offsets.T * masses @ offsets)[1][:, 0]
    first = np.cross(np.eye(3)[np.abs(pole).argmin()], pole)
    axes = np.array([first, np.cross(pole, first), pole])
    return Frame(axes / np.linalg.norm(axes, axis=1)[:, None], velocity)


def equal_bins(values: Floats) -> list[Array]:
    """Up to twelve bins of equally many particles, in order of `values`."""
    return np.array_split(np.argsort(values), int(np.clip(len(values) // 20, 1, 12)))
