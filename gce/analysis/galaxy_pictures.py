"""A galaxy's stars and gas, seen face-on and edge-on."""

import numpy as np
from astropy.table import Table
from scipy.ndimage import gaussian_filter
from scipy.spatial import cKDTree

from gce.analysis.finder import Galaxy
from gce.analysis.physical import Physical
from gce.arrays import Array, Floats
from gce.cosmo.snapshot import STAR

_PIXELS = 240  # across; the edge-on view is half as high
_MARGIN = 40  # pixels beyond the frame, from which particles still spread into it
_NEIGHBOURS = {"stars": 16, "gas": 32}
_DEPTH = 1.8  # half widths: the sphere that is shown holds the frame's corners


def pictures(galaxy: Galaxy, physical: Physical) -> Table:
    """log10 of Msun/pc², a row a pixel: the edge-on view's lines from the bottom up, then the face-on view's.

    They show all that is near, whether it belongs to the galaxy or not, but no winds.
    """
    layers, pixel = {}, 2 * galaxy.extent / _PIXELS
    for name, rows in (("stars", np.flatnonzero(physical.snapshot.kind == STAR)), ("gas", physical.gas)):
        points = physical.offsets(rows, galaxy.centre) @ galaxy.frame.axes.T / pixel
        near = np.linalg.norm(points, axis=1) < _DEPTH * _PIXELS / 2
        points, masses = points[near], physical.masses[rows[near]] / (1e3 * pixel) ** 2
        widths = _widths(points, _NEIGHBOURS[name])
        views = [
            _smoothed(points[:, [up, 0]], masses, widths, lines) for up, lines in ((2, _PIXELS // 2), (1, _PIXELS))
        ]
        with np.errstate(divide="ignore"):
            layers[name] = np.log10(np.vstack(views).ravel()).round(3)
    when = {"redshift": 1 / physical.snapshot.time - 1} if physical.snapshot.expanding else {"time": physical.now}
    return Table(layers, meta={"pixels": _PIXELS, "half_width_kpc": galaxy.extent, **when})


def _widths(points: Floats, neighbours: int) -> Floats:
    """A Gaussian's σ: 0.45 of the distance to that neighbour gives the spread of an even sphere which reaches it.

    Where particles are few, a nearer one serves, or the whole galaxy would be one blur.
    """
    if len(points) < 2:
        return np.full(len(points), _MARGIN / 2)
    distances = cKDTree(points).query(points, [2 + min(neighbours - 1, len(points) // 8)])[0][:, 0]
    return np.asarray(np.clip(0.45 * distances, 0.7, _MARGIN))


def _smoothed(points: Floats, masses: Floats, widths: Floats, lines: int) -> Floats:
    """Particles are blurred together, in classes of width a factor √2 apart."""
    edges: list[Array] = [np.arange(-size // 2 - _MARGIN, size // 2 + _MARGIN + 1) for size in (lines, _PIXELS)]
    image, classes = np.zeros([len(side) - 1 for side in edges]), np.rint(2 * np.log2(widths))
    for level in np.unique(classes):
        counts = np.histogramdd(points[classes == level], edges, weights=masses[classes == level])[0]
        image += gaussian_filter(counts, 2 ** (level / 2), mode="constant", truncate=5)
    return image[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
