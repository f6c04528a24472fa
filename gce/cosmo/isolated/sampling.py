"""Low-noise draws from tabulated distributions."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from gce.arrays import Floats

# No sum of whole multiples of these is a whole number, so their multiples fill the unit cube evenly.
_STRIDES = np.array([(np.sqrt(5) - 1) / 2, *np.sqrt([2, 3, 7, 11, 13])]) % 1


def quiet_uniforms(count: int, dimensions: int, random: np.random.Generator) -> Floats:
    """[dimension, particle] in (0, 1), on a lattice with a random shift. The first dimension rises in even steps."""
    steps = np.arange(count)
    others = (random.random((dimensions - 1, 1)) + _STRIDES[: dimensions - 1, None] * steps) % 1
    return np.clip(np.vstack([(steps + 0.5) / count, others]), 1e-9, 1 - 1e-9)


def draw(nodes: Floats, density: Floats, uniforms: Floats) -> Floats:
    """Quantiles of the distribution that has `density` at `nodes`."""
    below = cumulative_trapezoid(density, nodes, initial=0)
    return np.asarray(np.interp(uniforms * below[-1], below, nodes))


def draw_given(places: Floats, rows: Floats, nodes: Floats, density: Floats, uniforms: Floats) -> Floats:
    """The same where `density[i]` holds at `rows[i]`, and each particle has its place among those."""
    below = cumulative_trapezoid(density + 1e-300, nodes, initial=0)
    # Rows side by side make one rising table.
    joined = (below / below[:, -1:] + 2 * np.arange(len(rows))[:, None]).ravel()
    index = np.interp(places, rows, np.arange(len(rows)))
    row, values = np.minimum(index.astype(int), len(rows) - 2), np.broadcast_to(nodes, density.shape).ravel()
    inner, outer = (np.interp(uniforms + 2 * (row + step), joined, values) for step in (0, 1))
    return np.asarray(inner + (index - row) * (outer - inner))


def directions(around: Floats, up: Floats) -> Floats:
    """Isotropic unit vectors, from two uniform numbers each."""
    cosine, angle = 2 * up - 1, 2 * np.pi * around
    sine = np.sqrt(1 - cosine**2)
    return np.column_stack([sine * np.cos(angle), sine * np.sin(angle), cosine])


def turned(around: Floats, radial: Floats | float, azimuthal: Floats | float, vertical: Floats | float) -> Floats:
    """Cartesian vectors from cylindrical parts, at a share `around` of a full turn."""
    plane = (radial + 1j * azimuthal) * np.exp(2j * np.pi * around)
    return np.column_stack([plane.real, plane.imag, vertical + np.zeros(len(around))])
