"""What is taken from finished runs of a box."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import h5py
import numpy as np
from astropy.table import Table, vstack

import gce
from gce.arrays import Floats

# Galaxies with feedback have few star particles, which may link into several clumps.
FINDER: dict[str, Any] = {"min_stars": 4, "star_linking": 0.06, "separation": 15.0, "detailed": 0}
_WIDEST_SATELLITE = 12.0  # kpc; a wider one is a chance clump that has gathered a halo's loose stars
_NEAR_MEAN = 0.1  # dex


@dataclass(frozen=True)
class Sample:
    """One run, or several of equal volume together."""

    label: str
    haloes: Table
    galaxies: Table
    volume: float  # comoving Mpc³, of all its runs
    histories: list[Table]
    temperatures: dict[float, float]  # at the mean density, by redshift
    mass_error: float

    def star_formation(self, early: float, late: float) -> float:
        """Msun/yr/Mpc³ between two redshifts. Like observed rates, it counts what stars later return."""
        total = 0.0
        for history in self.histories:
            times = self.times(np.array([early, late]))
            formed = np.cumsum(history["sfr"] * np.diff(history["time"], prepend=0.0))
            total += np.ptp(np.interp(times, history["time"], formed)) / np.ptp(times)
        return total / self.volume

    def times(self, redshifts: Floats) -> Floats:
        history = self.histories[0]
        return np.asarray(np.interp(-np.log1p(redshifts), -np.log1p(history["redshift"]), history["time"]))


def snapshots(run: Path) -> dict[float, Path]:
    """By redshift, for a folder or a single snapshot."""
    found = {}
    for path in sorted(run.glob("snapshot_*.hdf5")) if run.is_dir() else [run]:
        with h5py.File(path) as file:
            found[abs(round(float(file["Header"].attrs["Redshift"]), 2))] = path
    return found


def today(run: Path) -> Path:
    if 0 not in (found := snapshots(run)):
        raise click.UsageError(f"{run} has no snapshot at z = 0")
    return found[0]


def sample_of(folder: Path) -> Sample:
    found, run = gce.galaxies(last := today(folder), **FINDER), gce.load(folder)
    with h5py.File(last) as file:
        side = file["Header"].attrs["BoxSize"] / file["Header"].attrs["HubbleParam"] / 1e3
    temperatures = {redshift: mean_density_temperature(path) for redshift, path in snapshots(folder).items()}
    label = f"seed {run.settings['seed']}"
    real = found.galaxies[(found.galaxies["central"] > 0) | (found.galaxies["half_mass_radius"] < _WIDEST_SATELLITE)]
    return Sample(label, found.haloes, real, side**3, [run.history], temperatures, run.results["mass_error"])


def pooled(samples: list[Sample]) -> Sample:
    redshifts = sorted(set.intersection(*(set(sample.temperatures) for sample in samples)))
    return Sample(
        "all seeds",
        vstack([sample.haloes for sample in samples if len(sample.haloes)]),
        vstack([sample.galaxies for sample in samples if len(sample.galaxies)] or samples[0].galaxies),
        sum(sample.volume for sample in samples),
        [history for sample in samples for history in sample.histories],
        {z: float(np.mean([sample.temperatures[z] for sample in samples])) for z in redshifts},
        max(sample.mass_error for sample in samples),
    )


def mean_density_temperature(path: Path) -> float:
    """The median, which the little gas that shocks have heated hardly moves."""
    with h5py.File(path) as file:
        baryons = sum(file[f"PartType{kind}/Masses"][:].sum() for kind in (0, 4) if f"PartType{kind}" in file)
        gas, mean = file["PartType0"], baryons / file["Header"].attrs["BoxSize"] ** 3
        near = (gas["Density"][:] > mean / 10**_NEAR_MEAN) & (gas["Density"][:] < mean * 10**_NEAR_MEAN)
        if "WindAge" in gas:
            near &= gas["WindAge"][:] <= 0
        return float(np.median(gas["Temperature"][:][near]))
