"""Finding the header and the rows in delimited or aligned text."""

import csv
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from gce.errors import GceWarning, InputError
from gce.io.sheet import Column, Namer, looks_numeric

_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
# A spreadsheet's error values, such as #DIV/0!, start a row and not a comment.
_COMMENT = re.compile(r"\s*(#+(?!N/A|NAME\?|[A-Z/0]+!)|%+|!+|//)")
_NO_CONTENT = re.compile(r"""[\s,;|"'=+:_-]*""")
_NOTE = re.compile(r"""\W*(\w+)\s*[:=]\s*(.*?)[\s,;"']*""")
_WITH_UNIT = re.compile(r"(.*?[^\s_])[\s_]*[\[(]([^\[\]()]*)[\])]")
_WORD = re.compile(r'"(?:[^"]|"")*"|\S+')
_LINES_SEARCHED = 1000
_LONGEST_LINE = 100_000

Rows = list[tuple[int, list[str]]]


def parse(
    text: str, path: Path, namer: Namer, headings: Sequence[str], wanted: str = ""
) -> tuple[list[Column], list[str], dict[str, str]]:
    """The columns, the place of each row, and the header's notes. `headings` stands in for a missing header."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not _NO_CONTENT.fullmatch(line)]
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"is longer than the limit of {_LONGEST_LINE:,} characters", where=f"{path}, line {number}"
            )
    if headings:
        start, delimiter = _find_data(lines, len(headings), path)
        header = list(headings)
    else:
        start, delimiter, header = _find_header(lines, namer, path, wanted)
    notes = {note[1].lower(): note[2] for _, line in lines[:start] if (note := _NOTE.fullmatch(line[:200]))}
    rows = [(number, _split(line, delimiter)) for number, line in lines[start:] if not _COMMENT.match(line)]
    rows = [(number, cells) for number, cells in rows if cells != header]
    for number, line in lines[start:] if namer(header[0]) == "name" else ():
        if _COMMENT.match(line) and len(cells := _split(line, delimiter)) == len(header) and _holds_data(cells):
            message = f"{path}, line {number}: skipped as a comment; if {cells[0]!r} is a name, put it in quotes"
            warnings.warn(message, GceWarning, stacklevel=2)
    columns = [_column(heading, namer) for heading in header]
    if rows and all(re.fullmatch(r"([\[(].*[\])])?", cell) for cell in rows[0][1]):
        for column, cell in zip(columns, rows.pop(0)[1], strict=False):
            column.unit = cell[1:-1] or column.unit
    named = max(position for position, heading in enumerate(header, 1) if heading)
    for number, cells in rows:
        if len(cells) < named or any(cells[len(header) :]):
            problem = f"has {len(cells)} values, but there are {named} columns"
            raise InputError(problem, where=f"{path}, line {number}")
        for column, cell in zip(columns[:named], cells, strict=False):
            column.cells.append(cell)
    return [column for column in columns if column.heading], [f"line {number}" for number, _ in rows], notes


def _column(heading: str, namer: Namer) -> Column:
    """Split a unit off a heading such as "time [Myr]"; the brackets of "X(O)" and "[Fe/H]" stay."""
    parts = _WITH_UNIT.fullmatch(heading) if len(heading) < 200 else None
    if parts and namer(parts[1]) and not namer(heading):
        return Column(parts[1], [], parts[2].strip())
    return Column(heading, [])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == "  ":
        return re.split(r"\s{2,}|\t", re.sub(r"\s#\s.*", "", line).strip())
    if delimiter == " ":
        words = _WORD.findall(line)
        words = words[: next((end for end, word in enumerate(words) if word.startswith("#")), None)]
        return [word[1:-1].replace('""', '"') if word[0] == word[-1] == '"' else word for word in words]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _find_header(lines: list[tuple[int, str]], namer: Namer, path: Path, wanted: str) -> tuple[int, str, list[str]]:
    """The line and delimiter that give the most known headings; of equals, the last before the data."""
    best: tuple[int, str, list[str]] | None = None
    best_score = (1, False)
    for index, (_, line) in enumerate(lines[:_LINES_SEARCHED]):
        comment = _COMMENT.match(line)
        if best and not comment and _holds_data(_split(line, best[1])):
            break
        following = next((line for _, line in lines[index + 1 : index + 50] if not _COMMENT.match(line)), "")
        for delimiter in reversed(_DELIMITERS):
            cells = _split(line[comment.end() :] if comment else line, delimiter)
            if delimiter == " ":
                cells = _join_units(cells)
            known = sum(namer(_column(cell, namer).heading) is not None for cell in cells)
            score = (known, len(cells) == len(_split(following, delimiter)))
            # Single spaces split whatever wider gaps do, unless a heading or a name holds a space.
            is_worse_split = delimiter == "  " and best is not None and best[0] == index + 1 and score == best_score
            if len(cells) > 1 and score >= best_score and not is_worse_split:
                best, best_score = (index + 1, delimiter, cells), score
    if best is None:
        raise InputError(f"has no header line with names that gce knows. {wanted}".rstrip(". "), where=str(path))
    return best


def _holds_data(cells: list[str]) -> bool:
    return 2 * sum(map(looks_numeric, cells)) >= max(len(cells), 2)


def _join_units(words: list[str]) -> list[str]:
    """Attach "[Myr]" to the word before it; "[Fe/H]" is a heading of its own."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"[\[(].*[\])]", word) and not re.fullmatch(r"\[[A-Z][a-z]?/(H|Fe)\]", word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _find_data(lines: list[tuple[int, str]], width: int, path: Path) -> tuple[int, str]:
    for index, (_, line) in enumerate(lines[:_LINES_SEARCHED]):
        for delimiter in () if _COMMENT.match(line) else (" ", *_DELIMITERS):
            cells = _split(line, delimiter)
            if len(cells) >= width and not any(cells[width:]) and looks_numeric(cells[0]):
                return index, delimiter
    raise InputError(f"has no row of {width} numbers to match the column names given", where=str(path))
