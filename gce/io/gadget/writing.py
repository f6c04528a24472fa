"""Writing snapshots."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gce.arrays import Array, Floats
from gce.constants import GYR, KM, KPC, SOLAR_MASS
from gce.cosmo.background import Background
from gce.cosmo.snapshot import DARK, GAS, STAR, Snapshot
from gce.cosmo.units import DENSITY_CGS, ENERGY_CGS, MASS_CGS, TIME_GYR
from gce.io.gadget.names import ABUNDANCES, ELEMENT, LINKS
from gce.io.shared_files import Column, write_together
from gce.machine.sorting import InOrder
from gce.species import C12, C13, metallicity
from gce.version import FORMAT_VERSION, VERSION

# A stored value times this factor, a to this power and h to this power is physical, in cgs.
# pynbody reads the unit from the U_L, U_M and U_V in the description.
_SCALINGS = {
    "Coordinates": ("Comoving position: U_L a/h", KPC, 1.0, -1.0),
    "Velocities": ("Peculiar velocity: U_V sqrt(a)", KM, 0.5, 0.0),
    "Masses": ("Mass: U_M / h", MASS_CGS, 0.0, -1.0),
    "ParticleIDs": ("Kept when gas and stars turn into each other", 1.0, 0.0, 0.0),
    "InternalEnergy": ("Thermal energy: U_V^2 per unit mass", ENERGY_CGS, 0.0, 0.0),
    "Density": ("Comoving density: U_M U_L^-3 h^2 a^-3", DENSITY_CGS, -3.0, 2.0),
    "SmoothingLength": ("Comoving radius of the kernel: U_L a/h", KPC, 1.0, -1.0),
    "Temperature": ("Temperature [K]", 1.0, 0.0, 0.0),
    "ElectronAbundance": ("Electrons from H and He per H atom", 1.0, 0.0, 0.0),
    "NeutralHydrogenAbundance": ("Share of the hydrogen that is neutral", 1.0, 0.0, 0.0),
    "StarFormationRate": ("Star formation rate [Msun/yr]", SOLAR_MASS / (GYR / 1e9), 0.0, 0.0),
    "WindAge": ("Time since a wind's launch [Gyr], and 0 for other gas", GYR, 0.0, 0.0),
    "Metallicity": ("Mass fraction of all metals", 1.0, 0.0, 0.0),
    "StellarFormationTime": ("Header's Time at birth", 1.0, 0.0, 0.0),
    "tform": ("Time at birth, from the Big Bang if there was one: U_T / h", KPC / KM, 0.0, -1.0),
}
_FRACTION = ("Mass fraction", 1.0, 0.0, 0.0)
_SCALING_KEYS = ("VarDescription", "CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent")
_SECOND_NAMES = {"tform": "FormationTime", **{ABUNDANCES[species]: name for species, name in LINKS.items()}}  # for yt
_CODE = np.bytes_(f"gce {VERSION}")  # yt fails on a variable-length string here


def write_snapshot(snapshot: Snapshot, path: Path, elements: Mapping[str, Floats] | None = None) -> None:
    """Particles are in order of id. `snapshot.header` adds to the Header. `elements` are mass fractions by baryon."""
    if not snapshot.expanding and "HubbleParam" in snapshot.header:
        snapshot = _without_h(snapshot)
    ranks, a = snapshot.ranks, snapshot.scale
    counts = ranks.sum(np.bincount(snapshot.kind, minlength=6))
    box = np.zeros(3) if snapshot.box is None else snapshot.box
    low, high = (counts % 2**32).astype(np.uint32), (counts >> 32).astype(np.uint32)
    attributes: dict[str, dict[str, Any]] = {
        "Header": {
            "format_version": FORMAT_VERSION, "Code": _CODE, "Time": snapshot.time, "Redshift": 1 / a - 1,
            "BoxSize": box[0] if np.ptp(box) == 0 else box, "NumPart_ThisFile": counts if high.any() else low,
            "NumPart_Total": low, "NumPart_Total_HighWord": high, "MassTable": np.zeros(6), "NumFilesPerSnapshot": 1,
            "ComovingIntegrationOn": int(snapshot.expanding), "Flag_Entropy_ICs": 0, "Flag_DoublePrecision": 1,
            **snapshot.header,
        },
        "Units": {
            "UnitLength_in_cm": KPC, "UnitMass_in_g": MASS_CGS, "UnitVelocity_in_cm_per_s": KM,
            "UnitTime_in_s": KPC / KM,
        },
        "Parameters": _for_other_readers(snapshot),
        "Config": {},  # without it, yt takes the file for GIZMO's
    }  # fmt: skip
    by_kind, columns = _by_kind(snapshot, elements or {}), {}
    for kind in np.flatnonzero(counts).tolist():
        by_id = InOrder(snapshot.ids, ranks, np.flatnonzero(snapshot.kind == kind))
        for name, values in by_kind.get(kind, by_kind[DARK]).items():
            columns[f"PartType{kind}/{name}"] = Column(values, by_id.total, partial(_sorted_run, by_id))

    def describe(file: Any) -> None:
        for name, values in attributes.items():
            file.create_group(name).attrs.update(values)
        for path in columns:
            group, _, name = path.partition("/")
            file[path].attrs.update(dict(zip(_SCALING_KEYS, _SCALINGS.get(name, _FRACTION), strict=True)))
            if name in _SECOND_NAMES:  # of two hard links, pynbody would see only the first
                file[group][_SECOND_NAMES[name]] = h5py.SoftLink(f"/{path}")

    write_together(path, columns, describe, ranks)


def _sorted_run(by_id: InOrder, values: Array) -> list[tuple[int, Array]]:
    return [(by_id.start, by_id.of(values))]


def _by_kind(snapshot: Snapshot, elements: Mapping[str, Floats]) -> dict[int, dict[str, Array]]:
    """The datasets of each type, with a row for every particle or baryon."""
    composition = snapshot.composition
    common = {
        "Coordinates": snapshot.wrapped(),
        "Velocities": snapshot.velocity / snapshot.scale**1.5,
        "Masses": snapshot.mass,
        "ParticleIDs": snapshot.ids.astype(np.uint64),
    }
    abundances = {name: composition[:, species] for species, name in ABUNDANCES.items()}
    abundances |= {"Metallicity": metallicity(composition), ABUNDANCES[C12]: composition[:, C12] + composition[:, C13]}
    abundances |= {ELEMENT.format(name): fractions for name, fractions in elements.items()}
    births = {"StellarFormationTime": snapshot.birth}
    if (
        times := _times(snapshot, np.where(snapshot.kind[: snapshot.baryons] == STAR, snapshot.birth, 1.0))
    ) is not None:
        births["tform"] = times  # pynbody's name
    gas = {"InternalEnergy": snapshot.energy, **snapshot.gas_extras}
    return {DARK: common, GAS: common | gas | abundances, STAR: common | births | abundances}


def _without_h(snapshot: Snapshot) -> Snapshot:
    """The same particles for h = 1, which yt takes for granted where there is no expansion."""
    h = float(snapshot.header["HubbleParam"])
    lengths = {key: float(value) / h for key, value in snapshot.header.items() if key == "Softening"}
    return replace(
        snapshot, time=snapshot.time / h, box=None if snapshot.box is None else snapshot.box / h,
        mass=snapshot.mass / h, position=snapshot.position / h, birth=snapshot.birth / h,
        header=snapshot.header | lengths | {"HubbleParam": 1.0},
        gas_extras={name: values * h ** _SCALINGS[name][3] for name, values in snapshot.gas_extras.items()},
    )  # fmt: skip


def _times(snapshot: Snapshot, moments: Floats) -> Floats | None:
    """Values of the Header's Time, as times in code units. None if that takes a cosmology which is not there."""
    if not snapshot.expanding:
        return moments
    if "Omega0" not in snapshot.header:
        return None
    with np.errstate(divide="ignore"):
        return Background(1.0, float(snapshot.header["Omega0"])).time(np.log(moments)) / TIME_GYR


def _for_other_readers(snapshot: Snapshot) -> dict[str, float | str]:
    """Both yt and pynbody prefer Parameters to the Header, so what they need bent is bent only here."""
    values = {key: value for key, value in snapshot.header.items() if key.startswith(("Omega", "Hubble"))}
    if snapshot.expanding and values.get("OmegaLambda") == 0:
        values["OmegaLambda"] = 1e-30  # yt takes 0 for a run without expansion
    if "HubbleParam" in values and (now := _times(snapshot, np.array([snapshot.time]))) is not None:
        values["Time_GYR"] = now[0] * TIME_GYR / float(values["HubbleParam"])
    if snapshot.box is not None:
        values["BoxSize"] = snapshot.box.max()  # they know only cubes
    elif not snapshot.ranks.any((snapshot.position < 0).any()):
        # Without a box, yt's bounds are 1.05 times the extremes, which cuts into an object away from the origin.
        values["BoxSize"] = 2 * snapshot.ranks.max(snapshot.position.max(initial=0.0))
    return values
