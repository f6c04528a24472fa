"""Yield tables, bundled or a user's: a row a stellar model, a column a species."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from gce.arrays import Array, Floats
from gce.inputs.nuclides import nuclide, species_columns
from gce.inputs.solar import load_solar
from gce.inputs.stellar import MASS_ALIASES, Z_ALIASES, metallicity_column
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases, plain
from gce.settings.bundled import CHANNEL_TABLES
from gce.species import METALS, N_SPECIES, OTHER, SPECIES, H
from gce.stars.response import CHANNELS
from gce.stars.yields import MAX_STELLAR_MASS, StellarModels

CLOSURE_TOLERANCE = 0.02  # of the initial mass
MAX_MODELS = 5000
MAX_METALLICITIES = 40
_ROUNDING = 1e-12
_CHANNEL_NAMES = by_aliases(agb="lim lims", snii="ccsn ccsne sn2 massive", snia="ia sn1a")
_OTHER_COLUMNS = by_aliases(
    mass=MASS_ALIASES, Z=Z_ALIASES, remnant="mrem mremnant remnantmass mfin mfinal finalmass m1", channel=""
)


@dataclass(frozen=True)
class YieldTable:
    """The models in one file by channel, and what had to be assumed to complete them."""

    channels: dict[str, StellarModels]
    assumptions: list[str]


def load_table(source: str, channel: str | None = None, kind: str | None = None) -> YieldTable:
    """`channel` and `kind` apply where the file itself does not say."""
    if any(source in names for names in CHANNEL_TABLES.values()):
        return _bundled_table(source)
    return _read_table(Path(source), channel, kind)


@cache
def _bundled_table(name: str) -> YieldTable:
    return _read_table(bundled_path(f"yields/{name}"), None, None)


def _column_name(heading: str) -> str | None:
    if parts := re.fullmatch(r"(birth|primary)[\s_-]*(.+)", heading.strip(), re.I):
        name = nuclide(parts[2])
        return name and f"{parts[1].lower()}_{name}"
    return _OTHER_COLUMNS(heading) or nuclide(heading)


def _read_table(path: Path, channel: str | None, kind: str | None) -> YieldTable:
    sheet = read_sheet(path, _column_name)
    if len(sheet) > MAX_MODELS:
        raise sheet.error(f"has {len(sheet):,} models; the limit is {MAX_MODELS:,}")
    channels = _channels(sheet, channel)
    stars = channels != "snia"
    z = metallicity_column(sheet) if "Z" in sheet or stars.any() else np.zeros(len(sheet))
    if len(np.unique(z)) > MAX_METALLICITIES:
        raise sheet.error(f"has {len(np.unique(z))} metallicities; the limit is {MAX_METALLICITIES}")
    assumptions: list[str] = []
    birth = _birth(sheet, z, stars, assumptions)
    listed = species_columns(sheet, unit="Msun")
    if np.isnan(listed).all():
        raise sheet.error("has no columns named after elements or isotopes")

    sheet.require(stars | ~(listed < 0).any(axis=1), "SN Ia ejecta are gross, and cannot be negative")
    ejecta, mass = np.nan_to_num(listed), np.nansum(listed, axis=1)
    if stars.any():
        initial = sheet.numbers("mass", "Msun", gaps=True)
        sheet.require(~stars | ((initial > 0) & (initial <= 10 * MAX_STELLAR_MASS)), "needs an initial mass in Msun")
        mass = np.where(stars, initial, mass)
        gross = _gross_ejecta(sheet, _kind(sheet, kind), stars, mass, birth, listed, assumptions)
        ejecta = np.where(stars[:, None], gross, ejecta)
    sheet.require(stars | ((mass > 0) & (mass < 3)), "a SN Ia must eject between 0 and 3 Msun")
    primary = np.clip(np.nan_to_num(species_columns(sheet, "primary_", "Msun", gaps=True)), 0.0, ejecta)

    models = {}
    for name in (name for name in CHANNELS if name in channels):
        rows = np.flatnonzero(channels == name)
        if name == "snia":
            rows = sheet.increasing(z, "Z", rows)
        else:
            groups = (rows[z[rows] == value] for value in np.unique(z[rows]))
            rows = np.concatenate([sheet.increasing(mass, "mass", group) for group in groups])
        models[name] = StellarModels(mass[rows], z[rows], birth[rows], ejecta[rows], primary[rows])
    return YieldTable(models, assumptions)


def _channels(sheet: Sheet, expected: str | None) -> Array:
    if "channel" not in sheet:
        name = _CHANNEL_NAMES(sheet.notes.get("channel", expected or ""))
        if name is None:
            raise sheet.error(f"needs a column or a line '# channel: ...' with one of {', '.join(CHANNELS)}")
        return np.full(len(sheet), name)
    names = np.array([_CHANNEL_NAMES(cell) or "" for cell in sheet.column("channel").cells])
    sheet.require(names != "", f"the channel must be one of {', '.join(CHANNELS)}")
    return names


def _kind(sheet: Sheet, declared: str | None) -> str:
    kind = plain(sheet.notes.get("kind", declared or ""))
    if kind not in ("gross", "net"):
        raise sheet.error("does not say whether it is gross or net; add a line '# kind: gross' or set yields_kind")
    if declared and kind != declared:
        raise sheet.error(f"says that it is {kind}, but yields_kind is {declared}")
    return kind


def _birth(sheet: Sheet, z: Floats, stars: Array, assumptions: list[str]) -> Floats:
    solar = load_solar("ag89")
    scaled = np.array([solar.mixture(value) for value in z])
    birth = species_columns(sheet, "birth_", gaps=True)
    missing = np.isnan(birth) | ~stars[:, None]
    if missing[stars].any():
        assumptions.append("birth compositions that are not given are Anders & Grevesse 1989, scaled to Z")
    birth = np.where(missing, scaled, birth)
    total = birth.sum(axis=1)
    sheet.require((birth >= 0).all(axis=1) & (birth[:, H] > 0), "birth fractions cannot be negative, nor H zero")
    sheet.require(np.abs(total - 1.0) <= CLOSURE_TOLERANCE, "the birth fractions must sum to 1")
    consistent = np.abs(birth[:, METALS].sum(axis=1) - z) <= 0.2 * z + 1e-9
    sheet.require(consistent, "the birth fractions of the metals must sum to Z")
    return birth / np.where(np.abs(total - 1.0) > _ROUNDING, total, 1.0)[:, None]


def _gross_ejecta(
    sheet: Sheet, kind: str, stars: Array, mass: Floats, birth: Floats, listed: Floats, assumptions: list[str]
) -> Floats:
    """Ejecta of all species that close with the remnant. A species without a column passes through."""
    missing = np.isnan(listed[0])
    if "remnant" in sheet or kind == "net" or missing[:OTHER].any():
        if "remnant" not in sheet:
            raise sheet.error("needs a column 'remnant', unless it is gross and lists every species")
        ejected = mass - sheet.numbers("remnant", "Msun", gaps=True)
    else:
        ejected = np.nansum(listed, axis=1) / (1.0 - birth[:, missing].sum(axis=1))
    sheet.require(~stars | ((ejected >= 0) & (ejected <= mass)), "the remnant must be between 0 and the initial mass")
    ejected = np.where(stars, ejected, 0.0)
    unprocessed = ejected[:, None] * birth
    gross = np.where(missing, unprocessed, listed + (unprocessed if kind == "net" else 0.0))
    if missing.any():
        names = ", ".join(np.array(SPECIES)[missing])
        assumptions.append(
            f"{names}: no column, so ejected as at birth" + (", and H closes the sum" * bool(missing[H]))
        )
    if missing[H]:
        gross[:, H] += ejected - gross.sum(axis=1)
    for species in range(N_SPECIES):
        # Net yields that destroy a species entirely overshoot a birth composition that is only assumed.
        slack = 0.0 if kind == "gross" and not missing[species] else 1e-3 * ejected
        problem = f"the star would eject a negative mass of {SPECIES[species]}; are these really {kind} yields?"
        sheet.require(~stars | (gross[:, species] >= -slack), problem)
    if (gross[stars] < -_ROUNDING).any():
        assumptions.append("net yields that destroy slightly more than was there at birth are cut to zero ejecta")
    gross = np.maximum(gross, 0.0)
    gap = np.where(stars, gross.sum(axis=1) / mass - ejected / mass, 0.0)
    worst = int(np.argmax(np.abs(gap)))
    if abs(gap[worst]) > CLOSURE_TOLERANCE:
        total = mass[worst] * (1.0 + gap[worst])
        problem = f"ejecta plus remnant are {total:.4g} Msun, but the star has {mass[worst]:g}; is the table {kind}?"
        raise sheet.error(problem, worst)
    if abs(gap[worst]) > 1e-9:
        assumptions.append(f"ejecta are scaled to close with the remnant, by up to {abs(gap[worst]):.2%} of the mass")
    open_rows = (np.abs(gap) > _ROUNDING) & (gross.sum(axis=1) > 0)
    gross[open_rows] *= (ejected[open_rows] / gross[open_rows].sum(axis=1))[:, None]
    return gross
