"""Snapshots of each kind of run, as pynbody and yt see them."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from astropy.cosmology import FlatLambdaCDM

from gce.arrays import Floats
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.units import DENSITY_CGS, MASS_MSUN
from gce.io.checkpoints import load_checkpoint
from gce.io.gadget.writing import write_snapshot
from gce.species import C12, C13, FE, metallicity
from validation.experiments import TINY_BOX, close_packed, gas_at
from validation.launching import simulate_on
from validation.report import Report

_H = 0.7


def check(report: Report) -> None:
    readers = {name: read for name, read in (("pynbody", _by_pynbody), ("yt", _by_yt)) if find_spec(name)}
    for name in {"pynbody", "yt"} - readers.keys():
        report.skip(f"Opening snapshots with {name}", f"pip install {name}")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for number, (kind, settings) in enumerate(_runs(Path(scratch) / "initial.hdf5")):
            folder = Path(scratch) / str(number)
            simulate_on(settings.pop("ranks", 1), settings | {"out": folder})
            expected = _from_the_state(folder, settings)
            for name, read in readers.items():
                found = read(folder / "snapshot_000.hdf5")
                error = max(
                    np.abs(np.sort(found[key], axis=0) - np.sort(values, axis=0)).max() / np.abs(values).max()
                    for key, values in expected.items()
                )
                report.at_most(f"{kind}, in {name}", error, 0.001, "%")
        report.note("Compared in physical units, particle by particle", ", ".join(expected))


def _runs(initial: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each forms stars. Those without expansion start from `initial`, a cloud that falls together."""
    yield "Expanding", TINY_BOX | {"output": {"redshifts": [3]}}
    if find_spec("mpi4py"):
        yield "Expanding, written by three ranks", TINY_BOX | {"output": {"redshifts": [3]}, "ranks": 3}
    yield "Expanding, without Λ", TINY_BOX | {"cosmology": {"omega_m": 1.0}, "output": {"redshifts": [3]}}
    static = {"expansion": False, "initial_conditions": {"file": initial}, "output": {"times": [0.03]}}
    isolated = static | {"boundaries": "open", "gravity": {"softening": 0.1}}
    cloud = close_packed(4, 4, 4) / 2 - 1
    for kind, centre, box, settings in (
        ("Static and periodic", (5, 5, 5), (10, 10, 10), static),
        ("Static, in an oblong box", (15, 2, 2), (20, 5, 5), static | {"gravity": {"enabled": False}}),
        ("Open, around the origin", (0, 0, 0), None, isolated),
        ("Open, far from the origin", (50, 50, 50), None, isolated),
        ("Open, far along one negative axis", (-50, 0, 0), None, isolated),
    ):
        gas = gas_at(cloud + centre, 1e-4, 100.0, box and np.array(box, float), -5 * cloud)
        write_snapshot(replace(gas, expanding=False), initial)
        yield kind, settings


def _from_the_state(folder: Path, settings: dict[str, Any]) -> dict[str, Floats]:
    """Physical values from the checkpoint, which shares no code with the snapshot's writer."""
    checkpoint = load_checkpoint(folder)
    assert checkpoint is not None
    state = checkpoint[0]
    bodies, a, now = state.bodies, state.history[-1]["a"], state.moment
    if settings.get("expansion", True):
        now = FlatLambdaCDM(100 * _H, settings.get("cosmology", {}).get("omega_m", 0.3)).age(1 / a - 1).value
    gas, stars = (np.flatnonzero(bodies.kind == kind) for kind in (GAS, STAR))
    position = bodies.position if state.box is None else bodies.position % state.box
    return {
        "mass": bodies.mass[gas] * MASS_MSUN / _H,
        "position": position[gas] * a / _H,
        "velocity": bodies.velocity[gas] / a,
        "density": state.gas.density[gas] * DENSITY_CGS * _H**2 / a**3,
        "energy": (state.baryons.entropy * state.gas.energy_per_entropy)[gas] / a**2,
        "iron": state.baryons.composition[gas, FE],
        "carbon": state.baryons.composition[gas][:, [C12, C13]].sum(axis=1),
        "stellar metals": metallicity(state.baryons.composition[stars]),
        "stellar age": now - state.baryons.birth[stars],
    }


def _by_pynbody(path: Path) -> dict[str, Floats]:
    import pynbody

    snapshot = pynbody.load(str(path))
    snapshot.physical_units()
    gas, stars = snapshot.gas, snapshot.stars
    found = {
        "mass": gas["mass"].in_units("Msol"),
        "position": gas["pos"].in_units("kpc"),
        "velocity": gas["vel"].in_units("km s^-1"),
        "density": gas["rho"].in_units("g cm^-3"),
        "energy": gas["u"].in_units("km^2 s^-2"),
        "iron": gas["Fe"],
        "carbon": gas["C"],
        "stellar metals": stars["metals"],
        "stellar age": stars["age"].in_units("Gyr"),
    }
    return {key: np.array(values) for key, values in found.items()}


def _by_yt(path: Path) -> dict[str, Floats]:
    import yt

    yt.set_log_level(logging.ERROR)
    snapshot = yt.load(str(path))
    data = snapshot.all_data()
    found = {
        "mass": data["gas", "mass"].to("Msun"),
        "position": data["PartType0", "particle_position"].to("kpc"),
        "velocity": data["PartType0", "particle_velocity"].to("km/s"),
        "density": data["gas", "density"].to("g/cm**3"),
        "energy": data["PartType0", "specific_thermal_energy"].to("km**2/s**2"),
        "iron": data["gas", "Fe_fraction"],
        "carbon": data["gas", "C_fraction"],
        "stellar metals": data["PartType4", "Metallicity"],
        "stellar age": (snapshot.current_time - data["PartType4", "creation_time"]).to("Gyr"),
    }
    return {key: np.array(values) for key, values in found.items()}
