"""Periodic gravity by Ewald summation, in float64 and independent of the tree and the mesh."""

import itertools

import numpy as np
from scipy.special import erfc

from gce.arrays import Floats


def softened_force(distance: Floats, softening: float) -> Floats:
    """Force over distance of a unit mass spread as (1 - r²/s²)³, with s = 315/128 Plummer lengths."""
    size = 315 / 128 * softening
    enclosed = (np.polynomial.Polynomial([1, 0, -1]) ** 3 * np.polynomial.Polynomial([0, 0, 1])).integ()
    return np.asarray(enclosed(np.minimum(distance / size, 1.0)) / enclosed(1.0) / distance**3)


def direct_acceleration(targets: Floats, positions: Floats, masses: Floats, softening: float) -> Floats:
    """In open space, with G = 1."""
    acceleration = np.zeros_like(targets)
    for row, target in enumerate(targets):
        offsets = positions - target
        distance = np.maximum(np.linalg.norm(offsets, axis=1), 1e-30)
        acceleration[row] = (masses * softened_force(distance, softening)) @ offsets
    return acceleration


def ewald_acceleration(targets: Floats, positions: Floats, masses: Floats, box: float, softening: float) -> Floats:
    """With G = 1. The split is sharp enough that the nearest image alone is exact to 1e-5."""
    alpha, modes = 7.0 / box, 8
    waves = (
        np.array([n for n in itertools.product(range(-modes, modes + 1), repeat=3) if n > (0, 0, 0)]) * 2 * np.pi / box
    )
    squared = (waves**2).sum(axis=1)
    amplitude = np.concatenate([masses @ np.exp(-1j * positions @ part.T) for part in np.array_split(waves, 20)])
    weights = 8 * np.pi / box**3 * np.exp(-squared / (4 * alpha**2)) / squared
    acceleration = -(np.exp(1j * targets @ waves.T) * amplitude).imag * weights @ waves
    for row, target in enumerate(targets):
        offsets = (positions - target + box / 2) % box - box / 2
        distance = np.linalg.norm(offsets, axis=1)
        other = distance > 1e-9 * box
        offsets, distance, x = offsets[other], distance[other], alpha * distance[other]
        smooth = (1 - erfc(x) - 2 * x / np.sqrt(np.pi) * np.exp(-(x**2))) / distance**3
        acceleration[row] += (masses[other] * (softened_force(distance, softening) - smooth)) @ offsets
    return np.asarray(acceleration)
