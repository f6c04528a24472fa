"""Which cells of a periodic lattice a zoom refines, and the shells of ever larger cells around them."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from gce.arrays import Array

_FEWEST_A_SIDE = 16  # of the largest cells
_CREVICE = 2.0  # cells: the radius of the largest hole that is filled
_MARGIN = 3  # cells between the refined ones and the edge of their patch


class Shell(NamedTuple):
    """The cells of a lattice with `side` a side that get a particle each."""

    side: int
    cells: Array  # [cell, axis]


class Layout(NamedTuple):
    """In the parent's cells: those that are `fine`, and a cube from `corner` that holds all that are split."""

    n: int
    refinement: int
    fine: Array  # [cell, axis]
    shells: list[Shell]
    corner: Array
    patch: int

    @property
    def fine_count(self) -> int:
        return len(self.fine) * self.refinement**3

    @property
    def coarse_count(self) -> int:
        return sum(len(shell.cells) for shell in self.shells)


def lattice_cells(ids: Array, side: int, refinement: int = 1) -> Array:
    """The parent's cell, as a flat index, in which each particle of a generated lattice began."""
    indices = np.unravel_index((ids - 1) % (side * refinement) ** 3, (side * refinement,) * 3)
    return np.asarray(np.ravel_multi_index([index // refinement for index in indices], (side,) * 3))


def zoom_layout(traced: Array, n: int, refinement: int, padding: float, depth: float) -> Layout:
    """`traced` are flat indices. Each shell is `depth` of its own cells deep, and together they fill the box."""
    inside = np.zeros((n, n, n), bool)
    inside.flat[traced] = True
    inside = _grown(~_grown(~_grown(inside, _CREVICE), _CREVICE), padding)
    fine, shells, side = np.argwhere(inside), [], n
    for split in (refinement >> level for level in range(1, refinement.bit_length() - 1)):
        wider = _grown(inside, max(depth / split, 1.0))
        shells.append(Shell(n * split, divided(np.argwhere(wider & ~inside), split)))
        inside = wider
    corner, patch = _cube_around(inside)
    while side % 2 == 0 and side >= 2 * _FEWEST_A_SIDE:
        wider = _grown(inside, depth).reshape((side // 2, 2) * 3).sum(axis=(1, 3, 5)) > 0
        shells.append(Shell(side, np.argwhere(np.kron(wider, np.ones((2, 2, 2), bool)) & ~inside)))
        inside, side = wider, side // 2
    return Layout(n, refinement, fine, [*shells, Shell(side, np.argwhere(~inside))], corner, patch)


def divided(cells: Array, split: int) -> Array:
    """The same volume on a lattice that is `split` times finer."""
    return np.asarray((cells[:, None] * split + np.indices((split,) * 3).reshape(3, -1).T).reshape(-1, 3))


def _grown(mask: Array, radius: float) -> Array:
    """With every cell within `radius` of it, across the box's edges too."""
    squares = np.rint(fft.fftfreq(len(mask), 1 / len(mask))) ** 2
    ball = squares[:, None, None] + squares[:, None] + squares <= radius**2
    return np.asarray(fft.irfftn(fft.rfftn(mask) * fft.rfftn(ball), mask.shape) > 0.5)


def _cube_around(mask: Array) -> tuple[Array, int]:
    """Its corner and side. On each axis it leaves out the widest gap."""
    n, spans = len(mask), []
    for others in ((1, 2), (0, 2), (0, 1)):
        planes = np.flatnonzero(mask.any(axis=others))
        gaps = np.diff(planes, prepend=planes[-1] - n)
        spans.append((planes[gaps.argmax()], n + 1 - gaps.max()))
    starts, lengths = np.transpose(spans)
    side = int(fft.next_fast_len(int(lengths.max()) + 2 * _MARGIN, real=True))
    return (np.zeros(3, int), n) if side >= n else (starts - (side - lengths) // 2, side)
