"""A zoom's initial conditions: the parent's waves, with shorter ones where the particles are fine.

The parent's waves are summed exactly at the fine particles. The short ones fill only a periodic patch around them,
so time and memory follow the size of that, not of the box. To second order, the parent's own field gains
the rest of the source, which holds all products with a short wave, and is solved in the patch.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.cosmo.background import Background
from gce.cosmo.perturbations import (
    coloured,
    interleaved,
    lattice_snapshot,
    orders_of,
    second_order_factor,
    squared_waves,
    within_nyquist,
)
from gce.cosmo.snapshot import Snapshot
from gce.cosmo.spectrum import Spectrum
from gce.cosmo.zoom_regions import Layout, divided
from gce.dynamics.slabs import Slabs, wave_numbers
from gce.machine.ranks import ALONE, Ranks

PATCH_BYTES = 48  # measured at the peak, for each fine cell of the patch
_COARSE = 2  # the type of all coarse particles, as in GADGET and SWIFT


class _Modes(NamedTuple):
    """A field in two parts: on the parent's lattice, and on the patch's."""

    long: Array
    short: Array


class _Share(NamedTuple):
    """Of some cells of a lattice with `side` a side, those in a rank's planes."""

    side: int
    cells: Array
    rows: Array  # in the list of them all
    slabs: Slabs
    places: tuple[Array, ...]  # in its part of the grid


def short_modes(
    layout: Layout, box: float, power: Spectrum, seeds: tuple[int, ...], fixed_amplitudes: bool, ranks: Ranks = ALONE
) -> Array:
    """The transform, on the patch, of the overdensity at z = 0 between the parent's Nyquist sphere and its own.

    Each octave's noise is fixed to the box, so another refinement or a wider region keeps the same waves.
    """
    side, size = layout.patch * layout.refinement, box * layout.patch / layout.n
    slabs = Slabs(side, ranks)
    modes = np.zeros((side, slabs.width, side // 2 + 1), np.complex64)
    for split in (2**octave for octave in range(1, layout.refinement.bit_length())):
        cells, whole = layout.patch * split, layout.n * split
        planes, rows, columns = (layout.corner[:, None] * split + np.arange(cells)) % whole
        own, places = ranks.share_of(cells), np.r_[: cells // 2, side - cells // 2 : side]
        noise = np.empty((len(planes[own]), cells, cells), np.float32)
        for sheet, plane in zip(noise, planes[own], strict=True):
            draws = np.random.default_rng([*seeds, split, plane]).standard_normal((whole, whole), np.float32)
            sheet[:] = draws[np.ix_(rows, columns)]
        octave = coloured(noise, size, power, fixed_amplitudes, 0.5, ranks) * (side / cells) ** 3
        for half in (slice(cells // 2), slice(-cells // 2, None)):
            sheets = modes[half, :, : cells // 2 + 1].swapaxes(0, 1)
            slabs.add_to_owners(sheets, places[own], octave[half].swapaxes(0, 1))
    return modes


def zoomed_lattice(
    layout: Layout, modes: Array, short: Array, box: float, a: float, background: Background, gas_share: float,
    second_order: bool, ranks: Ranks = ALONE,
) -> Snapshot:  # fmt: skip
    """A rank's slabs. Fine particles have the ids that they would have in a box full of them.

    A coarse particle stands at the centre of mass of those that it replaces, and has their momentum.
    """
    n, patch, parent = layout.n, _Patch(layout, box, ranks), Slabs(layout.n, ranks)
    orders = orders_of(modes, box, a, background, second_order, ranks)
    fields = [_Modes(orders[0][0], short * np.float32(background.growth(a) / background.growth(1.0)))]
    if second_order:
        fields.append(patch.second_order(fields[0], orders[1][0], second_order_factor(a, background)))
    rates = [float(a**2 * background.hubble(a) * rate) for _, rate in orders]

    side, lattices = n * layout.refinement, interleaved(gas_share)
    fine = _fine_share(layout, ranks)
    shells = [_share_of(layout, *shell, shell.side > n, ranks) for shell in layout.shells]
    # Rows of `motions`: three displacements, then three velocities.
    motions = [np.zeros((6, len(share.cells))) for share in (*[fine] * len(lattices), *shells)]
    coarse, waves = list(zip(shells, motions[len(lattices) :], strict=True)), parent.waves(box)
    for row, (source, axis) in enumerate(_sources(fields, rates)):
        for (_, share, place), motion in zip(lattices, motions, strict=False):
            values = patch.values(source, lambda k, axis=axis: 1j * k[axis], place)  # type: ignore[misc]
            motion[row] = values[fine.places]
            for shell, means in coarse:
                if shell.side > n:
                    means[row] += share * patch.slabs.block_means(values, shell.slabs)[shell.places]
        centred = 1j * waves[axis] / squared_waves(n, box, ranks) * source.long * np.exp(0.5j * box / n * sum(waves))
        values = parent.inverse(centred)
        for shell, means in coarse:
            if shell.side <= n:
                means[row] = parent.block_means(values, shell.slabs)[shell.places]

    parts = [(kind, share, place, side, fine.cells) for kind, share, place in lattices]
    parts += [(_COARSE, 1.0, 0.5, shell.side, shell.cells) for shell in shells]
    counts, flat = [len(part[-1]) for part in parts], np.ravel_multi_index(tuple(fine.cells.T), (side,) * 3)
    ids = [number * side**3 + flat for number in range(len(lattices))]
    firsts = len(lattices) * side**3 + np.cumsum([0, *(len(shell.cells) for shell in layout.shells)])
    moved = np.concatenate(motions, axis=1).T
    snapshot = lattice_snapshot(
        a,
        box,
        kind=np.repeat([part[0] for part in parts], counts),
        ids=1 + np.concatenate([*ids, *(first + shell.rows for first, shell in zip(firsts, shells, strict=False))]),
        mass=np.repeat([share * background.mean_density * (box / own) ** 3 for _, share, _, own, _ in parts], counts),
        position=np.concatenate([(cells + place) * (box / own) for _, _, place, own, cells in parts]) + moved[:, :3],
        velocity=moved[:, 3:].copy(),
    )
    return replace(snapshot, ranks=ranks)


def _share_of(layout: Layout, side: int, cells: Array, in_patch: bool, ranks: Ranks) -> _Share:
    """The grid covers the patch, or else the box."""
    split = side // layout.n
    slabs = Slabs(layout.patch * split if in_patch else side, ranks)
    places = (cells - layout.corner * split * in_patch) % side - [slabs.own.start, 0, 0]
    rows = np.flatnonzero((places[:, 0] >= 0) & (places[:, 0] < slabs.width))
    return _Share(side, cells[rows], rows, slabs, tuple(places[rows].T))


def _fine_share(layout: Layout, ranks: Ranks) -> _Share:
    split = layout.refinement
    own, starts = ranks.share_of(layout.patch * split), (layout.fine[:, 0] - layout.corner[0]) % layout.n * split
    near = layout.fine[(starts + split > own.start) & (starts < own.stop)]
    return _share_of(layout, layout.n * split, divided(near, split), True, ranks)


def _sources(orders: list[_Modes], rates: list[float]) -> Iterator[tuple[_Modes, int]]:
    """Minus the divergence of the displacement, then of the velocity, each with its three axes."""
    for weights in ([1.0] * len(rates), rates):
        parts = (sum(weight * order[part] for weight, order in zip(weights, orders, strict=True)) for part in range(2))
        yield from itertools.product([_Modes(*map(np.asarray, parts))], range(3))


class _Patch:
    """Fields at its fine cells in a rank's planes, in single precision."""

    def __init__(self, layout: Layout, box: float, ranks: Ranks) -> None:
        self._side, self._size = layout.patch * layout.refinement, box * layout.patch / layout.n
        self.slabs, self._parent, self._box = Slabs(self._side, ranks), Slabs(layout.n, ranks), box
        self._corner, self._spacing = layout.corner * (box / layout.n), self._size / self._side
        self._long_waves, self._long_squared = self._parent.waves(box), squared_waves(layout.n, box, ranks)
        self._waves = [wave.astype(np.float32) for wave in self.slabs.waves(self._size)]
        self._squared = squared_waves(self._side, self._size, ranks).astype(np.float32)

    def values(self, field: _Modes, factor: Callable[[list[Floats]], Array], place: float = 0.0) -> Array:
        """Of the field times `factor(k)`/k², at `place` along each cell's diagonal."""
        short = field.short / self._squared
        short *= factor(self._waves)
        for wave in self._waves if place else ():
            short *= np.exp(1j * place * self._spacing * wave)
        values = self.slabs.inverse(short)
        values += self._summed(field.long / self._long_squared * factor(self._long_waves), place)
        return np.asarray(values)

    def second_order(self, first: _Modes, long: Array, factor: float) -> _Modes:
        """The source is `factor` Σ (φ_ii φ_jj - φ_ij²) over i < j, of which the parent has the part `long`."""
        source, trace = np.zeros((2, self.slabs.width, self._side, self._side), np.float32)
        for i, j in itertools.combinations_with_replacement(range(3), 2):
            shear = self.values(first, lambda k, i=i, j=j: k[i] * k[j])  # type: ignore[misc]
            if i == j:
                source += trace * shear
                trace += shear
            else:
                source -= shear**2
        source *= factor
        source -= self._summed(long, 0.0)
        return _Modes(long, self.slabs.forward(source) * within_nyquist(self._squared, self._side, self._size))

    def _summed(self, modes: Array, place: float) -> Array:
        """The parent's Fourier series, one axis at a time."""
        x, y, z = (
            np.exp(1j * np.outer(start + (np.arange(self._side) + place) * self._spacing, wave)).astype(np.complex64)
            for start, wave in zip(self._corner, wave_numbers(len(modes), self._box), strict=True)
        )
        z[:, 1:] *= 2  # for the half of the modes that a real transform leaves out
        lines = np.tensordot(x, (modes / len(modes) ** 3).astype(np.complex64), 1)
        lines = y @ self.slabs.by_planes(lines, self._parent)
        return np.asarray(lines.view(np.float32) @ z.conj().view(np.float32).T)
