"""Spherical components: their densities, their softened gravity, and orbits that keep them steady."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import roots_legendre

from gce.arrays import Floats
from gce.cosmo.isolated.sampling import directions, draw, draw_given, quiet_uniforms
from gce.cosmo.units import GRAVITY
from gce.dynamics.clouds import CLOUD_PER_PLUMMER

REACH = 2.5  # a tapered sphere ends at this multiple of its edge
BULGE_EDGE = 100.0  # scale radii
_SPEEDS = np.append(0.0, np.geomspace(1e-4, 1, 400))  # as shares of the highest


def nfw(radii: Floats, m200: float, r200: float, concentration: float) -> Floats:
    """ρ ∝ 1/[x (1 + x)²] with x = c r/r200, tapered beyond r200."""
    scale, inside = r200 / concentration, np.log1p(concentration) - concentration / (1 + concentration)
    return np.asarray(m200 / (4 * np.pi * inside * radii * (scale + radii) ** 2) * _taper(radii / r200))


def hernquist(radii: Floats, mass: float, scale: float) -> Floats:
    """ρ ∝ 1/[r (r + a)³], tapered far out, with `mass` in all."""
    shape = _taper(radii / (BULGE_EDGE * scale)) / (radii * (radii + scale) ** 3)
    return np.asarray(shape * mass / enclosed(radii, shape)[-1])


def _taper(x: Floats) -> Floats:
    """1 up to the edge at x = 1. Its first two derivatives are continuous, since Eddington's formula takes them."""
    return np.where(x < REACH, np.exp(-((2 * np.clip(x - 1, 0, REACH)) ** 3)), 0.0)


def enclosed(radii: Floats, density: Floats) -> Floats:
    """The mass within each of the radii, which are evenly spaced in their logarithm."""
    per_log = 4 * np.pi * radii**3 * density
    return np.asarray(per_log[0] / 3 + cumulative_trapezoid(per_log, np.log(radii), initial=0))


def softened_pull(radii: Floats, density: Floats, softening: float) -> Floats:
    """The inward acceleration, with each particle a cloud of radius s as in the tree.

    The clouds' density is (1/r) ∫x ρ(x) [K(r - x) - K(r + x)] dx, where K(d) ∝ (1 - d²/s²)⁴ is a cloud's mass
    in a slice at d.
    """
    cloud, (nodes, weights), r = CLOUD_PER_PLUMMER * softening, roots_legendre(48), radii[:, None]
    half = (r + cloud - np.maximum(r - cloud, 0)) / 2
    x = r + cloud - half * (1 + nodes)
    near, far = (315 / 256 / cloud * np.maximum(1 - (d / cloud) ** 2, 0) ** 4 for d in (r - x, r + x))
    spread = np.sum(half * weights * np.interp(x, radii, radii * density) * (near - far), axis=1) / radii
    return np.asarray(GRAVITY * enclosed(radii, spread) / radii**2)


def distribution(radii: Floats, density: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Φ above the centre's, and the isotropic f(E) at E = Φ, by Eddington's formula.

    f(E) = 1/(√8 π²) ∫_E d²ρ/dΦ² dΦ/√(Φ - E), with the second derivative constant between radii.
    """
    potential = pull[0] * radii[0] / 2 + cumulative_trapezoid(pull, radii, initial=0)
    slope = np.gradient(density, np.log(radii), edge_order=2) / (radii * pull)
    roots = np.sqrt(np.maximum(potential - potential[:, None], 0))
    return potential, 2 * np.diff(roots) @ (np.diff(slope) / np.diff(potential)) / (np.sqrt(8) * np.pi**2)


def sample_sphere(
    radii: Floats, density: Floats, pull: Floats, count: int, random: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Positions and velocities, in the field `pull`; and the share of the mass that no positive f(E) accounts for."""
    radii, density, pull = (values[density > 0] for values in (radii, density, pull))
    potential, f = distribution(radii, density, pull)
    speeds = np.sqrt(2 * (potential[-1] - potential[:-1, None])) * _SPEEDS
    per_speed = 4 * np.pi * speeds**2 * np.interp(potential[:-1, None] + speeds**2 / 2, potential, np.maximum(f, 0))
    wrong = np.abs(np.trapezoid(per_speed, speeds) - density[:-1])
    misfit = enclosed(radii[:-1], wrong)[-1] / enclosed(radii, density)[-1]
    outward, around, up, fast, *heading = quiet_uniforms(count, 6, random)
    radius = draw(radii, radii**2 * density, outward)
    speed = draw_given(radius, radii[:-1], speeds, per_speed, fast)
    return radius[:, None] * directions(around, up), speed[:, None] * directions(*heading), float(misfit)
