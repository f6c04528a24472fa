"""A solved disk's stars as a survey counts them, and their exact distributions by radius and height."""

from collections.abc import Sequence

import numpy as np
from astropy.table import Table
from scipy.ndimage import gaussian_filter1d

from gce.arrays import Array, Floats
from gce.errors import InputError
from gce.inputs.tracers import Selection, Tracers
from gce.machine.compiled import kernel
from gce.settings.disk import DiskSettings
from gce.settings.survey import AGES
from gce.species import H, metallicity
from gce.stars.solar import SolarScale
from gce.zones.disk import DiskTrack
from gce.zones.disk_stars import Heights, share_in
from gce.zones.zone import FORMED

REGION_COLUMNS = ("Rmin", "Rmax", "zmin", "zmax")
_RANGES = {"Fe_H": (-1.5, 0.8, 0.02), "O_H": (-1.5, 0.8, 0.02), "O_Fe": (-0.3, 0.7, 0.01)}
# The bins' centres, and their width.
GRIDS = {
    name: (np.round(np.arange(first, last + width / 2, width), 10), width)
    for name, (first, last, width) in _RANGES.items()
}


def usual_regions(solar_radius: float) -> Floats:
    """Six ranges of radius from 3 to 15 kpc by three of height, for a Sun at 8 kpc; other disks are scaled."""
    radii, heights = np.arange(3.0, 16.0, 2.0) * (solar_radius or 8.0) / 8.0, (0.0, 0.5, 1.0, 2.0)
    return np.array([(*radii[i : i + 2], *heights[k : k + 2]) for k in range(3) for i in range(6)])


def in_region(stars: Table, region: Floats) -> Array:
    radius, height = np.asarray(stars["radius"]), np.abs(stars["height"])
    return np.asarray((radius >= region[0]) & (radius < region[1]) & (height >= region[2]) & (height < region[3]))


class Census:
    """Arrays are by [step, ring of birth]. `weights` is star formation × tracers × selection."""

    def __init__(
        self, settings: DiskSettings, track: DiskTrack, solar: SolarScale, tracers: Tracers, selection: Selection | None
    ) -> None:
        self.track, self.solar, self.survey = track, solar, settings.survey
        self.heights = Heights(**dict(settings.heights))
        self._known: dict[str, Floats] = {}
        formed = track.flows[..., FORMED].T
        counts = tracers.per_msun(settings, self.true("age").ravel(), metallicity(track.born).T.ravel())
        self.weights: Floats = np.ascontiguousarray(np.maximum(formed, 0.0) * counts.reshape(formed.shape))
        if selection:
            self.weights *= selection.at(np.nan_to_num(self.true(selection.quantity)))
            if not self.weights.any():
                raise InputError("this model has no star that the survey would see", "survey")

    def true(self, name: str) -> Floats:
        """age, log_age, or a ratio such as Mg_Fe."""
        if name not in self._known:
            born, (top, _, bottom) = self.track.born, name.partition("_")
            if name in AGES:
                values = np.tile(self.track.ages if name == "age" else np.log10(self.track.ages), (len(born), 1))
            else:
                values = self.solar.bracket(born, top, bottom)
            if self.survey.hydrogen == "solar" and "H" in (top, bottom):
                values = values + np.log10(born[..., H] / self.solar.sun[H]) * (1.0 if bottom == "H" else -1.0)
            self._known[name] = np.ascontiguousarray(values.T)
        return self._known[name]

    def values(self, name: str) -> Floats:
        """With the survey's zero point."""
        shift = self.survey.zero_points.get(name)
        return self.true(name) + shift if shift else self.true(name)

    def weights_in(self, region: Floats) -> Floats:
        return self.weights * share_in(self.track, self.heights, region)

    def binned(self, name: str, weights: Floats, first: float, width: float, bins: int, box: float = 0.0) -> Floats:
        """In bins centred on first + k width, after the survey's errors and scatter, and a box of that width."""
        sigma = float(np.hypot(self.survey.errors.get(name, 0.0), self.survey.scatter.get(name, 0.0))) / width
        half, tail = box / width / 2, int(4 * sigma + 1) * (sigma > 0)
        pad = int(np.ceil(half - 0.5))
        counts = _histogram(self.values(name), weights, first - (pad + tail) * width, width, bins + 2 * (pad + tail))
        if sigma:
            counts = gaussian_filter1d(counts, sigma)[tail:-tail]
        if pad:
            shares = np.clip(half + 0.5 - np.abs(np.arange(-pad, pad + 1)), 0.0, 1.0)
            counts = np.convolve(counts, shares / shares.sum(), "valid")
        return counts

    def share_between(self, name: str, low: float, high: float) -> Floats:
        """Of each step's and ring's stars, those with a value in that range."""
        return _share_between(self.values(name), low, high)


@kernel
def _reach(values: Floats, step: int, ring: int) -> float:
    """The stars of a step and ring spread evenly over the values halfway to their neighbours', in radius and time."""
    across = values[step, min(ring + 1, values.shape[1] - 1)] - values[step, max(ring - 1, 0)]
    along = values[min(step + 1, len(values) - 1), ring] - values[max(step - 1, 0), ring]
    reach = np.sqrt(across**2 + along**2) / 4
    return float(max(reach, 1e-8) if reach < 10.0 else 1e-8)


@kernel
def _histogram(values: Floats, weights: Floats, first: float, width: float, bins: int) -> Floats:
    out = np.zeros(bins)
    for step in range(len(values)):
        for ring in range(values.shape[1]):
            if weights[step, ring] > 0.0 and np.isfinite(values[step, ring]):
                middle, reach = (values[step, ring] - first) / width + 0.5, _reach(values, step, ring) / width
                low, high, density = middle - reach, middle + reach, weights[step, ring] / (2.0 * reach)
                for k in range(int(max(low, 0.0)), int(min(max(high + 1.0, 0.0), bins))):
                    out[k] += density * max(min(high, k + 1.0) - max(low, k), 0.0)
    return out


@kernel
def _share_between(values: Floats, low: float, high: float) -> Floats:
    out = np.zeros_like(values)
    for step in range(len(values)):
        for ring in range(values.shape[1]):
            if np.isfinite(values[step, ring]):
                value, reach = values[step, ring], _reach(values, step, ring)
                out[step, ring] = max(min(value + reach, high) - max(value - reach, low), 0.0) / (2.0 * reach)
    return out


def distributions(census: Census, regions: Floats) -> Table:
    """Probability per dex of all the stars in each region, in the layout that `observed` reads."""
    parts = []
    for region in regions:
        weights = census.weights_in(region)
        for name, (x, width) in GRIDS.items():
            counts = census.binned(name, weights, float(x[0]), width, len(x))
            parts.append((name, region, counts / (weights.sum() or 1.0) / width))
    return distribution_table(parts)


def distribution_table(parts: Sequence[tuple[str, Floats, Floats]]) -> Table:
    """From each quantity's pdf in a region, on its grid."""
    blocks = [
        (np.full(len(pdf), name), *np.tile(region[:, None], len(pdf)), GRIDS[name][0], pdf)
        for name, region, pdf in parts
    ]
    columns = [np.concatenate(column) for column in zip(*blocks, strict=True)]
    return Table(columns, names=("quantity", *REGION_COLUMNS, "x", "pdf"), units=dict.fromkeys(REGION_COLUMNS, "kpc"))
