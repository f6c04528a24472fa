"""A user's table once its layout is known: columns found by name, and cells that are checked as numbers."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from gce.arrays import Array, Floats
from gce.errors import InputError
from gce.settings.units import conversion

# Maps a heading to the name that a reader knows it by, or to None. Columns that are alternatives are NAME|VARIANT.
Namer = Callable[[str], str | None]

_MISSING = {
    "",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "-",
    "--",
    "---",
    "...",
    "null",
    "none",
    "…",
    "–",
    "—",
    "\\nodata",
    "\\ldots",
}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\.\d)([-+]\d{3})|(?<=\d\d)([-+]\d{3}))?", re.A)
_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.A)
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eEdD][-+]?\d+)?")
_COULD_GROUP_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[,.]\d{3}")
_LOG_UNIT = re.compile(r"(?:dex|log(?:10)?)(?:\s*\((.*)\)|\s*\[(.*)\]|\s+(.*))?|\[(.*)\]", re.I)
_NO_UNIT = re.compile(r"[-–\s]*|1|sun|none|dimensionless|mass[ _-]?fraction", re.I)
_ANY = (-998.0, 1e99)
_MOST_LISTED = 20


@dataclass(frozen=True)
class Aliases:
    """A namer that can also say which names it knows."""

    known: dict[str, str]

    def __call__(self, heading: str) -> str | None:
        return self.known.get(plain(heading))


def plain(heading: str) -> str:
    """A heading without case, spaces or punctuation."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def by_aliases(**aliases: str) -> Namer:
    """Know each keyword under its own name and under the space-separated others."""
    return Aliases({plain(alias): name for name, others in aliases.items() for alias in (name, *others.split())})


def listed(headings: Sequence[str]) -> str:
    more = f" and {len(headings) - _MOST_LISTED} more" if len(headings) > _MOST_LISTED else ""
    return ", ".join(repr(heading[:40]) for heading in headings[:_MOST_LISTED]) + more


def is_placeholder(values: Floats) -> Array:
    """Which values could stand for "missing": ±9.99, ±99, ±9999.99 and the like, -100, -1000, ±1e20 and beyond."""
    size = np.clip(np.abs(values), 1.0, 1e20)
    below = 10.0 ** np.round(np.log10(size)) - size
    # The tolerance is that of single precision.
    steps = 0.1 ** np.arange(5)
    nines = (size > 9.9) & (np.abs(below[:, None] - steps) < np.minimum(1e-7 * size[:, None], 0.3 * steps)).any(axis=1)
    return np.asarray(nines | (size >= 0.999e20) | ((values <= -100) & (np.abs(below) < 1e-7 * size)))


def as_number(cell: str) -> float | None:
    """A cell in Python's or Fortran's notation (1.0D-3, .181E+00, 1.0-100); None if it is not a number."""
    parts = _NUMBER.fullmatch(cell.replace("\u2212", "-"))
    return float(f"{parts[1]}e{parts[2] or parts[3] or parts[4] or 0}") if parts else None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def looks_numeric(cell: str) -> bool:
    return as_number(cell) is not None or bool(_DECIMAL_COMMA.fullmatch(cell))


def _plain_numbers(cells: list[str]) -> Floats:
    """The cells that are numbers in Python's notation, and NaN for the rest."""
    text = "".join(cells)
    if text.isascii() and "_" not in text:
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in cells], dtype=float)
    return np.array([cell if _PLAIN_NUMBER.fullmatch(cell) else "nan" for cell in cells], dtype=float)


class Column:
    """`data` is a list of cells, an array from a binary file, or the cells of a long table as lines of one text."""

    def __init__(self, heading: str, data: list[str] | Array | str, unit: str | None = None) -> None:
        self.heading, self.data = heading, data
        self.in_file = heading  # before the user renamed it
        self.state_unit(unit)

    def state_unit(self, unit: str | None) -> None:
        """Split "dex(Msun)", "log Msun" or the "[Msun]" of CDS into a unit and the fact that it is a logarithm's."""
        logarithm = _LOG_UNIT.fullmatch(unit.strip()) if unit else None
        self.is_logarithm = logarithm is not None
        if logarithm:
            unit = next(filter(None, logarithm.groups()), None)
        self.unit = None if unit is None or _NO_UNIT.fullmatch(unit.strip()) else unit.strip()

    @property
    def cells(self) -> list[str]:
        if isinstance(self.data, np.ndarray):
            if self.data.dtype.kind == "f":
                return ["" if cell == "nan" else cell for cell in self.data.astype(str).tolist()]
            return [cell.strip() for cell in self.data.astype(str).tolist()]
        return self.data.split("\n") if isinstance(self.data, str) else self.data

    @cells.setter
    def cells(self, cells: list[str]) -> None:
        self.data = cells

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.data, np.ndarray) and self.data.dtype.kind in "biuf"

    def keep(self, rows: Array) -> None:
        if isinstance(self.data, np.ndarray):
            self.data = self.data[rows]
        else:
            cells = list(map(self.cells.__getitem__, rows.tolist()))
            self.data = "\n".join(cells) if isinstance(self.data, str) else cells


@dataclass
class Places:
    """Names such as "line 12" for a million rows, made only when asked for."""

    word: str
    numbers: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: int) -> str:
        return f"{self.word} {self.numbers[row]}"

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(len(self)))


@dataclass
class Sheet:
    """`places` names each row, such as "line 12". `notes` holds the `key: value` lines of the header.

    `unused` holds the file's other headings, and `wanted` what a refusal says about the columns needed.
    """

    path: Path
    places: Places | list[str]
    columns: dict[str, Column]
    notes: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    wanted: str = ""

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.places)

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(problem, where=str(self.path) if row is None else f"{self.path}, {self.places[row]}")

    def lacks(self, what: str) -> InputError:
        """The refusal of a file without a needed column."""
        found = listed([*(column.heading for column in self.columns.values()), *self.unused])
        return self.error(f"has no {what} among {found}. {self.wanted}".rstrip(". "))

    def require(self, valid: Array | np.bool_, problem: str) -> None:
        """Raise for the first row that is not valid."""
        if not valid.all():
            raise self.error(problem, int(np.argmin(valid)))

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise self.lacks(f"column {name!r}")
        return self.columns[name]

    def keep(self, rows: Array) -> None:
        """Drop all but the rows of these indices."""
        for column in self.columns.values():
            column.keep(rows)
        places = self.places
        self.places = (
            Places(places.word, places.numbers[rows]) if isinstance(places, Places) else [places[row] for row in rows]
        )

    def numbers(
        self, name: str, unit: str | None = None, h: float | None = None, *, gaps: bool = False, log: bool | None = None
    ) -> Floats:
        """A column in `unit`, which it is taken to have unless it states another. With `gaps`, blanks are NaN.

        With `log`, which a name that starts with "log" implies, both column and result are logarithms.
        """
        return self.converted(name, self.as_written(name, gaps=gaps), unit, h, log=log)

    def as_written(self, name: str, *, gaps: bool = False, between: tuple[float, float] = _ANY) -> Floats:
        """A column in its own unit. With `gaps`, placeholders such as -9999 that lie outside `between` are NaN."""
        column = self.column(name)
        cells = None if column.is_numeric else column.cells
        values = np.array(column.data, dtype=float) if cells is None else _plain_numbers(cells)
        for row in np.flatnonzero(~(np.abs(values) <= 1e100)).tolist() if cells is not None or not gaps else ():
            if cells is None or cells[row] or not gaps:
                values[row] = self._number(column, str(values[row]) if cells is None else cells[row], row, gaps)
        if gaps:
            outside = np.flatnonzero((values < between[0]) | (values > between[1]))
            values[outside[is_placeholder(values[outside])]] = np.nan
        return values

    def converted(
        self, name: str, values: Floats, unit: str | None, h: float | None = None, *, log: bool | None = None
    ) -> Floats:
        column = self.column(name)
        try:
            factor = conversion(column.unit, unit, h) if column.unit else 1.0
        except ValueError as error:
            raise self.error(f"column {column.heading!r}: {error}") from None
        if name.startswith("log") if log is None else log:
            return np.asarray(values + np.log10(factor))
        if not column.is_logarithm:
            return values * factor
        if unit is None:
            raise self.error(f"column {column.heading!r} is in dex, but plain numbers are wanted, not logarithms")
        self.require(~(np.abs(values) > 50), f"{column.heading!r} is in dex, but too large to be a logarithm")
        return np.asarray(10.0**values * factor)

    def _number(self, column: Column, cell: str, row: int, gaps: bool) -> float:
        if is_missing(cell):
            if not gaps:
                raise self.error(f"the value of {column.heading!r} is missing", row)
            return np.nan
        value = as_number(cell.replace(",", ".") if "," in cell and self._decimal_commas else cell)
        if value is None or abs(value) > 1e100:
            raise self.error(f"{cell[:40]!r} in column {column.heading!r} is not a usable number", row)
        return value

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
        columns = [column for column in self.columns.values() if not column.is_numeric]
        cells = [(row, cell) for column in columns for row, cell in enumerate(column.cells)]
        commas = [(row, cell) for row, cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
        if commas and all(_COULD_GROUP_THOUSANDS.fullmatch(cell) for _, cell in commas):
            row, cell = commas[0]
            raise self.error(f"the comma in {cell!r} could mark decimals or thousands; use a decimal point", row)
        for row, cell in cells if commas else ():
            if "." in cell and as_number(cell) is not None:
                raise self.error(f"{cell!r} has a decimal point, but {commas[0][1]!r} has a comma; use one kind", row)
        return True
