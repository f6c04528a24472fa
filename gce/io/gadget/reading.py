"""Reading and checking a GADGET HDF5 file, whole or in pieces."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from gce.arrays import Array, Floats
from gce.constants import KM, KPC
from gce.cosmo.snapshot import GAS, STAR, Snapshot
from gce.cosmo.units import MASS_CGS
from gce.errors import InputError
from gce.io.config import check_format_version
from gce.io.gadget.names import ABUNDANCES
from gce.io.hdf5 import opened
from gce.species import C12, C13, N_SPECIES, PRIMORDIAL
from gce.stars.solar import SolarScale

_EXPECTED = "a GADGET file"
_UNITS = {"UnitLength_in_cm": KPC, "UnitMass_in_g": MASS_CGS, "UnitVelocity_in_cm_per_s": KM}
_ORDER = (GAS, STAR, 1, 2, 3, 5)


def read_header(path: Path) -> dict[str, Any]:
    """The Header over any Parameters and Units, with `NumPart_Total` made whole and six long."""
    with opened(path, _EXPECTED) as file:
        header = {
            key: value for name in ("Units", "Parameters") if name in file for key, value in file[name].attrs.items()
        }
        header |= dict(file["Header"].attrs)
        header = {key: value.decode() if isinstance(value, bytes) else value for key, value in header.items()}
        header = {
            key: value.item() if np.shape(value) in ((), (1,)) and hasattr(value, "item") else value
            for key, value in header.items()
        }
        total = _six(header.get("NumPart_Total", header["NumPart_ThisFile"]))
        header["NumPart_Total"] = total + (_six(header.get("NumPart_Total_HighWord", 0)) << 32)
    if "format_version" in header:
        check_format_version(header["format_version"], str(path))
    if "SWIFT" in str(header.get("Code", "")):
        raise InputError("is SWIFT's output, whose units and names are not GADGET's", where=str(path))
    if np.any(header.get("Flag_Entropy_ICs", 0)):
        raise InputError("holds entropy instead of internal energy", where=str(path))
    if header["NumPart_Total"].min() < 0 or not header["NumPart_Total"].any():
        raise InputError("holds no particles", where=str(path))
    return header


def read_snapshot(
    path: Path, sun: SolarScale, expanding: bool | None = None, length_unit: float | None = None
) -> Snapshot:
    """In code units. Unless told, the box expands if the header says so. Gas without an energy gets 0."""
    header = read_header(path)
    with opened(path, _EXPECTED):
        length, mass, speed = (_snapped(float(header.get(key, size)) / size) for key, size in _UNITS.items())
        time, box = float(header.get("Time", 0.0)), np.broadcast_to(header.get("BoxSize", 0.0), 3).astype(float)
    if length_unit is not None:
        if "UnitLength_in_cm" in header and not np.isclose(length, length_unit, rtol=1e-3):
            raise InputError(
                f"is {length_unit:g} kpc/h, but the file states {length:g}", "initial_conditions.length_unit"
            )
        length = length_unit
    if expanding is None:
        expanding = bool(header.get("ComovingIntegrationOn", header.get("Omega0", 0) > 0))
    if not (0 < time <= 1.0001 if expanding else 0 <= time < np.inf):
        raise InputError(
            f"has Time = {time:g}, which is not a {'scale factor' if expanding else 'time'}", where=str(path)
        )
    if expanding and abs(header.get("Redshift", 1 / time - 1) + 1 - 1 / time) > 1e-3 / time:
        raise InputError(f"has Time = {time:g} but Redshift = {header['Redshift']:g}", where=str(path))

    pieces = [piece for file in _files(path, header) for piece in _read_file(file, sun)]
    pieces.sort(key=lambda piece: _ORDER.index(piece["kind"][0]))
    found = np.bincount(np.concatenate([piece["kind"] for piece in pieces] or [np.zeros(0, int)]), minlength=6)
    if not np.array_equal(found, header["NumPart_Total"]):
        raise InputError(
            f"holds {found.tolist()} particles by type, but its header says {header['NumPart_Total'].tolist()}",
            where=str(path),
        )

    def joined(name: str, *shape: int) -> Array:
        return np.concatenate([piece[name] for piece in pieces if name in piece] or [np.zeros((0, *shape))])

    ids = joined("ids")
    ordered = np.sort(ids)
    for repeated in ordered[1:][np.diff(ordered) == 0][:1]:
        raise InputError(f"has the particle id {repeated} twice", where=str(path))
    per_time = 1.0 if expanding else length / speed
    return Snapshot(
        time=time * per_time,
        box=box * length if (box > 0).all() and np.isfinite(box).all() else None,
        kind=joined("kind"),
        ids=ids,
        mass=joined("mass") * mass,
        position=joined("position") * length,
        velocity=joined("velocity") * speed * (time**1.5 if expanding else 1.0),
        energy=joined("energy") * speed**2,
        composition=joined("composition", N_SPECIES),
        birth=joined("birth") * per_time,
        expanding=expanding,
        header={key: value for key, value in header.items() if isinstance(value, int | float | str)},
    )


def _six(counts: Any) -> Array:
    counts = np.atleast_1d(counts).astype(np.int64)
    if counts[6:].any():
        raise ValueError("it has particles of a type above 5")
    return np.pad(counts, (0, 6))[:6]


def _snapped(ratio: float) -> float:
    """Codes differ in the fourth digit of the solar mass and the parsec, but mean the same unit."""
    if not 0 < ratio < np.inf:
        raise ValueError("its units are not positive")
    nearest = 10.0 ** round(np.log10(ratio))
    return nearest if abs(ratio / nearest - 1) < 1e-3 else ratio


def _files(path: Path, header: dict[str, Any]) -> list[Path]:
    count, parts = header.get("NumFilesPerSnapshot", 1), re.fullmatch(r"(.*)\.\d+(\.\w+)", path.name)
    if count in (0, 1):
        return [path]
    if not parts or not isinstance(count, int) or not 1 < count < 100_000:
        raise InputError(f"is one of {count} pieces, but is not named like ics.0.hdf5", where=str(path))
    return [path.with_name(f"{parts[1]}.{number}{parts[2]}") for number in range(count)]


def _read_file(path: Path, sun: SolarScale) -> list[dict[str, Array]]:
    with opened(path, _EXPECTED) as file:
        attributes = file["Header"].attrs
        counts, mass_table = (
            _six(attributes["NumPart_ThisFile"]),
            np.pad(np.atleast_1d(attributes.get("MassTable", 0.0)), (0, 6)),
        )
        return [
            _read_type(path, file, int(kind), int(counts[kind]), mass_table[kind], sun)
            for kind in np.flatnonzero(counts)
        ]


def _read_type(path: Path, file: Any, kind: int, count: int, table_mass: float, sun: SolarScale) -> dict[str, Array]:
    def problem(name: str, text: str) -> InputError:
        return InputError(f"PartType{kind}/{name} {text}", where=str(path))

    def read(name: str, shape: tuple[int, ...] = (), lowest: float = -np.inf, default: float | None = None) -> Floats:
        if (dataset := file.get(f"PartType{kind}/{name}")) is None:
            if default is None:
                raise problem(name, "is missing")
            return np.full(count, default)
        # GIZMO's Metallicity has a column for each element, after the total.
        columns = name == "Metallicity" and dataset.ndim == 2
        if dataset.shape[: 1 if columns else None] != (count, *shape):
            raise problem(name, f"has the shape {dataset.shape}, but the header says {count} particles")
        values = (dataset[:, 0] if columns else dataset[:]).astype(np.int64 if name == "ParticleIDs" else float)
        for row in np.flatnonzero(
            ~(np.isfinite(values) & (values >= lowest) & (np.abs(values) < 1e30)).reshape(count, -1).all(axis=1)
        )[:1]:
            raise problem(name, f"is {values[row]} in row {row}")
        return np.asarray(values)

    piece = {
        "position": read("Coordinates", (3,)),
        "velocity": read("Velocities", (3,)),
        "ids": read("ParticleIDs", lowest=0),
        "mass": np.full(count, table_mass) if 0 < table_mass < np.inf else read("Masses", lowest=1e-30),
        "kind": np.full(count, kind, np.int8),
    }
    if kind in (GAS, STAR):
        piece["energy"] = read("InternalEnergy", lowest=0.0, default=0.0)
        piece["birth"] = read("StellarFormationTime", default=float(file["Header"].attrs.get("Time", 0.0)))
        if all(f"PartType{kind}/{name}" in file for name in ABUNDANCES.values()):
            composition = np.column_stack([read(name, lowest=0.0) for name in ABUNDANCES.values()])
            composition[:, C12] = np.maximum(composition[:, C12] - composition[:, C13], 0.0)
            if not np.allclose(composition.sum(axis=1), 1.0, atol=1e-4):
                raise problem("ElementAbundance", "does not sum to 1")
        else:
            z = read("Metallicity", lowest=0.0, default=0.0)
            if z.max() > 0.2:
                raise problem("Metallicity", f"reaches {z.max():g}, so it is not a mass fraction")
            composition = PRIMORDIAL + np.outer(z / sun.z, sun.fractions - PRIMORDIAL)
        piece["composition"] = composition
    return piece
