"""Choosing rows by simple comparisons, such as "logg < 3" and "Name = NGC 628". Nothing is evaluated as code."""

import operator
import re
from dataclasses import dataclass

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import InputError
from gce.io.sheet import Sheet, as_number, is_missing, is_placeholder, listed, looks_numeric

_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "!=": operator.ne,
}  # fmt: skip
_MIRRORED = str.maketrans("<>", "><")
_SIGN = re.compile(r"(<=|>=|!=|==|<|>|=)")
_ABSOLUTE = re.compile(r"abs\((.+)\)|\|(.+)\|")
_MASKED = re.compile(r"\(?(.+?)\s*&\s*(\d{1,18})\)?")
_EXAMPLES = '"logg < 3", "7 < radius < 9", "|height| < 0.5", "flags & 8 = 0" or "Name = NGC 628"'


@dataclass(frozen=True)
class Condition:
    """`values` are alternatives. The comparison is of the column's size if `absolute`, or of its bits in `mask`."""

    text: str
    column: str
    sign: str
    values: tuple[str, ...]
    absolute: bool = False
    mask: int | None = None

    def holds(self, sheet: Sheet, name: str) -> Array:
        """For each row, by the sheet's column `name`. A missing number meets no condition."""
        column, numbers = sheet.column(name), [as_number(value) for value in self.values]
        if self.sign in ("=", "!=") and not self.absolute and self.mask is None:
            cells = None if column.is_numeric else column.cells
            is_whole = cells is None and column.data.dtype.kind != "f"  # type: ignore[union-attr]
            # Identifiers can have more digits than a float holds.
            is_identifier = any(value.isdecimal() and len(value) > 15 for value in self.values)
            is_text = cells is not None and not all(looks_numeric(cell) or is_missing(cell) for cell in set(cells))
            if None in numbers or is_text or (is_identifier and (cells is not None or is_whole)):
                cells, chosen = cells or column.cells, set(map(_as_name, self.values))
                matching = {cell for cell in set(cells) if _as_name(cell) in chosen}
                return np.array([cell in matching for cell in cells]) == (self.sign == "=")
        limits = np.array(numbers, dtype=float)
        if column.is_numeric and column.data.dtype == np.float32:  # type: ignore[union-attr]
            limits = np.clip(limits, -3e38, 3e38).astype(np.float32).astype(float)
        values = sheet.as_written(name, gaps=True, between=(-np.inf, np.inf))
        present = np.isfinite(values) & ~(_stands_apart(values) & (self.sign != "="))
        if self.mask is not None:
            exact = column.is_numeric and column.data.dtype.kind in "iu"  # type: ignore[union-attr]
            bits = np.asarray(column.data) if exact else np.where(np.abs(values) < 2.0**63, values, 0)
            values = (bits.astype(np.int64) & self.mask).astype(float)
        met = _COMPARISONS[self.sign]((np.abs(values) if self.absolute else values)[:, None], limits)
        return np.asarray(present & (met.all(axis=1) if self.sign == "!=" else met.any(axis=1)))

    def unmet(self, sheet: Sheet, name: str) -> InputError:
        cells = [cell for cell in dict.fromkeys(sheet.column(name).cells) if not is_missing(cell)]
        held = listed(cells) or "nothing"
        if cells and all(map(looks_numeric, cells)):
            values = sheet.as_written(name, gaps=True, between=(-np.inf, np.inf))
            held = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
        return sheet.error(f"no row is left by {self.text!r}; {self.column} holds {held}")


def conditions_of(text: str) -> list[Condition]:
    """One condition, or two for a range."""
    parts = [part.strip() for part in _SIGN.split(text.replace("≤", "<=").replace("≥", ">="))]
    terms, signs = parts[::2], [sign.replace("==", "=") for sign in parts[1::2]]
    if all(terms) and len(terms) == 3 and set(signs) <= {"<", "<=", ">", ">="}:
        sides = [(terms[1], signs[0].translate(_MIRRORED), terms[0]), (terms[1], signs[1], terms[2])]
    elif all(terms) and len(terms) == 2:
        backwards = as_number(terms[0]) is not None and as_number(terms[1]) is None
        sides = [(terms[1], signs[0].translate(_MIRRORED), terms[0]) if backwards else (terms[0], signs[0], terms[1])]
    else:
        raise InputError(f"{text[:80]!r} is not one comparison such as {_EXAMPLES}", "observed_where")
    return [_condition(text, *side) for side in sides]


def _condition(text: str, column: str, sign: str, value: str) -> Condition:
    values = tuple(one.strip().strip("\"'") for one in value.split("|"))
    absolute, masked = _ABSOLUTE.fullmatch(column), _MASKED.fullmatch(column)
    is_arithmetic = sign not in ("=", "!=") or absolute or masked
    if is_arithmetic and None in map(as_number, values):
        raise InputError(f"{text[:80]!r} must compare with a plain number, in the column's own unit", "observed_where")
    column = (absolute[1] or absolute[2]) if absolute else masked[1] if masked else column
    return Condition(text, column.strip(), sign, values, bool(absolute), int(masked[2]) if masked else None)


def _stands_apart(values: Floats) -> Array:
    """Placeholders far from the column's other values: a velocity can be -99.9, and a gravity cannot."""
    suspect = np.abs(values) > 9.9
    suspect[suspect] = is_placeholder(values[suspect])
    others = values[~suspect & np.isfinite(values)]
    return np.asarray(suspect & ((values < 3 * others.min(initial=0.0)) | (values > 10 * others.max(initial=1.0))))


def _as_name(text: str) -> str:
    """The same for "NGC 628" and "ngc0628"."""
    return re.sub(r"(?<![\d.])0+(?=\d)", "", re.sub(r"[\s_]", "", text.lower()))
