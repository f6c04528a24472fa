"""Catalogues of observed stars, as surveys and papers give them."""

import re
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import GceWarning, InputError
from gce.inputs.catalogue_columns import Measured, Scale, measured
from gce.inputs.catalogue_names import Heading, meaning, ratio_parts
from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled_path
from gce.io.reader import read_sheet
from gce.io.selection import conditions_of
from gce.io.sheet import Sheet, listed, plain
from gce.nuclides import IN_SPECIES, atomic_mass
from gce.settings.bundled import SAMPLES, SOLAR_SCALES
from gce.settings.observed import ObservedStars
from gce.settings.units import conversion
from gce.stars.solar import SolarScale

MAX_CATALOGUE_MEGABYTES = 2000
_WANTED = (
    "The columns wanted are ratios such as Fe_H or [Mg/Fe], A(X), age or log_age, with errors as e_Fe_H; name the "
    "file's with --observed-columns, all in order (-,Fe_H,e_Fe_H) or some (Fe_H=met)"
)
_RATIO = Scale(None, -9.0, 6.0, True, "cannot be a ratio to the Sun; if it is 12 + log, name the column as in A(Fe)")
_LOG_EPSILON = Scale(None, -6.0, 9.98, True, "cannot be 12 + log of a number ratio")
_SCALES = {
    "A_He": Scale(None, 8.0, 13.0, True, _LOG_EPSILON.advice),
    # Measured ages scatter beyond both 0 and the age of the Universe.
    "age": Scale("Gyr", -8.0, 90.0, False, "cannot be an age in Gyr; give the unit, as in 'age [Myr]'"),
    "log_age": Scale("Gyr", -4.0, 2.0, True, "cannot be the logarithm of an age in Gyr"),
    "radius": Scale("kpc", 0.0, 500.0, False, "cannot be a radius in kpc; give the unit, as in 'radius [pc]'"),
    "height": Scale("kpc", -98.0, 98.0, False, "cannot be a height in kpc; give the unit, as in 'height [pc]'"),
}
_STANDS_FOR = {"M_H": "Fe_H", "alpha_Fe": "O_Fe", "alpha_M": "O_Fe", "alpha_H": "O_H"}
_BAD_STARS = {"flag_sp": (-1, "is not 0"), "ASPCAPFLAG": (1 << 23, "has STAR_BAD")}


@dataclass(frozen=True)
class Catalogue:
    """A row for each star. Keys are ratios such as "Mg_Fe", and age, log_age (of Gyr), radius and height (kpc).

    `values` and `errors` are NaN where unknown. `limits` is -1 for an upper limit, +1 for a lower, and otherwise 0.
    `notes` says what was assumed or left out.
    """

    label: str
    values: dict[str, Floats]
    errors: dict[str, Floats]
    limits: dict[str, Array]
    weights: Floats
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def ratios(self) -> list[str]:
        """The keys that are abundance ratios."""
        return [name for name in self.values if ratio_parts(name)]

    def has(self, name: str) -> bool:
        """Whether `ratio` gives this for any star."""
        return bool(np.isfinite(self._derived(name)[0]).any())

    def ratio(self, name: str) -> Floats:
        """A key, or any ratio such as "Mg/H" or "[C/O]" that follows from the keys; NaN for a star without it."""
        values, _ = self._derived(name)
        if np.isnan(values).all():
            raise InputError(f"{self.label} cannot give {name}; it has {', '.join(self.values)}", "observed")
        return values

    def limit(self, name: str) -> Array:
        """Which values of `ratio` are upper (-1) or lower (+1) limits."""
        return self._derived(name)[1]

    def _derived(self, name: str) -> tuple[Floats, Array]:
        nothing = np.full(len(self), np.nan), np.zeros(len(self), dtype=np.int8)
        if parts := ratio_parts(name):
            return self._relative_to(parts[1], parts[0]).get(parts[0], nothing)
        if name in self.values:
            return self.values[name].copy(), self.limits[name].copy()
        if name == "age" and "log_age" in self.values:
            return 10.0 ** self.values["log_age"], self.limits["log_age"].copy()
        if name == "log_age" and "age" in self.values:
            return np.log10(np.where(self.values["age"] > 0, self.values["age"], np.nan)), self.limits["age"].copy()
        return nothing

    def _relative_to(self, bottom: str, wanted: str) -> dict[str, tuple[Floats, Array]]:
        """[X/bottom] and its limits, for each star by the shortest chain of ratios that it has."""
        links = []
        for name in self.ratios:
            top, below = name.split("_")
            links += [(top, below, 1, name), (below, top, -1, name)]
        # An element with one ratio is a dead end.
        tops = [top for top, *_ in links]
        links = [link for link in links if link[0] != bottom and (link[0] == wanted or tops.count(link[0]) > 1)]
        known: dict[str, tuple[Floats, Array]] = {bottom: (np.zeros(len(self)), np.zeros(len(self), dtype=np.int8))}
        for _ in range(4):
            before = dict(known)
            for top, below, order, name in (link for link in links if link[1] in before):
                (base, base_limit), limit = before[below], order * self.limits[name]
                # An upper limit plus a lower limit bounds nothing.
                values = np.where(base_limit * limit < 0, np.nan, base + order * self.values[name])
                limit = np.sign(base_limit + limit) * np.isfinite(values)
                old, old_limit = known.get(top, (values, limit))
                known[top] = np.where(np.isnan(old), values, old), np.where(np.isnan(old), limit, old_limit)
        return known


def load_catalogue(settings: ObservedStars, solar: SolarScale) -> Catalogue:
    """The stars of `settings.observed`, with ratios relative to the model's Sun, `solar`."""
    if settings.observed is None:
        raise InputError("is required", "observed")
    is_bundled = settings.observed in SAMPLES
    path = bundled_path(f"observations/{settings.observed}") if is_bundled else Path(settings.observed)
    sheet = read_sheet(
        path, _name, settings.observed_columns, report_unused=False, wanted=_WANTED, where=settings.observed_where,
        megabytes=MAX_CATALOGUE_MEGABYTES,
    )  # fmt: skip
    notes: list[str] = []
    _drop_bad_stars(sheet, settings.observed_where, notes)
    own_sun = load_solar(settings.observed_solar) if settings.observed_solar else None
    stated = sheet.notes.get("solar", "")
    if not own_sun and stated in SOLAR_SCALES and not np.array_equal(load_solar(stated).fractions, solar.fractions):
        notes.append(f"its ratios are relative to {stated}, and are not moved without --observed-solar {stated}")
    found = _quantities(sheet, solar, own_sun, notes)
    telling = [one.values for name, one in found.items() if name not in ("radius", "height")]
    if not telling:
        raise sheet.lacks("abundance or age")
    weights = _weights(sheet)
    used = np.isfinite(telling).any(axis=0) & (weights > 0)
    if not used.any():
        raise sheet.error("has no usable star: every abundance and age is missing or flagged, or has no weight")
    if not used.all():
        notes.append(f"rows without a usable abundance or age, or of no weight, are left out ({np.sum(~used):,})")
    if lookalikes := [one for one in sheet.unused if re.fullmatch(r"\[.+/.+\].*|[^_]{1,5}_(fe|h)", one, re.I)]:
        notes.append(f"ignored the columns {listed(lookalikes)}")
    if notes and not is_bundled:
        warnings.warn(f"{path}: {'; '.join(notes)}", GceWarning, stacklevel=2)
    found = {name: one for name, one in found.items() if np.isfinite(one.values[used]).any()}
    return Catalogue(
        SAMPLES.get(settings.observed, path.stem),
        {name: one.values[used] for name, one in found.items()},
        {name: one.errors[used] for name, one in found.items()},
        {name: one.limits[used] for name, one in found.items()},
        weights[used],
        tuple(notes),
    )


def _name(heading: str) -> str | None:
    found = meaning(heading)
    return str(found) if found else None


def _variants(sheet: Sheet, quantity: str | None = None) -> list[Heading]:
    headings = map(Heading.from_name, sheet.columns)
    return [heading for heading in headings if heading.role == "value" and quantity in (None, heading.quantity)]


def _drop_bad_stars(sheet: Sheet, where: tuple[str, ...], notes: list[str]) -> None:
    """Apply the cut that GALAH or APOGEE advises, unless the user selects by that flag."""
    selected = {plain(condition.column) for text in where for condition in conditions_of(text)}
    for flag, (bits, words) in _BAD_STARS.items():
        for name in map(str, _variants(sheet, flag)):
            if plain(heading := sheet.column(name).in_file) not in selected:
                flags = np.nan_to_num(sheet.as_written(name, gaps=True)).clip(-(2.0**62), 2.0**62).astype(np.int64)
                if (bad := flags & bits != 0).all():
                    raise sheet.error(f'has no star left, since {heading} {words}; keep all with "{heading} >= 0"')
                if bad.any():
                    notes.append(f"stars whose {heading} {words} are left out ({bad.sum():,})")
                    sheet.keep(np.flatnonzero(~bad))


def _weights(sheet: Sheet) -> Floats:
    for name in map(str, _variants(sheet, "weight")):
        weights = sheet.as_written(name)
        sheet.require(weights >= 0, "a weight cannot be negative")
        return weights
    return np.ones(len(sheet))


def _quantities(sheet: Sheet, solar: SolarScale, own_sun: SolarScale | None, notes: list[str]) -> dict[str, Measured]:
    """Each key from its best column: a ratio, else A(X), else [M/H] or [α/Fe]."""
    candidates: dict[str, list[Heading]] = {}
    for heading in _variants(sheet):
        if heading.quantity not in ("weight", *_BAD_STARS) and not _is_something_else(sheet, heading):
            name = f"{heading.quantity[2:]}_H" if heading.quantity.startswith("A_") else heading.quantity
            candidates.setdefault(_STANDS_FOR.get(name, name), []).append(heading)
    has_oxygen = any(one.quantity in ("O_Fe", "O_H", "A_O") for one in _variants(sheet))
    found: dict[str, Measured] = {}
    for key, headings in candidates.items():
        heading, *others = sorted(headings, key=partial(_preference, sheet, key))
        column = sheet.column(str(heading)).in_file
        if heading.quantity.startswith("alpha") and has_oxygen:
            notes.append(f"{column} is not used, since oxygen is given")
            continue
        if others:
            notes.append(f"{column} is used, not {' or '.join(sheet.column(str(one)).in_file for one in others)}")
        if heading.quantity in _STANDS_FOR:
            notes.append(f"{column} is taken as [{key.replace('_', '/')}]")
        elif heading.variant.endswith(" rg"):
            notes.append(f"{column} is taken as the Galactocentric radius")
        shift = _shift(key, heading, solar, own_sun)
        if np.isnan(shift):
            notes.append(f"{column} is not used, since a solar scale lacks that element")
            continue
        _infer_unit(sheet, heading, notes)
        scale = _SCALES.get(heading.quantity, _LOG_EPSILON if heading.quantity.startswith("A_") else _RATIO)
        found[key] = measured(sheet, heading, scale, notes)
        found[key].values += shift
        if ratio_parts(key):
            _check_scale(sheet, key, column, found[key].values)
    if unusable := sum(one.unusable_errors for one in found.values()):
        notes.append(f"errors of 0 or less count as unknown ({unusable:,})")
    return found


def _preference(sheet: Sheet, key: str, heading: Heading) -> tuple[bool, bool, bool, str, str]:
    """Least for the column to use. One that the user named comes first."""
    column, quantity = sheet.column(str(heading)), heading.quantity
    return column.heading == column.in_file, quantity != key, quantity in _STANDS_FOR, heading.variant, quantity


def _is_something_else(sheet: Sheet, heading: Heading) -> bool:
    """A star's own radius, or a magnitude or metallicity called R or z."""
    column = sheet.column(str(heading))
    if heading.quantity not in ("radius", "height"):
        return False
    if column.unit is None:
        return plain(column.heading) in ("r", "z")
    try:
        return conversion(column.unit, "kpc") < 1e-6
    except ValueError:
        return plain(column.heading) in ("r", "z") or "sun" in column.unit.lower()


def _infer_unit(sheet: Sheet, heading: Heading, notes: list[str]) -> None:
    """From a name such as age_myr; or years for a log_age that no age in Gyr could have."""
    column = sheet.column(str(heading))
    if column.unit is None and (suffix := re.search(r"age([gm]?yr)$", heading.variant)):
        column.unit = suffix[1]
    elif column.unit is None and heading.quantity == "log_age":
        written = np.array([cell.lstrip("<>≤≥= ").partition(".")[0] for cell in column.cells])
        if np.isin(written, ["6", "7", "8", "9", "10"]).sum() > np.isin(written, ["-1", "-0", "0", "1"]).sum():
            column.unit = "yr"
            notes.append(f"{column.in_file} is taken to be of years")


def _check_scale(sheet: Sheet, key: str, column: str, values: Floats) -> None:
    """Single stars are extreme, but no sample has typically thirty times the Sun's share of a common metal."""
    top, bottom = key.split("_")
    if bottom == "H" and (top in IN_SPECIES) and np.isfinite(values).any() and (middle := np.nanmedian(values)) > 1.5:
        how = f'if it is 12 + log, name it with --observed-columns "A({top})={column}"'
        raise sheet.error(f"{column} gives a median [{top}/H] of {middle:+.2f}, which no stars have; {how}")


def _shift(key: str, heading: Heading, solar: SolarScale, own_sun: SolarScale | None) -> float:
    """What puts a column on the model's solar scale; NaN if a scale lacks the element."""
    if not (parts := ratio_parts(key)):
        return 0.0
    if heading.quantity.startswith("A_"):
        return -12.0 - _log_ratio(solar, *parts)
    return _log_ratio(own_sun, *parts) - _log_ratio(solar, *parts) if own_sun else 0.0


def _log_ratio(sun: SolarScale, top: str, bottom: str) -> float:
    """Of the numbers of atoms of two whole elements."""
    atoms = []
    for element in (top, bottom):
        mass = sun.whole(element)
        atoms.append(mass / atomic_mass(element) if mass > 0 else np.nan)
    return float(np.log10(atoms[0] / atoms[1]))
