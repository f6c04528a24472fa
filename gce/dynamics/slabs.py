"""A periodic cubic grid whose planes are dealt out to the ranks, and its real FFT."""

import numpy as np
from scipy import fft

from gce.arrays import Array, Floats
from gce.machine.ranks import ALONE, Post, Ranks


def wave_numbers(cells: int, box: float) -> list[Floats]:
    """The three components of k, shaped to broadcast over a real FFT."""
    full, half = (2 * np.pi * frequencies(cells, box / cells) for frequencies in (fft.fftfreq, fft.rfftfreq))
    return [full[:, None, None], full[None, :, None], half[None, None, :]]


class Slabs:
    """A rank has the planes `own` of x in a grid, and the same of y in its transform. It may have none."""

    def __init__(self, cells: int, ranks: Ranks = ALONE) -> None:
        self.cells, self.ranks, self.own = cells, ranks, ranks.share_of(cells)
        self._shares = [ranks.share_of(cells, rank) for rank in range(ranks.count)]
        self._widths = np.array([share.stop - share.start for share in self._shares])
        self.width, self.owners = int(self._widths[ranks.number]), np.repeat(np.arange(ranks.count), self._widths)
        self._transposing = Post(ranks, self.width * self._widths, self.width * self._widths)

    def waves(self, box: float) -> list[Floats]:
        x, y, z = wave_numbers(self.cells, box)
        return [x, y[:, self.own], z]

    def forward(self, grid: Array, workers: int = 1) -> Array:
        if self.ranks.count == 1:
            return np.asarray(fft.rfftn(grid, workers=workers))
        modes, depth = fft.rfft2(grid, workers=workers), self.cells // 2 + 1
        modes = self._transposing.send(np.concatenate([modes[:, share].reshape(-1, depth) for share in self._shares]))
        return np.asarray(fft.fft(modes.reshape(self.cells, self.width, depth), axis=0, workers=workers))

    def inverse(self, modes: Array, workers: int = 1) -> Array:
        """It may overwrite `modes`."""
        cells = self.cells
        if self.ranks.count == 1:
            modes = fft.ifft2(modes, axes=(0, 1), workers=workers, overwrite_x=True)  # irfftn would copy them
            return np.asarray(fft.irfft(modes, cells, workers=workers))
        modes = self.by_planes(fft.ifft(modes, axis=0, workers=workers, overwrite_x=True), self)
        return np.asarray(fft.irfft2(modes, (cells, cells), workers=workers, overwrite_x=True))

    def by_planes(self, array: Array, rows: "Slabs") -> Array:
        """From all planes of x and the own `rows` of y, to the own planes and all rows."""
        post, depth = Post(self.ranks, self._widths * rows.width, self.width * rows._widths), array.shape[2]
        blocks = np.split(post.send(array.reshape(-1, depth)), np.cumsum(post.received)[:-1])
        shaped = [block.reshape(self.width, width, depth) for block, width in zip(blocks, rows._widths, strict=True)]
        return np.concatenate(shaped, axis=1)

    def add_to_owners(self, grid: Array, planes: Array, values: Array) -> None:
        """Add each sheet of `values` to one of the rising `planes`, on whichever rank has it."""
        post = self.ranks.post(self.owners[planes])
        for plane, sheet in zip(post.send(planes) - self.own.start, post.send(values), strict=True):
            grid[plane] += sheet

    def block_means(self, grid: Array, coarse: "Slabs") -> Array:
        """The own planes of a `coarse` grid."""
        side, size = coarse.cells, self.cells // coarse.cells
        sheets = grid.reshape(self.width, side, size, side, size).mean(axis=(2, 4), dtype=float) / size
        means = np.zeros((coarse.width, side, side))
        coarse.add_to_owners(means, np.arange(self.cells)[self.own] // size, sheets)
        return means

    def padded(self, grid: Array, margin: int) -> Array:
        """With the `margin` planes on either side."""
        post, rows, wanted = self._margins(margin)
        whole = np.empty((self.width + 2 * margin, *grid.shape[1:]), grid.dtype)
        whole[margin:-margin], whole[rows] = grid, post.reply(grid[wanted])
        return whole

    def folded(self, padded: Array, margin: int) -> Array:
        """Without them, and with what other ranks have put into this one's planes added."""
        post, rows, wanted = self._margins(margin)
        grid = padded[margin:-margin]
        for plane, values in zip(wanted, post.send(padded[rows]), strict=True):
            grid[plane] += values
        return grid

    def _margins(self, margin: int) -> tuple[Post, Array, Array]:
        """The rows of a padded grid that belong to others, and the own planes that lie in others' margins."""
        rows = np.r_[:margin, self.width + margin : self.width + 2 * margin][: 2 * margin * bool(self.width)]
        planes = (rows + self.own.start - margin) % self.cells
        post, order = self.ranks.sorted_post(self.owners[planes])
        return post, rows[order], post.send(planes[order]) - self.own.start
