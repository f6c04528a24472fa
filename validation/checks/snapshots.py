"""A snapshot as pynbody and yt see it."""

import logging
import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import gce
from gce.constants import KPC, SOLAR_MASS
from validation.experiments import TINY_BOX
from validation.report import Report

_H, _A = 0.7, 0.25


def check(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        settings: dict[str, Any] = TINY_BOX | {"output": {"redshifts": [1 / _A - 1]}}
        gce.simulate(out=folder, plot=False, **settings)
        path = Path(folder) / "snapshot_000.hdf5"
        with h5py.File(path) as file:
            gas = file["PartType0"]
            expected = {
                "mass": gas["Masses"][:].sum() * 1e10 / _H,
                "position": gas["Coordinates"][:].mean() * _A / _H,
                "velocity": gas["Velocities"][:].std() * np.sqrt(_A),
                "density": gas["Density"][:].max() * 1e10 * SOLAR_MASS / KPC**3 * _H**2 / _A**3,
                "energy": gas["InternalEnergy"][:].mean(),
                "iron": gas["ElementAbundance/Iron"][:].max(),
                "stellar metals": file["PartType4/Metallicity"][:].max(),
            }
        for name, read in (("pynbody", _by_pynbody), ("yt", _by_yt)):
            if find_spec(name):
                error = np.abs(np.array(read(path), dtype=float) / list(expected.values()) - 1).max()
                report.at_most(f"{name}, in physical units ({', '.join(expected)}): largest error", error, 0.001, "%")
            else:
                report.skip(f"Opening a snapshot with {name}", f"pip install {name}")


def _by_pynbody(path: Path) -> list[float]:
    import pynbody

    snapshot = pynbody.load(str(path))
    snapshot.physical_units()
    gas = snapshot.gas
    return [
        gas["mass"].in_units("Msol").sum(), gas["pos"].in_units("kpc").mean(), gas["vel"].in_units("km s^-1").std(),
        gas["rho"].in_units("g cm^-3").max(), gas["u"].in_units("km^2 s^-2").mean(), gas["Fe"].max(),
        snapshot.stars["metals"].max(),
    ]  # fmt: skip


def _by_yt(path: Path) -> list[float]:
    import yt

    yt.set_log_level(logging.ERROR)
    data = yt.load(str(path)).all_data()
    return [
        data["gas", "mass"].to("Msun").sum(), data["PartType0", "Coordinates"].to("kpc").mean(),
        data["PartType0", "Velocities"].to("km/s").std(), data["gas", "density"].to("g/cm**3").max(),
        data["PartType0", "specific_thermal_energy"].to("km**2/s**2").mean(), data["gas", "Fe_fraction"].max(),
        data["PartType4", "Metallicity"].max(),
    ]  # fmt: skip
