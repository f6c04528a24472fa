"""A disk of gas in hydrostatic balance, whose pressure is a function of its density."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid

from gce.arrays import Floats
from gce.cosmo.isolated.cylinder import Cylinder, Pull
from gce.cosmo.isolated.sampling import draw, draw_given, quiet_uniforms, turned
from gce.cosmo.isolated.stellar_disk import DISK_EDGE

# u at each density.
EquationOfState = Callable[[Floats], Floats]
_LOG_DENSITIES = np.linspace(-60, 25, 4000)  # natural logarithms
_PRESSURE_PER_ENERGY = 2 / 3  # γ - 1
_SETTLED, _MOST_ROUNDS = 3e-3, 30


def settled_gas(grid: Cylinder, surface: Floats, others: Pull, energy_at: EquationOfState) -> Floats:
    """ρ as [ring, layer], under its own gravity and that of the `others`.

    In each ring the enthalpy ∫dP/ρ plus Φ is the same at every height.
    """
    per_density = _PRESSURE_PER_ENERGY * energy_at(np.exp(_LOG_DENSITIES))
    enthalpy = np.maximum.accumulate(per_density + cumulative_trapezoid(per_density, _LOG_DENSITIES, initial=0))
    density = np.outer(surface, np.ones(len(grid.heights))) / (2 * grid.heights[-1])
    for _ in range(_MOST_ROUNDS):
        rise, before = grid.from_plane(others.downward + grid.pull_of(density).downward), density
        # Bisect for the density in the plane, which is at least that of a ring spread over all heights.
        middle, step = np.log(surface / (2 * grid.heights[-1])) + 6, 3.0
        for _ in range(16):
            level = np.interp(middle, _LOG_DENSITIES, enthalpy)
            density = np.exp(np.interp(level[:, None] - rise, enthalpy, _LOG_DENSITIES))
            middle, step = middle + np.where(grid.column(density) < surface, step, -step), step / 2
        density *= (surface / grid.column(density))[:, None]
        if grid.column(np.abs(density - before)) @ grid.areas < _SETTLED * (surface @ grid.areas):
            break
    return density


def sample_gas(
    grid: Cylinder, density: Floats, pull: Pull, length: float, energy_at: EquationOfState, count: int,
    random: np.random.Generator,
) -> tuple[Floats, Floats, Floats, float]:  # fmt: skip
    """Positions, velocities and energies; and the share of the mass that is too hot to lie in a disk.

    v²/R = ∂Φ/∂R + (1/ρ) ∂P/∂R is the same at every height (Wang et al. 2010), so it is averaged over them.
    In balance, ∫P dz = ∫ρ z ∂Φ/∂z dz.
    """
    surface, pressure = grid.column(density), grid.column(density * grid.heights * pull.downward)
    support = pressure * np.gradient(np.log(pressure), grid.radii)
    squared = grid.radii * (grid.column(density * pull.inward) + support) / surface
    outward, around, up = quiet_uniforms(count, 3, random)
    radii = np.linspace(0, DISK_EDGE * length, 4000)
    radius = draw(radii, radii * np.exp(-radii / length), outward)
    height = np.sign(up - 0.5) * draw_given(radius, grid.radii, grid.heights, density, np.abs(2 * up - 1))
    speed = np.sqrt(np.maximum(np.interp(radius, grid.radii, squared), 0))
    misfit = np.mean((speed == 0) | (np.abs(height) > 0.75 * grid.heights[-1]))
    energy = energy_at(grid.at(density, radius, height))
    return turned(around, radius, 0.0, height), turned(around, 0.0, speed, 0.0), energy, float(misfit)
