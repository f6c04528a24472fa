"""Stellar migration: a banded matrix for each age, which says where each ring's stars have got to."""

import math
from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.chemistry.ejecta import Between
from gce.machine.bands import BLOCK, sum_band
from gce.machine.compiled import inlined, leaf
from gce.species import METALS, PRIMORDIAL
from gce.stars.response import Response
from gce.zones.cohorts import Cohorts
from gce.zones.schedule import book, schedule_of

_PIVOT_AGE, _PIVOT_RADIUS = 8.0, 8.0  # Gyr, kpc
_FIRST_AGE, _AGES_PER_E_FOLD = 2e-3, 5.0
_REACH = 5.0  # σ; the 6e-7 of the stars beyond are shared among the rest
# A Gaussian in R would make the surface density infinite at R = 0, so stars this many σ from there are pushed outward.
_CORE = 0.5


class Spread(NamedTuple):
    """A Gaussian in radius of σ = width (age/8 Gyr)^age_index (R_birth/8 kpc)^radius_index (Dubay et al. 2024)."""

    width: float
    age_index: float
    radius_index: float

    def sigma(self, age: Floats, birth_radius: Floats) -> Floats:
        return self.width * (age / _PIVOT_AGE) ** self.age_index * (birth_radius / _PIVOT_RADIUS) ** self.radius_index

    def moved(self, age: Floats, birth_radius: Floats, deviation: Floats) -> Floats:
        """The radii of stars that have gone `deviation` σ."""
        sigma, x = self.sigma(age, birth_radius), np.linspace(0.0, 1.0, 201)
        radius, core = np.abs(birth_radius + sigma * deviation), _CORE * sigma
        central = np.flatnonzero(radius < core)
        radius[central] = core[central] * np.interp(radius[central] / core[central], x * x * (2.0 - x), x)
        return np.asarray(radius)


class Migration(NamedTuple):
    """Between two ages the shares are mixed so that σ² is exact."""

    ages: Floats
    power: float  # of age in σ²
    shares: Floats  # [age, ring, ring of birth]; a last ring holds the stars that are off the disk
    bands: Ints  # [age, ring]: the first ring of birth with a share, and the one after the last
    beyond_gas: Floats  # [age, ring of birth]: the share that is in no ring with gas


def migration_for(spread: Spread, edges: Floats, gas_rings: int, duration: float) -> Migration:
    """Stars are born at the centres of the first `gas_rings` rings. Those that pass R = 0 come out on the far side."""
    nodes = max(math.ceil(_AGES_PER_E_FOLD * math.log(duration / _FIRST_AGE)), 0) + 1
    ages = np.append(0.0, _FIRST_AGE * np.exp(np.arange(nodes) / _AGES_PER_E_FOLD))
    centres = (edges[:gas_rings] + edges[1 : gas_rings + 1]) / 2
    shares = np.zeros((len(ages), len(edges), gas_rings))
    _fill_shares(shares, edges, centres, spread.sigma(ages[:, None], centres))
    used = shares > 0
    bands = np.stack([used.argmax(axis=2), (gas_rings - used[..., ::-1].argmax(axis=2)) * used.any(axis=2)], axis=2)
    # Each age's band also serves the span from the age before it.
    bands[1:, :, 0] = np.where(bands[:-1, :, 1] > 0, np.minimum(bands[1:, :, 0], bands[:-1, :, 0]), bands[1:, :, 0])
    bands[1:, :, 1] = np.maximum(bands[1:, :, 1], bands[:-1, :, 1])
    return Migration(ages, 2.0 * spread.age_index, shares, bands, shares[:, gas_rings:].sum(axis=1))


@leaf
def _fill_shares(shares: Floats, edges: Floats, centres: Floats, sigmas: Floats) -> None:
    for node in range(len(sigmas)):
        for born in range(len(centres)):
            centre, sigma = centres[born], max(sigmas[node, born], 1e-300)
            inside = off_disk = _within(edges[0], centre, sigma)
            for ring in range(len(edges) - 1):
                before, inside = inside, _within(edges[ring + 1], centre, sigma)
                shares[node, ring, born] = max(inside - before, 0.0)
            shares[node, -1, born] = off_disk + (1.0 - inside)


@inlined
def _within(radius: float, centre: float, sigma: float) -> float:
    """The share of the stars inside `radius`."""
    if radius < _CORE * sigma:
        radius = _CORE * sigma * _unsoftened(radius / (_CORE * sigma))
    return (_erf_within_reach((radius - centre) / sigma) + _erf_within_reach((radius + centre) / sigma)) / 2


@inlined
def _unsoftened(x: float) -> float:
    """In units of the core: the |R| of the Gaussian that is put at x. It has no slope at 0, and joins x at 1."""
    return x * x * (2.0 - x)


@inlined
def _erf_within_reach(deviation: float) -> float:
    if abs(deviation) >= _REACH:
        return math.copysign(1.0, deviation)
    return math.erf(deviation / math.sqrt(2.0)) / math.erf(_REACH / math.sqrt(2.0))


@leaf
def locate(migration: Migration, age: float) -> Between:
    ages, power = migration.ages, migration.power
    node = 0 if age < _FIRST_AGE else min(1 + int(_AGES_PER_E_FOLD * math.log(age / _FIRST_AGE)), len(ages) - 2)
    low, high = ages[node] ** power, ages[node + 1] ** power
    return node, min(max((age**power - low) / (high - low), 0.0), 1.0)


def first_ages(response: Response, time: Floats) -> Floats:
    """By step, the mean age at which its stars eject the metals that they eject within it."""
    mixed, made, _ = response.outputs
    ejected = (PRIMORDIAL @ mixed[-1, :, :, METALS] + made[-1, :, METALS]).sum(axis=1)
    amounts, ages = np.diff(ejected, prepend=0.0).clip(0.0), np.convolve(response.ages, [0.5, 0.5])[:-1]
    total, first, second = (np.interp(np.diff(time), response.ages, np.cumsum(amounts * ages**n)) for n in range(3))
    # Of stars born evenly through a step, the share 1 - age/Δt reaches an age within it.
    weight = total * np.diff(time) - first
    return np.asarray((first * np.diff(time) - second) / np.where(weight > 0, weight, np.inf))


@inlined
def post_first_ejecta(stars: Cohorts, step: int, own: Floats) -> None:
    """A step gives its own stars' ejecta to their ring. The next takes them back, and gets the share that stayed."""
    for i in range(len(own)):
        stars.posted[-1, i] = own[i]
        stars.schedule.lumps[step + 1, i] -= own[i]
    stars.spans[-1, 0], stars.spans[-1, 1], stars.spans[-1, 2] = step + 1, step + 2, -1


@leaf
def deliver_posted(
    migration: Migration, stars: Cohorts, step: int, first_age: float, arrived: Floats, escaped: Floats
) -> None:
    """Book what the stacked cohorts of all rings posted in this step, each at the rings where its stars then are."""
    posted, spans, time = stars.posted, stars.spans, stars.schedule.time
    shares, bands, rings = migration.shares, migration.bands, len(posted)
    outputs = arrived[: stars.released.shape[2]]
    for slot in range(len(spans)):
        start, end, level = spans[slot, 0], spans[slot, 1], spans[slot, 2]
        if end == 0:
            continue
        birth = (time[step + 1 - (1 << max(level, 0))] + time[step + 1]) / 2
        node, right = locate(migration, first_age if level < 0 else (time[start] + time[end]) / 2 - birth)
        for ring in range(rings):
            lower, upper, band = shares[node, ring], shares[node + 1, ring], bands[node + 1, ring]
            for block in range(0, len(arrived), BLOCK):
                sum_band(arrived, posted, (slot, block), lower, upper, right, band[0], band[1])
            book(schedule_of(stars.schedule, ring), start, end, outputs)
        lower, upper = migration.beyond_gas[node], migration.beyond_gas[node + 1]
        for block in range(0, len(arrived), BLOCK):
            sum_band(arrived, posted, (slot, block), lower, upper, right, 0, rings)
        for i in range(len(escaped)):
            escaped[i] += arrived[i]
        spans[slot, 1] = 0
        for ring in range(rings):
            for i in range(len(arrived)):
                posted[ring, slot, i] = 0.0


@leaf
def add_moved(migration: Migration, age: float, masses: Floats, out: Floats) -> None:
    """Add stars of one age, with `masses` by ring of birth, to the rings where they are."""
    node, right = locate(migration, age)
    for ring in range(len(out)):
        lower, upper = migration.shares[node, ring], migration.shares[node + 1, ring]
        total = 0.0
        for born in range(migration.bands[node + 1, ring, 0], migration.bands[node + 1, ring, 1]):
            total += masses[born] * (lower[born] + right * (upper[born] - lower[born]))
        out[ring] += total


@leaf
def origins(migration: Migration, ages: Floats, seen: Floats, out: Floats) -> None:
    """out[age, ring of birth]: the share of its stars that is seen, if seen[age, ring] of those in a ring are."""
    for row in range(len(ages)):
        node, right = locate(migration, ages[row])
        for ring in range(seen.shape[1]):
            if seen[row, ring] > 0.0:
                lower, upper = migration.shares[node, ring], migration.shares[node + 1, ring]
                for born in range(migration.bands[node + 1, ring, 0], migration.bands[node + 1, ring, 1]):
                    out[row, born] += seen[row, ring] * (lower[born] + right * (upper[born] - lower[born]))
