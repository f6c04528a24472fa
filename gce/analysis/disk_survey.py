"""A solved disk's stars as a survey sees them: a mock catalogue, and exact distributions by radius and height."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.machine.compiled import kernel
from gce.stars.solar import SolarScale
from gce.zones.disk import DiskTrack
from gce.zones.disk_stars import Heights, share_in

REGION_COLUMNS = ("Rmin", "Rmax", "zmin", "zmax")
_STARS_PER_DRAW = 200_000
_DECIMALS = 5  # far below any error, and it halves the file
_GRIDS = {"Fe_H": (-1.5, 0.8, 0.02), "O_H": (-1.5, 0.8, 0.02), "O_Fe": (-0.3, 0.7, 0.01)}


def usual_regions(solar_radius: float) -> Floats:
    """The six radii by three heights of Hayden et al. (2015), for a Sun at 8 kpc; other disks are scaled."""
    radii, heights = np.arange(3.0, 16.0, 2.0) * (solar_radius or 8.0) / 8.0, (0.0, 0.5, 1.0, 2.0)
    return np.array([(*radii[i : i + 2], *heights[k : k + 2]) for k in range(3) for i in range(6)])


@dataclass(frozen=True)
class Survey:
    """`weights` are by [step, ring of birth]: how many of the stars a survey would count."""

    track: DiskTrack
    solar: SolarScale
    heights: Heights
    weights: Floats

    def values(self, name: str) -> Floats:
        """By [step, ring of birth]: age, log_age, or a ratio such as Mg_Fe."""
        if name not in self._known:
            if name.endswith("age"):
                ages = np.log10(self.track.ages) if name == "log_age" else self.track.ages
                self._known[name] = np.repeat(ages[:, None], len(self.track.born), axis=1)
            else:
                self._known[name] = np.ascontiguousarray(self.solar.bracket(self.track.born, *name.split("_")).T)
        return self._known[name]

    def weights_in(self, region: Floats) -> Floats:
        return self.weights * share_in(self.track, self.heights, region)

    @cached_property
    def _known(self) -> dict[str, Floats]:
        return {}


@kernel
def histogram(values: Floats, weights: Floats, first: float, width: float, bins: int) -> Floats:
    """In bins centred on first + k width. A ring's stars spread evenly over the values halfway to its neighbours'."""
    (steps, rings), out = values.shape, np.zeros(bins)
    for step in range(steps):
        for ring in range(rings):
            weight, value = weights[step, ring], values[step, ring]
            if not (weight > 0.0 and np.isfinite(value)):
                continue
            reach = abs(values[step, min(ring + 1, rings - 1)] - values[step, max(ring - 1, 0)]) / 4 / width
            reach = max(reach, 1e-6) if reach < bins else 1e-6
            middle = (value - first) / width + 0.5
            low, high = middle - reach, middle + reach
            for k in range(int(max(low, 0.0)), int(min(max(high + 1.0, 0.0), bins))):
                out[k] += weight * max(min(high, k + 1.0) - max(low, k), 0.0) / (2.0 * reach)
    return out


def distributions(survey: Survey, regions: Floats) -> Table:
    """Probability per dex of all the stars in each region, in the layout that `observed` reads."""
    parts = []
    for region in regions:
        weights = survey.weights_in(region)
        for name, (first, last, width) in _GRIDS.items():
            x = np.round(np.arange(first, last + width / 2, width), 10)
            pdf = histogram(survey.values(name), weights, first, width, len(x)) / (weights.sum() or 1.0) / width
            parts.append((np.full(len(x), name), *np.tile(region[:, None], len(x)), x, pdf))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return Table(columns, names=("quantity", *REGION_COLUMNS, "x", "pdf"), units=dict.fromkeys(REGION_COLUMNS, "kpc"))


def mock_catalogue(survey: Survey, count: int, seed: int) -> Table:
    """Stars drawn by their weights. Their masses add up to that of the disk."""
    track, rng, weights = survey.track, np.random.default_rng(seed), np.maximum(survey.weights, 0.0)
    count, ratios = count if weights.any() else 0, list(survey.solar.brackets(survey.solar.sun))
    names = ["radius", "birth_radius", "height", "age", "mass", *dict.fromkeys(["Fe_H", *ratios])]
    columns = {name: np.empty(count) for name in names}
    with np.errstate(invalid="ignore", divide="ignore"):
        linear = {name: np.nan_to_num(10.0 ** survey.values(name)) for name in ratios if name.endswith("_H")}
        masses = track.surviving.T / weights
    total, (steps, rings), width = np.cumsum(weights), weights.shape, track.edges[1] - track.edges[0]
    for first in range(0, count, _STARS_PER_DRAW):
        size = min(_STARS_PER_DRAW, count - first)
        step, ring = np.divmod(np.searchsorted(total, rng.random(size) * total[-1], side="right"), rings)
        when, where = rng.random((2, size))
        age = track.time[-1] - (track.time[step] + when * (track.time[step + 1] - track.time[step]))
        birth = track.edges[ring] + where * width
        radius = track.spread.moved(age, birth, rng.standard_normal(size))
        drawn = {"radius": radius, "birth_radius": birth, "age": age}
        drawn["height"] = rng.logistic(size=size) * survey.heights.at(age, radius)
        # Abundances are interpolated toward the nearest other step and ring, if those formed stars.
        other_step, other_ring = step + np.where(when > 0.5, 1, -1), ring + np.where(where > 0.5, 1, -1)
        own = step * rings + ring
        others = other_step.clip(0, steps - 1) * rings + ring, step * rings + other_ring.clip(0, rings - 1)
        shares = [np.abs(part - 0.5) * (weights.flat[at] > 0) for part, at in zip((when, where), others, strict=True)]
        with np.errstate(divide="ignore", invalid="ignore"):
            for name, table in linear.items():
                value = (1.0 - shares[0] - shares[1]) * table.take(own)
                drawn[name] = np.log10(value + shares[0] * table.take(others[0]) + shares[1] * table.take(others[1]))
            drawn = {name: values.round(_DECIMALS) for name, values in drawn.items()}
            for name in (name for name in ratios if name.endswith("_Fe")):
                ratio = np.where(drawn["Fe_H"] > -np.inf, drawn[f"{name[:-3]}_H"] - drawn["Fe_H"], np.nan)
                drawn[name] = ratio.round(_DECIMALS)
        for name, values in (drawn | {"mass": masses.take(own)}).items():
            columns[name][first : first + size] = values
    columns["mass"] *= track.surviving.sum() / (columns["mass"].sum() or 1.0)
    units = dict.fromkeys(names[:3], "kpc") | {"age": "Gyr", "mass": "Msun"}
    return Table(columns, units=units, copy=False)
