"""What a reader asks of a table: which columns, under which names, and which rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from gce.errors import InputError, suggest
from gce.io.selection import Condition
from gce.io.sheet import Column, Namer, Places, listed, plain

Parsed = tuple[list[Column], Places, dict[str, str]]

# What tables add to a column's name for its error, bounds and flags.
_COMPANION = r"((?:e|E|b|B|l|f|err|flag)_)?{}((?i:_err|_error|_flag|_lo|_hi|_ul|_lim))?"
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Request:
    """`headings` names all columns in order, or some as NAME=COLUMN. `bare` names those of a file without a header."""

    path: Path
    namer: Namer
    headings: Sequence[str] = ()
    conditions: Sequence[Condition] = ()
    bare: Sequence[str] = ()
    wanted: str = ""

    @cached_property
    def name_of(self) -> Namer:
        return cache(lambda heading: self.namer(heading) if 0 < len(heading) < _LONGEST_HEADING else None)

    @cached_property
    def in_order(self) -> list[str]:
        names = [heading.strip() for heading in self.headings if "=" not in heading]
        if names and len(names) < len(self.headings):
            raise self.error("name either all of its columns in order, or some as NAME=COLUMN, but not both")
        return names

    @cached_property
    def _pairs(self) -> list[list[str]]:
        return [[side.strip() for side in heading.split("=", 1)] for heading in self.headings if "=" in heading]

    @cached_property
    def _mentioned(self) -> set[str]:
        sides = [side for pair in self._pairs for side in pair] + [condition.column for condition in self.conditions]
        return set(map(plain, sides)) - {""}

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(problem, where=str(self.path) if line is None else f"{self.path}, line {line}")

    def knows(self, heading: str) -> bool:
        return self.name_of(heading) is not None or plain(heading) in self._mentioned

    def column(self, heading: str, unit: str | None = None) -> Column:
        """Split the unit off a heading such as "time [Myr]" or "2:P (Mpc/h)^3"; "X(O)" and "[Fe/H]" stay whole."""
        heading = re.sub(r"^\d+:\s*(?=\S)", "", heading)
        brackets = [found.start() for found in re.finditer(r"[\[(]", heading[:_LONGEST_HEADING]) if found.start()]
        for start in () if self.name_of(heading) else reversed(brackets):
            name, rest = heading[:start].rstrip(" _"), heading[start:]
            if self.knows(name) or (self.in_order and start == brackets[0] and _is_unit(_unwrapped(rest))):
                return Column(name, [], _unwrapped(rest))
        return Column(heading, [], unit)

    def columns(self, headings: Sequence[str], units: Sequence[str | None] = ()) -> list[Column]:
        """The file's columns, still empty, under the names that the user gave them."""
        columns = list(map(self.column, headings, units or [None] * len(headings)))
        if self.in_order:
            if len(self.in_order) != len(columns):
                problem = f"has {len(columns)} columns ({listed(headings)}), but {len(self.in_order)} names are given"
                raise self.error(f"{problem}; skip a column with -, or name only some, as NAME=COLUMN")
            for column, heading in zip(columns, self.in_order, strict=True):
                self._rename(column, heading)
        for new, old in self._pairs:
            if not _called(old, columns) and _called(new, columns):
                new, old = old, new
            if not (chosen := _called(old, columns)):
                raise self._no_column(old, columns)
            self._rename_with_companions(chosen, new, columns)
        return columns

    def compared(self, columns: list[Column]) -> list[Column]:
        """The column of each condition, by the file's name for it or by gce's."""
        found = []
        for condition in self.conditions:
            name = (self.name_of(condition.column) or "").partition("|")[0]
            known = {self.name_of(column.heading) or "": column for column in columns}
            variants = [known[one] for one in sorted(known) if name and one.partition("|")[0] == name]
            if not (column := _called(condition.column, columns) or next(iter(variants), None)):
                raise self._no_column(condition.column, columns)
            found.append(column)
        return found

    def needed(self, columns: list[Column]) -> list[int]:
        """The positions of the columns whose cells have to be read."""
        compared = self.compared(columns)
        return [index for index, column in enumerate(columns) if self.name_of(column.heading) or column in compared]

    def _no_column(self, heading: str, columns: list[Column]) -> InputError:
        headings = [column.in_file for column in columns]
        hint = suggest(heading, headings)
        return self.error(
            f"has no column {heading!r}; {hint if hint.startswith('did') else 'it has ' + listed(headings)}"
        )

    def _rename(self, column: Column, heading: str) -> None:
        given = self.column(heading)
        column.heading = given.heading
        if given.unit or given.is_logarithm:
            column.unit, column.is_logarithm = given.unit, given.is_logarithm

    def _rename_with_companions(self, chosen: Column, heading: str, columns: list[Column]) -> None:
        """A column brings its errors and flags along, and displaces any other of its new name, with theirs."""
        new = self.column(heading).heading
        if new != "-" and not self.name_of(new):
            raise self.error(f"{new!r} is not a name that gce knows for a column. {self.wanted}".rstrip(". "))
        untouched = [column for column in columns if column.heading == column.in_file]
        for rival in untouched:
            if rival is not chosen and self.name_of(new) and self.name_of(rival.heading) == self.name_of(new):
                for column in untouched:
                    if re.fullmatch(_COMPANION.format(re.escape(rival.in_file)), column.in_file):
                        column.heading = "-"
        for column in untouched:
            if parts := re.fullmatch(_COMPANION.format(re.escape(chosen.in_file)), column.in_file):
                column.heading = "-" if new == "-" else f"{parts[1] or ''}{new}{parts[2] or ''}"
        self._rename(chosen, heading)


def _called(heading: str, columns: list[Column]) -> Column | None:
    """The column of that name in the file, matched as strictly as any can be."""
    for form in (str, str.lower, plain):
        for column in columns if form(heading) else ():
            if form(column.in_file) == form(heading):
                return column
    return None


def _unwrapped(unit: str) -> str:
    """Without the brackets around it; those of "(Mpc/h)^3" are part of the unit."""
    return unit[1:-1].strip() if unit[0] + unit[-1] in ("[]", "()") else unit


def _is_unit(text: str) -> bool:
    """Whether the brackets of an unknown heading hold a unit, as against those of "e_[Fe/H]" or "Sigma(HI)"."""
    return bool(re.search(r"yr|pc|dex|log|sun|sol|☉|%|ppm", text, re.I))
