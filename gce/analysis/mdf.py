"""Metallicity distribution functions of the stars that survive to the end of a run."""

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.species import FE, OXYGEN
from gce.stars.solar import SolarScale
from gce.zones.zone import Track

FLOOR = -3.0
_BIN = 0.01
_CENTRES = np.arange(-500, 301) / 100
_EDGES = np.append(_CENTRES - _BIN / 2, _CENTRES[-1] + _BIN / 2)
_CONTINUUM_SAMPLES = 200_000


def abundances(track: Track, solar: SolarScale, species: int) -> tuple[Floats, Floats]:
    """[X/H] of the surviving stars of each step, floored at -3, and their mass."""
    alive = track.surviving > 0
    return floored(solar.bracket(track.born[alive], species)), track.surviving[alive]


def floored(brackets: Floats) -> Floats:
    return np.clip(np.nan_to_num(brackets), FLOOR, _CENTRES[-1])


def distance(track: Track, reference: Track, solar: SolarScale) -> float:
    """The Wasserstein-1 distance between two stellar [O/H] distributions, in dex; NaN without stars."""
    (values, mass), (expected, expected_mass) = abundances(track, solar, OXYGEN), abundances(reference, solar, OXYGEN)
    if not len(values) or not len(expected):
        return np.nan
    both = np.concatenate([values, expected])
    order = np.argsort(both, kind="stable")
    excess = np.cumsum(np.concatenate([mass / mass.sum(), -expected_mass / expected_mass.sum()])[order])
    return float(np.sum(np.abs(excess[:-1]) * np.diff(both[order])))


def density(track: Track, solar: SolarScale, species: int) -> Floats:
    """Stellar mass fraction per dex.

    Particles are smoothed by a Gaussian of width 1.06 σ N^(-1/5), as in the paper. The continuum is binned,
    with each step's stars spread between the abundances of its neighbours.
    """
    values, mass = abundances(track, solar, species)
    if not len(values):
        return np.zeros(len(_CENTRES))
    if track.particle_mass == 0:
        pieces = max(_CONTINUUM_SAMPLES // len(values), 1)
        positions = (np.arange(len(values) * pieces) + 0.5) / pieces - 0.5
        values, mass = np.interp(positions, np.arange(len(values)), values), np.repeat(mass, pieces)
        return binned(values, mass)
    return smoothed(binned(values, mass), kernel_width(values, mass, mass.sum() / track.particle_mass))


def binned(values: Floats, mass: Floats) -> Floats:
    return np.asarray(np.histogram(values, _EDGES, weights=mass)[0] / (mass.sum() * _BIN))


def kernel_width(values: Floats, mass: Floats, particles: float) -> float:
    spread = np.sqrt(np.average((values - np.average(values, weights=mass)) ** 2, weights=mass))
    return float(max(1.06 * spread * particles**-0.2, _BIN / 10))


def smoothed(per_dex: Floats, width: float) -> Floats:
    weights = np.exp(-0.5 * ((_CENTRES - _CENTRES.mean()) / width) ** 2)
    return np.convolve(per_dex, weights / weights.sum(), mode="same")


def table(track: Track, reference: Track, solar: SolarScale) -> Table:
    columns: dict[str, Floats] = {"abundance": _CENTRES}
    for name, species in (("O", OXYGEN), ("Fe", FE)):
        columns[f"mdf_{name}"] = density(track, solar, species)
        columns[f"reference_{name}"] = density(reference, solar, species)
    return Table(columns)
