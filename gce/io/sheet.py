"""A user's table once its layout is known: columns found by name, and cells that are checked as numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import InputError
from gce.settings.units import conversion

# Maps a heading to the name that a reader knows it by, or to None.
Namer = Callable[[str], str | None]

_MISSING = {"", "nan", "na", "n/a", "#n/a", "-", "--", "---", "...", "null", "none"}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\.\d)([-+]\d{3})|(?<=\d\d)([-+]\d{3}))?", re.A)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eEdD][-+]?\d+)?")
_COULD_GROUP_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")


def plain(heading: str) -> str:
    """A heading without case, spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def by_aliases(**aliases: str) -> Namer:
    """Know each keyword under its own name and under the space-separated others."""
    known = {plain(alias): name for name, others in aliases.items() for alias in (name, *others.split())}
    return lambda heading: known.get(plain(heading))


def as_number(cell: str) -> float | None:
    """A cell in Python's or Fortran's notation (1.0D-3, .181E+00, 1.0-100); None if it is not a number."""
    parts = _NUMBER.fullmatch(cell.replace("\u2212", "-"))
    return float(f"{parts[1]}e{parts[2] or parts[3] or parts[4] or 0}") if parts else None


def looks_numeric(cell: str) -> bool:
    return as_number(cell) is not None or bool(_DECIMAL_COMMA.fullmatch(cell))


@dataclass
class Column:
    heading: str
    cells: list[str]
    unit: str | None = None


@dataclass
class Sheet:
    """`places` names each row, such as "line 12". `notes` holds the `key: value` lines of the header."""

    path: Path
    places: list[str]
    columns: dict[str, Column]
    notes: dict[str, str] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.places)

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(problem, where=str(self.path) if row is None else f"{self.path}, {self.places[row]}")

    def require(self, valid: Array | np.bool_, problem: str) -> None:
        """Raise for the first row that is not valid."""
        if not valid.all():
            raise self.error(problem, int(np.argmin(valid)))

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise self.error(f"has no column {name!r}")
        return self.columns[name]

    def numbers(self, name: str, unit: str | None = None, h: float | None = None, *, gaps: bool = False) -> Floats:
        """A column in `unit`, which it is taken to have unless it states another. With `gaps`, blanks are NaN."""
        column = self.column(name)
        values = np.empty(len(self))
        for row, cell in enumerate(column.cells):
            value = as_number(cell.replace(",", ".") if "," in cell and self._decimal_commas else cell)
            if value is None and cell.lower() in _MISSING:
                if not gaps:
                    raise self.error(f"the value of {column.heading!r} is missing", row)
                value = np.nan
            elif value is None or abs(value) > 1e100:
                raise self.error(f"{cell[:40]!r} in column {column.heading!r} is not a usable number", row)
            values[row] = value
        if column.unit is None or plain(column.unit) in ("", "dex", "massfraction"):
            return values
        try:
            return values * conversion(column.unit, unit, h)
        except ValueError as error:
            raise self.error(f"column {column.heading!r}: {error}") from None

    def increasing(self, values: Floats, name: str, rows: Array | None = None) -> Array:
        """The rows (all, or those given) in order of `values`, which must not repeat."""
        rows = np.arange(len(self)) if rows is None else rows
        order = rows[np.argsort(values[rows], kind="stable")]
        for repeat in np.flatnonzero(np.diff(values[order]) == 0)[:1]:
            first, second = order[repeat : repeat + 2]
            raise self.error(f"{name} = {values[first]:g} repeats {self.places[first]}", second)
        return order

    @cached_property
    def _decimal_commas(self) -> bool:
        """True, after making sure that no comma or point in the file could be grouping thousands."""
        cells = [(row, cell) for column in self.columns.values() for row, cell in enumerate(column.cells)]
        commas = [(row, cell) for row, cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
        if commas and all(_COULD_GROUP_THOUSANDS.fullmatch(cell) for _, cell in commas):
            row, cell = commas[0]
            raise self.error(f"the comma in {cell!r} could mark decimals or thousands; use a decimal point", row)
        for row, cell in cells if commas else ():
            if "." in cell and as_number(cell) is not None:
                raise self.error(f"{cell!r} has a decimal point, but {commas[0][1]!r} has a comma; use one kind", row)
        return True
