"""Writing snapshots."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gce.arrays import Array, Floats
from gce.constants import GYR, KM, KPC, SOLAR_MASS
from gce.cosmo.background import Background
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.units import DENSITY_CGS, ENERGY_CGS, MASS_CGS, TIME_GYR
from gce.io.atomic import replacing
from gce.io.gadget.names import ABUNDANCES, ELEMENT, LINKS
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
_CODE = np.bytes_(f"gce {VERSION}")  # yt fails on a variable-length string here


def write_snapshot(snapshot: Snapshot, path: Path, elements: Mapping[str, Floats] | None = None) -> None:
    """Particles are in order of id. `snapshot.header` adds to the Header. `elements` are mass fractions by baryon."""
    if not snapshot.expanding and "HubbleParam" in snapshot.header:
        snapshot = _without_h(snapshot)
    counts = np.bincount(snapshot.kind, minlength=6).astype(np.uint32)
    a, positions = snapshot.scale, snapshot.wrapped()
    box = np.zeros(3) if snapshot.box is None else snapshot.box
    units = {
        "UnitLength_in_cm": KPC,
        "UnitMass_in_g": MASS_CGS,
        "UnitVelocity_in_cm_per_s": KM,
        "UnitTime_in_s": KPC / KM,
    }
    with replacing(path) as partial, partial.open("w+b") as stream, h5py.File(stream, "w") as file:
        file.create_group("Header").attrs.update(
            {
                "format_version": FORMAT_VERSION, "Code": _CODE, "Time": snapshot.time,
                "Redshift": 1 / a - 1, "BoxSize": box[0] if np.ptp(box) == 0 else box, "NumPart_ThisFile": counts,
                "NumPart_Total": counts, "NumPart_Total_HighWord": 0 * counts, "MassTable": np.zeros(6),
                "NumFilesPerSnapshot": 1, "ComovingIntegrationOn": int(snapshot.expanding), "Flag_Entropy_ICs": 0,
                "Flag_DoublePrecision": 1, **snapshot.header,
            }
        )  # fmt: skip
        file.create_group("Units").attrs.update(units)
        file.create_group("Parameters").attrs.update(_for_other_readers(snapshot))
        file.create_group("Config")  # without it, yt takes the file for GIZMO's
        for kind in np.flatnonzero(counts):
            rows = np.flatnonzero(snapshot.kind == kind)
            rows = rows[np.argsort(snapshot.ids[rows])]
            group = file.create_group(f"PartType{kind}")
            _add(group, "Coordinates", positions[rows])
            _add(group, "Velocities", snapshot.velocity[rows] / a**1.5)
            _add(group, "Masses", snapshot.mass[rows])
            _add(group, "ParticleIDs", snapshot.ids[rows].astype(np.uint64))
            if kind == GAS:
                for name, values in {"InternalEnergy": snapshot.energy, **snapshot.gas_extras}.items():
                    _add(group, name, values[rows])
            if kind == STAR:
                _add(group, "StellarFormationTime", snapshot.birth[rows])
                if (births := _times(snapshot, snapshot.birth[rows])) is not None:
                    _add(group, "tform", births)  # pynbody's name
                    _link(group, "FormationTime", "tform")  # yt's
            if kind in (GAS, STAR):
                _add_abundances(group, snapshot.composition[rows])
                for name, fractions in (elements or {}).items():
                    _add(group, ELEMENT.format(name), fractions[rows])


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
    elif snapshot.position.min() >= 0:
        # Without a box, yt's bounds are 1.05 times the extremes, which cuts into an object away from the origin.
        values["BoxSize"] = 2 * snapshot.position.max()
    return values


def _add_abundances(group: Any, composition: Array) -> None:
    _add(group, "Metallicity", metallicity(composition))
    composition[:, C12] += composition[:, C13]
    for species, name in ABUNDANCES.items():
        _add(group, name, composition[:, species])
        if species in LINKS:
            _link(group, LINKS[species], name)


def _link(group: Any, name: str, target: str) -> None:
    """Of two hard links, pynbody would see only the first."""
    group[name] = h5py.SoftLink(group[target].name)


def _add(group: Any, name: str, values: Array) -> None:
    keys = ("VarDescription", "CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent")
    group.create_dataset(name, data=values).attrs.update(dict(zip(keys, _SCALINGS.get(name, _FRACTION), strict=True)))
