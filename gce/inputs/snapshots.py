"""A snapshot of any code for the galaxy finder: what it lacks comes from the settings, or is said to be missing."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gce.cosmo.snapshot import GAS, STAR
from gce.errors import GceWarning, InputError
from gce.io.gadget.abundances import ELEMENTS
from gce.io.gadget.header import Header, read_header
from gce.io.gadget.reading import (
    DENSITY_TOLERANCE,
    StoredSnapshot,
    assumed_units_text,
    is_expanding,
    own_h,
    read_snapshot,
)
from gce.machine.limits import memory_limit
from gce.settings.galaxies import GalaxySettings
from gce.species import ALPHA
from gce.stars.solar import SolarScale

# The arrays alone, held twice while the pieces are joined: for each particle, and for each baryon on top.
_PARTICLE_BYTES, _BARYON_BYTES = 130, 240
_IMPOSSIBLE_DENSITY = 100  # times the stated one


def snapshot_to_analyse(path: Path, settings: GalaxySettings, solar: SolarScale) -> StoredSnapshot:
    header = read_header(path)
    particles = int(header.counts.sum())
    needed = _PARTICLE_BYTES * particles + _BARYON_BYTES * int(header.counts[GAS] + header.counts[STAR])
    if needed > (available := memory_limit()):
        problem = f"{particles:,} particles need over {needed / 1e9:.1f} GB of memory; there are {available / 1e9:.1f}"
        raise InputError(problem, where=str(path))
    if expanding := is_expanding(header):
        h = _parameter(header, "HubbleParam", "h", settings.h)
        cosmology = {"Omega0": _parameter(header, "Omega0", "omega_m", settings.omega_m)}
    else:
        h = _parameter(header, "HubbleParam", "h", settings.h) if settings.h else own_h(header, expanding) or 1.0
        cosmology = {}
    snapshot = read_snapshot(path, solar, h=h, units=settings.units(h), star_types=settings.star_types, trimmed=True)
    snapshot.header |= cosmology
    if absent := snapshot.assumed_elements:
        names = ", ".join(absent[:8]) + " and others" * (len(absent) > 8)
        raise InputError(f"{path} holds no {names}; a run writes the elements that it follows", "elements")
    if not snapshot.has_ids and settings.earlier:
        raise InputError("lacks ParticleIDs, so its stars cannot be traced back", where=str(path))
    if not snapshot.has_ids and len(settings.snapshots) > 1:
        raise InputError("lacks ParticleIDs, so it cannot be matched", where=str(path))
    if not expanding and not (header.unit_h or settings.h) and any(unit.per_h for unit in header.units.values()):
        warnings.warn(f"{path} states no HubbleParam, so h = 1 is assumed in its units", GceWarning, stacklevel=2)
    if snapshot.overflows_box():
        if expanding:
            raise InputError("has particles far outside its box", where=str(path))
        snapshot.box = None  # runs in open space keep any BoxSize that their parameters had
    for note in (*_about_units(snapshot, path), *_about_particles(snapshot, header, settings), *_lacks(snapshot)):
        warnings.warn(f"{path} {note}", GceWarning, stacklevel=2)
    return snapshot


def earlier_snapshots(path: Path, settings: GalaxySettings, solar: SolarScale) -> Iterator[StoredSnapshot]:
    """One at a time: those in the folder `earlier` that are named as `path` is, with a lower number."""
    folder, parts = Path(str(settings.earlier)), re.fullmatch(r"(.*?)(\d+)((?:\.\d+)?\.\w+(?:\.\d+)?)", path.name)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder", "earlier")
    names = []
    if parts:
        numbers = {other.name: other.name.removeprefix(parts[1]).removesuffix(parts[3]) for other in folder.iterdir()}
        names = sorted(name for name, number in numbers.items() if number.isdecimal() and int(number) < int(parts[2]))
    if not names:
        raise InputError(f"{folder} has no snapshot named like {path.name} with a lower number", "earlier")
    for name in names:
        with warnings.catch_warnings(action="ignore", category=GceWarning):  # the last snapshot has given them
            snapshot = snapshot_to_analyse(folder / name, settings, solar)
        yield snapshot


def _parameter(header: Header, key: str, setting: str, given: float | None) -> float:
    value = header.cosmology.get(key, given)
    if value is None:
        raise InputError(f"is required, since {header.path} is of an expanding box and states no {key}", setting)
    if given is not None and abs(given - value) > 2e-3:
        raise InputError(f"is {given:g}, but {header.path} has {key} = {value:g}", setting)
    return value


def _about_units(snapshot: StoredSnapshot, path: Path) -> list[str]:
    flags = ", ".join(f"--{quantity}-unit" for quantity in snapshot.assumed_units)
    assumed = f"states {assumed_units_text(snapshot)}; give others with {flags}" if flags else ""
    if not snapshot.expanding or snapshot.box is None:
        unbounded = "states no BoxSize, so nothing is linked across the edges of its box" * snapshot.expanding
        return [note for note in (assumed, unbounded) if note]
    omega, stated = snapshot.density_parameter(), float(snapshot.header["Omega0"])
    if abs(omega / stated - 1) <= DENSITY_TOLERANCE:
        return []
    doubt = f"has masses and a box that give omega_m = {omega:.3g}, not {stated:g}"
    if {"length", "mass"} & set(snapshot.assumed_units) and omega > _IMPOSSIBLE_DENSITY * stated:
        raise InputError(f"{doubt}. It {assumed}", where=str(path))
    question = "is it a part of the box, or are its units wrong?" if omega < stated else "are its units wrong?"
    return [f"{doubt}: {question}" + f" It {assumed}" * bool(assumed)]


def _about_particles(snapshot: StoredSnapshot, header: Header, settings: GalaxySettings) -> list[str]:
    notes = []
    if len(snapshot.winds):
        notes.append(f"has {len(snapshot.winds):,} wind particles among its stars, which are left out of galaxies")
    if snapshot.neutrinos:
        notes.append(f"has {snapshot.neutrinos:,} neutrino particles, which are left out")
    may_be_stars = header.code != "SWIFT" and not snapshot.expanding and np.isin(snapshot.kind, (2, 3)).any()
    if may_be_stars and settings.is_default("star_types"):
        notes.append("has particles of type 2 or 3, which count as dark; if they are stars, set star_types = [2, 3, 4]")
    return notes


def _lacks(snapshot: StoredSnapshot) -> list[str]:
    if STAR not in snapshot.stated:
        return []
    notes, stated = [], snapshot.stated[STAR]
    alphas = [symbol for symbol, species in ELEMENTS.items() if species in ALPHA]
    if not stated:
        notes.append("no abundances for its stars, so Z and all ratios are missing")
    elif stated == {"Z"}:
        notes.append("only Z for its stars, so all ratios are missing")
    else:
        if absent := [key for key in ("Z", "O", "Fe") if key not in stated]:
            notes.append(f"no {' or '.join(absent)} for its stars, so the columns that need it are missing")
        if "Fe" in stated and 0 < len(present := [symbol for symbol in alphas if symbol in stated]) < len(alphas):
            notes.append(f"only {', '.join(present)} of the α elements, so alpha_Fe is of those alone")
        if "H" not in stated:
            notes.append("no hydrogen for its stars, so its fraction is taken from their metallicity")
    if np.isnan(snapshot.velocity[snapshot.kind == STAR]).any():
        notes.append("no velocities for its stars, so kappa_rot is missing and the shapes are unknown")
    births = snapshot.birth[snapshot.kind[: snapshot.baryons] == STAR]
    if undated := int(np.isnan(births).sum()):
        notes.append(f"no formation time for {undated:,} of {len(births):,} stars, which are left out of all ages")
    return [f"states {note}" for note in notes]
