"""What a file says of itself, whichever code's names it uses: particle counts, time, cosmology and units."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gce.arrays import Array, Floats
from gce.constants import KM, KPC
from gce.cosmo.units import HUBBLE
from gce.errors import InputError
from gce.io.config import check_format_version
from gce.io.gadget.names import ENERGIES, MASSES, VELOCITIES
from gce.io.hdf5 import is_hdf5, opened

EXPECTED = "a GADGET file"
# By GADGET's name, those of GIZMO and SWIFT.
_COSMOLOGY = {
    "HubbleParam": ("h",),
    "Omega0": ("Omega_Matter", "Omega_m"),
    "OmegaLambda": ("Omega_Lambda", "Omega_lambda"),
    "w_0": (),
    "w_a": (),
}
# For each quantity: its datasets, and its unit's name in GADGET, in GIZMO and in SWIFT.
_UNITS = {
    "length": (("Coordinates",), "UnitLength_in_cm", "UnitLength_In_CGS", "Unit length in cgs (U_L)"),
    "mass": (MASSES, "UnitMass_in_g", "UnitMass_In_CGS", "Unit mass in cgs (U_M)"),
    "velocity": (VELOCITIES, "UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS", "Unit velocity in cgs"),
}
_MUSIC = "Music_levelmin"
# The length of a binary file's first block, in formats 1 and 2 and either byte order.
_BINARY_STARTS = {size.to_bytes(4, order) for size in (256, 8) for order in ("little", "big")}
_SWIFT_TIME = "Unit time in cgs (U_t)"
# A dataset's own attributes in GADGET-4 and AREPO, in EAGLE and gce, and in SWIFT.
_TO_CGS = ("to_cgs", "CGSConversionFactor", "Conversion factor to CGS (not including cosmological corrections)")
_H_POWER = ("h_scaling", "h-scale-exponent", "h-scale exponent")
_A_POWER = ("a_scaling", "aexp-scale-exponent", "a-scale exponent")


class Unit(NamedTuple):
    cgs: float
    per_h: bool


@dataclass(frozen=True)
class Header:
    path: Path
    code: str  # "SWIFT", "GIZMO", or "GADGET" for all that keep its conventions
    counts: Array  # by type, over all pieces; at least six
    piece_count: int
    time: float  # as stored
    scale: float | None  # a, if the file tells it apart from the time
    expanding: bool | None  # None if the file does not show
    box: Floats | None
    cosmology: dict[str, float]  # under GADGET's names; only what is stated
    unit_h: float | None  # the h of units that have one
    units: dict[str, Unit]  # only those stated
    a_powers: dict[str, float]  # of a, in the physical length, peculiar velocity and thermal energy
    attributes: dict[str, Any]

    @property
    def is_music(self) -> bool:
        return _MUSIC in self.attributes

    def pieces(self) -> list[Path]:
        if (count := self.piece_count) in (0, 1):
            return [self.path]
        parts = re.fullmatch(r"(.*)\.\d+(\.\w+)?", self.path.name)
        if not parts or not 1 < count < 100_000:
            problem = f"is one of {count} pieces, but is not named like ics.0.hdf5 or ics.hdf5.0"
            raise InputError(problem, where=str(self.path))
        return [self.path.with_name(f"{parts[1]}.{number}{parts[2] or ''}") for number in range(count)]


def read_header(path: Path) -> Header:
    _refuse_binary(path)
    with opened(path, EXPECTED) as file:
        stated: dict[str, Any] = {}
        for name in ("Cosmology", "Units", "Parameters"):
            stated |= attributes_of(file[name]) if name in file else {}
        stated |= attributes_of(file["Header"])
        if _MUSIC in stated:
            stated.pop("Scale-factor", None)  # its files for SWIFT hold the redshift there
        if "format_version" in stated:
            check_format_version(stated["format_version"], str(path))
        if stated.get("Dimension", 3) != 3:
            raise InputError(f"has Dimension = {stated['Dimension']}, but gce works in three", where=str(path))
        counts = _padded(stated["NumPart_Total"]) if "NumPart_Total" in stated else counts_in(file)
        if counts.max() < 2**32:
            counts += _padded(stated.get("NumPart_Total_HighWord", 0), len(counts))[: len(counts)] << 32
        if counts.min() < 0 or not counts.any():
            raise InputError("holds no particles", where=str(path))
        code = _code(file, stated)
        units, box = _units(file, stated, code), np.broadcast_to(stated.get("BoxSize", 0.0), 3).astype(float)
        time, cosmology = float(stated.get("Time", 0.0)), _cosmology(stated)
        unit_h = cosmology.get("HubbleParam")
        if unit_h and stated.get("Hubble") and {"length", "velocity"} <= units.keys():
            # GADGET-4 may keep h out of its units, and set the expansion rate through Hubble.
            rate = stated["Hubble"] * units["velocity"].cgs / units["length"].cgs / (HUBBLE * KM / KPC)
            cosmology["HubbleParam"] *= snapped(rate)
        scale, expanding = _expansion(stated, code, time, cosmology)
        return Header(
            path, code, counts, int(stated.get("NumFilesPerSnapshot", 1)), time, scale, expanding,
            box if ((box > 0) & (box < 1e60)).all() else None, cosmology, unit_h, units, _a_powers(file, code), stated,
        )  # fmt: skip


def _refuse_binary(path: Path) -> None:
    if not is_hdf5(path):
        with path.open("rb") as stream:
            if stream.read(4) in _BINARY_STARTS:
                advice = 'gce reads only HDF5, which MUSIC writes with "format = arepo" or "format = swift"'
                raise InputError(f"is in GADGET's binary format; {advice}", where=str(path))


def attributes_of(item: Any) -> dict[str, Any]:
    """With text as str, and arrays of one value as that value."""
    values = {key: np.asarray(value).item() if np.size(value) == 1 else value for key, value in item.attrs.items()}
    return {key: value.decode(errors="replace") if isinstance(value, bytes) else value for key, value in values.items()}


def counts_in(file: Any) -> Array:
    """Of one piece, by type. SWIFT's initial conditions need not list them."""
    if "NumPart_ThisFile" in file["Header"].attrs:
        return _padded(file["Header"].attrs["NumPart_ThisFile"])
    return np.array([len(file.get(f"PartType{kind}/Coordinates", ())) for kind in range(7)])


def snapped(ratio: float) -> float:
    """Codes differ in the fourth digit of the solar mass and the parsec, but mean the same unit."""
    nearest = 10.0 ** round(math.log10(ratio))
    return nearest if abs(ratio / nearest - 1) < 1e-3 else ratio


def _padded(counts: Any, least: int = 6) -> Array:
    counts = np.array([int(count) for count in np.atleast_1d(counts)], np.int64)
    return np.pad(counts, (0, max(least - len(counts), 0)))


def _first(stated: dict[str, Any], names: tuple[str, ...]) -> float | None:
    return next((float(stated[name]) for name in names if name in stated), None)


def _code(file: Any, stated: dict[str, Any]) -> str:
    if "SWIFT" in str(stated.get("Code", "")) or _SWIFT_TIME in stated:
        return "SWIFT"
    is_gizmo = "GIZMO_version" in stated or "UnitMass_In_CGS" in stated or _dataset(file, ("ParticleChildIDsNumber",))
    return "GIZMO" if is_gizmo else "GADGET"


def _dataset(file: Any, names: tuple[str, ...]) -> dict[str, Any]:
    """The attributes and `name` of the first such dataset of any particle type, or nothing."""
    found = (key for kind in range(6) for name in names if (key := f"PartType{kind}/{name}") in file)
    return next((attributes_of(file[key]) | {"name": key} for key in found), {})


def _cosmology(stated: dict[str, Any]) -> dict[str, float]:
    found = {name: _first(stated, (name, *others)) for name, others in _COSMOLOGY.items()}
    # Runs without cosmology leave zeros here.
    values = {key: value for key, value in found.items() if value or (value == 0 and key == "OmegaLambda")}
    for key, value in values.items():
        if not abs(value) < 10 or (key in ("HubbleParam", "Omega0") and value < 0):
            raise ValueError(f"it has {key} = {value:g}")
    return values


def _expansion(
    stated: dict[str, Any], code: str, time: float, cosmology: dict[str, float]
) -> tuple[float | None, bool | None]:
    redshift, flag = _first(stated, ("Redshift",)), _first(stated, ("ComovingIntegrationOn", "Cosmological run"))
    scale = _first(stated, ("Scale-factor", "ExpansionFactor"))
    # In SWIFT's files, Time may be the age of the universe.
    if scale is None and redshift is not None and redshift > -1 and (code == "SWIFT" or "Time" not in stated):
        scale = 1 / (1 + redshift)
    if flag is not None:
        return scale, bool(flag)
    if redshift and abs((scale or time) * (1 + redshift) - 1) < 1e-3:
        return scale, True
    # Without expansion, GADGET-2 writes a Redshift of 0, beside any Omega0 that its parameters had.
    return scale, False if redshift == 0 and abs((scale or time) - 1) > 1e-3 and "Omega0" in cosmology else None


def _units(file: Any, stated: dict[str, Any], code: str) -> dict[str, Unit]:
    if _SWIFT_TIME in stated:
        stated = stated | {_UNITS["velocity"][-1]: stated[_UNITS["length"][-1]] / (stated[_SWIFT_TIME] or math.nan)}
    units = {}
    for quantity, (datasets, gadget, *without_h) in _UNITS.items():
        own = _dataset(file, datasets)
        size, per_h = _first(stated, tuple(without_h)), False
        if size is None:
            size, per_h = _first(stated, (gadget,)), code != "SWIFT"
        if own_size := _first(own, _TO_CGS):
            if size and abs(own_size / size - 1) > 1e-3:
                problem = f"states a {quantity} unit of {size:.4g} in cgs, but of {own_size:.4g} for {own['name']}"
                raise InputError(problem, where=file.filename)
            size = size or own_size
        if (power := _first(own, _H_POWER)) is not None:
            if power not in ((0,) if quantity == "velocity" else (0, -1)):
                raise InputError(f"{own['name']} scales as h^{power:g}, which gce cannot read", where=file.filename)
            per_h = power == -1
        if size is not None:
            if not 1e-30 < size < 1e60:
                raise ValueError(f"its unit of {quantity} is {size:g}")
            units[quantity] = Unit(size, per_h and quantity != "velocity")
    # Masses that are all in the MassTable have no attributes, and go with the lengths.
    if {"length", "mass"} <= units.keys() and _first(_dataset(file, MASSES), _H_POWER) is None:
        units["mass"] = Unit(units["mass"].cgs, units["length"].per_h)
    return units


def _a_powers(file: Any, code: str) -> dict[str, float]:
    powers = {"length": 1.0, "velocity": 0.0 if code == "SWIFT" else 0.5, "energy": 0.0}
    for quantity, datasets in (("length", ("Coordinates",)), ("velocity", VELOCITIES), ("energy", ENERGIES)):
        own = _dataset(file, datasets)
        if (power := _first(own, _A_POWER)) is not None:
            powers[quantity] = power
        elif own.get("name", "").endswith("InternalEnergies"):
            powers[quantity] = -2.0
    return powers
