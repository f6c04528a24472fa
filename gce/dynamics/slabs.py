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
        cells, depth = self.cells, self.cells // 2 + 1
        if self.ranks.count == 1:
            modes = fft.ifft2(modes, axes=(0, 1), workers=workers, overwrite_x=True)  # irfftn would copy them
            return np.asarray(fft.irfft(modes, cells, workers=workers))
        rows = self._transposing.send(fft.ifft(modes, axis=0, workers=workers, overwrite_x=True).reshape(-1, depth))
        blocks = zip(np.split(rows, np.cumsum(self._transposing.received)[:-1]), self._widths, strict=True)
        modes = np.concatenate([block.reshape(self.width, width, depth) for block, width in blocks], axis=1)
        return np.asarray(fft.irfft2(modes, (cells, cells), workers=workers, overwrite_x=True))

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
