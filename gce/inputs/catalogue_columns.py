"""One quantity of a catalogue of stars: its values, errors and limits, from the columns that give them."""

from dataclasses import dataclass

import numpy as np

from gce.arrays import Array, Floats
from gce.inputs.catalogue_names import Heading
from gce.io.sheet import Sheet, is_missing, is_placeholder, looks_numeric

_SIGNS = {"<": -1, "≤": -1, ">": 1, "≥": 1}
_TRUE, _FALSE = {"1", "1.0", "true", "t", "yes", "y"}, {"0", "0.0", "false", "f", "no", "n", "="}


@dataclass(frozen=True)
class Scale:
    """What a quantity can be: its unit, its range in that unit, and what to tell a user whose values lie outside."""

    unit: str | None
    low: float
    high: float
    is_logarithm: bool
    advice: str


@dataclass
class Measured:
    values: Floats
    errors: Floats
    limits: Array
    unusable_errors: int


def measured(sheet: Sheet, heading: Heading, scale: Scale, notes: list[str]) -> Measured:
    name = str(heading)
    limits = _signs_in_cells(sheet, name)
    written = _written(sheet, name, heading, scale)
    values = sheet.converted(name, written, scale.unit, log=scale.is_logarithm)
    flagged = _apply_flags(sheet, heading, limits, notes)
    values[flagged] = np.nan
    for row in np.flatnonzero((values < scale.low) | (values > scale.high))[:1]:
        column = sheet.column(name).in_file
        how = f'Select rows with --observed-where, or leave the column out with "--observed-columns=-={column}"'
        raise sheet.error(f"{column} = {written[row]:g} {scale.advice}. {how}", row)
    errors = _errors(sheet, heading, scale, values)
    present = np.isfinite(values)
    unusable = int(np.sum((errors <= 0) & present & (limits == 0)))
    return Measured(values, np.where(present & (errors > 0), errors, np.nan), limits * present, unusable)


def _written(sheet: Sheet, name: str, heading: Heading, scale: Scale) -> Floats:
    """A column without its placeholders, which are told from values by the range in the file's own unit."""
    if sheet.column(str(heading)).is_logarithm and not scale.is_logarithm:
        return sheet.as_written(name, gaps=True, between=(-9.9, 20))
    (one,) = sheet.converted(
        str(heading), np.array([0.0 if scale.is_logarithm else 1.0]), scale.unit, log=scale.is_logarithm
    )
    between = (scale.low - one, scale.high - one) if scale.is_logarithm else (scale.low / one, scale.high / one)
    values = sheet.as_written(name, gaps=True, between=between)
    if between[1] > 999:  # in pc or Myr, -9999 is within range
        values[(values < -998) & is_placeholder(np.nan_to_num(values))] = np.nan
    return values


def _signs_in_cells(sheet: Sheet, name: str) -> Array:
    """Take "<" and ">" off the cells, and return them as -1 and +1."""
    column, limits = sheet.column(name), np.zeros(len(sheet), dtype=np.int8)
    if not column.is_numeric and any(sign in "".join(column.data) for sign in _SIGNS):
        cells = column.cells
        limits[:] = [_SIGNS.get(cell[:1], 0) for cell in cells]
        column.data = [cell[1:].lstrip("= ") if sign else cell for cell, sign in zip(cells, limits, strict=True)]
    return limits


def _apply_flags(sheet: Sheet, heading: Heading, limits: Array, notes: list[str]) -> Array:
    """Enter in `limits` what the flag columns say, and return which values they reject."""
    rejected = np.zeros(len(sheet), dtype=bool)
    for role in ("upper limit", "lower limit", "limit", "flag"):
        if (name := str(heading._replace(role=role))) not in sheet:
            continue
        column = sheet.column(name)
        kinds, kind_of_row = np.unique(column.data if column.is_numeric else column.cells, return_inverse=True)
        words = [str(kind).lower() for kind in kinds.tolist()]
        # In GALAH's flag_X_fe, and in no other survey's flags, 1 marks an upper limit.
        is_galah = column.in_file.startswith("flag_") and column.in_file.endswith("_fe")
        for index, word in enumerate(words):
            rows = kind_of_row == index
            if is_missing(word) or word in _FALSE:
                continue
            if word[0] in _SIGNS:
                limits[rows] = _SIGNS[word[0]]
            elif role.endswith(" limit") and word in _TRUE:
                limits[rows] = -1 if role == "upper limit" else 1
            elif role == "limit" and word in ("-1", "-1.0", "1", "1.0") and {"-1", "-1.0"} & set(words):
                limits[rows] = int(float(word))
            elif role != "flag":
                how = "use < and >, or 1 and 0 in a column whose name ends in _ul"
                raise sheet.error(
                    f"{word!r} in {column.in_file!r} does not say which limit it is; {how}", int(rows.argmax())
                )
            elif is_galah and word in ("1", "1.0"):
                limits[rows] = -1
            elif looks_numeric(word) or word in _TRUE:
                rejected |= rows
            else:
                notes.append(f"values marked {word!r} in {column.in_file} are used")
    return rejected


def _errors(sheet: Sheet, heading: Heading, scale: Scale, values: Floats) -> Floats:
    """Unequal errors give their mean, and bounds half their distance."""
    names = {role: str(heading._replace(role=role)) for role in ("error", "error below", "error above", "low", "high")}
    given = {role: name for role, name in names.items() if name in sheet}
    # Beside E_X, the e_X of CDS is the error below.
    sides: list[str] = [role for role in ("error below", "error above") if role in given]
    if len(sides) < 2 and "error" in given:
        sides.append("error")
    if not sides and {"low", "high"} <= given.keys():
        low, high = (_bound(sheet, given[role], heading, scale) for role in ("low", "high"))
        known = np.isfinite(low + high + values)
        if np.sum(((low <= values) & (values <= high))[known]) >= 0.5 * known.sum():
            return (high - low) / 2
        sides = ["low", "high"]
    if not sides:
        return np.full(len(sheet), np.nan)
    errors = [_error(sheet, given[role], heading, scale, values) for role in sides]
    if len(errors) == 1:
        return errors[0]
    below, above = np.abs(errors)
    return np.asarray(np.where(np.isnan(below + above), np.fmax(below, above), (below + above) / 2))


def _bound(sheet: Sheet, name: str, heading: Heading, scale: Scale) -> Floats:
    with_unit = name if sheet.column(name).unit else str(heading)
    return sheet.converted(with_unit, _written(sheet, name, heading, scale), scale.unit, log=scale.is_logarithm)


def _error(sheet: Sheet, name: str, heading: Heading, scale: Scale, values: Floats) -> Floats:
    column, of = sheet.column(name), sheet.column(str(heading))
    if scale.is_logarithm or column.is_logarithm or (of.is_logarithm and not column.unit):
        if column.unit and column.unit != of.unit:
            raise sheet.error(f"the error of a logarithm must be in dex, but {column.in_file!r} is in {column.unit}")
        in_dex = sheet.as_written(name, gaps=True, between=(-9.9, 9.9))
        return in_dex if scale.is_logarithm else in_dex * np.log(10) * np.abs(values)
    errors = _written(sheet, name, heading, scale)
    if column.unit == "%":
        return errors / 100 * np.abs(values)
    return sheet.converted(name if column.unit else str(heading), errors, scale.unit, log=False)
