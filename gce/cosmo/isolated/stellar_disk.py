"""An exponential disk of stars: Shu's distribution in the plane, and the Jeans equation across it."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from gce.arrays import Floats
from gce.cosmo.isolated.cylinder import Cylinder, Pull
from gce.cosmo.isolated.sampling import draw, draw_given, quiet_uniforms, turned
from gce.cosmo.units import GRAVITY

DISK_EDGE = 10.0  # scale lengths
_TOOMRE_RADIUS = 2.0  # scale lengths: with a flat rotation curve, Q is least there
_STEPS = np.linspace(0, 1, 701)[1:] ** 1.5


def exponential(grid: Cylinder, mass: float, length: float) -> Floats:
    """Σ of each ring."""
    shape = np.exp(-grid.radii / length)
    return np.asarray(mass * shape / (shape @ grid.areas))


def layered(grid: Cylinder, surface: Floats, height: float) -> Floats:
    """ρ ∝ sech²(z/2h), which falls as exp(-|z|/h) away from the plane."""
    fall = np.exp(-np.minimum(grid.heights / height, 200))
    shape = fall / (1 + fall) ** 2
    return np.outer(surface, shape / grid.column(shape))


def sample_stars(
    grid: Cylinder, density: Floats, pull: Pull, length: float, toomre_q: float, count: int, random: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Positions and velocities; and the share of the mass that orbits so hot cannot keep in place.

    Orbits in the plane feel the radial force averaged over the stars' heights. ρ σ_z² = ∫_z ρ ∂Φ/∂z dz.
    """
    surface, radii = grid.column(density), DISK_EDGE * length * _STEPS
    inward = CubicSpline(grid.radii, grid.column(density * pull.inward) / surface)
    middle = _TOOMRE_RADIUS * length
    epicycle = np.sqrt(inward(middle, 1) + 3 * inward(middle) / middle)
    wanted = toomre_q * 3.36 * GRAVITY * np.interp(middle, grid.radii, surface) / epicycle
    per_radius = radii * np.exp(-radii / length)
    momenta = np.sqrt(radii**3 * np.maximum(inward(radii), 0))
    spreads, joint, misfit = _shu(radii, per_radius, inward(radii), momenta, length, wanted)

    outward, around, up, guided, radial, vertical = quiet_uniforms(count, 6, random)
    radius = draw(radii, per_radius, outward)
    height = np.sign(up - 0.5) * draw(grid.heights, density[0], np.abs(2 * up - 1))
    guide = draw_given(radius, radii, radii, joint / np.gradient(radii), guided)
    weight = (density * pull.downward)[:, ::-1]
    pressure = -cumulative_trapezoid(weight, grid.heights[::-1], initial=0)[:, ::-1]
    vertical_spread = np.sqrt(np.maximum(grid.at(pressure / density, radius, height), 0))
    velocity = turned(
        around, np.interp(guide, radii, spreads) * ndtri(radial), np.interp(guide, radii, momenta) / radius,
        vertical_spread * ndtri(vertical),
    )  # fmt: skip
    return turned(around, radius, 0.0, height), velocity, misfit


def _shu(
    radii: Floats, per_radius: Floats, inward: Floats, momenta: Floats, length: float, wanted: float
) -> tuple[Floats, Floats, float]:
    """σ by guiding radius, the mass as [radius, guiding radius], and the share of it that is misplaced.

    f = F(L) exp{-[E - E_c(L)]/σ²(L)} (Shu 1969) is steady however hot, and holds the asymmetric drift. σ² falls
    as Σ does, scaled for a radial dispersion of `wanted` at the Toomre radius. Lucy's iteration finds the F that
    gives the exponential.
    """
    effective = cumulative_trapezoid(inward, radii, initial=0)[:, None] + (momenta / radii[:, None]) ** 2 / 2
    excess, widths = effective - effective.min(axis=0), np.gradient(radii)
    target = per_radius * widths / (per_radius @ widths)
    guides, spreads = target, wanted * np.exp((_TOOMRE_RADIUS - radii / length) / 2)
    middle, correction = np.searchsorted(radii, _TOOMRE_RADIUS * length), 1.0
    for _ in range(4):
        spreads = spreads * correction
        visits = np.exp(-np.minimum(excess / spreads**2, 200)) * widths[:, None]
        visits /= visits.sum(axis=0)
        for _ in range(25):
            guides = guides * (target / (visits @ guides) @ visits)
        correction = wanted / np.sqrt(np.average(spreads**2, weights=visits[middle] * guides))
    return spreads, visits * guides, float(np.abs(visits @ guides - target).sum())
