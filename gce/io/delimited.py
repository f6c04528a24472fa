"""Finding the header and the rows in delimited or aligned text."""

import csv
import re
import warnings
from collections.abc import Sequence

import numpy as np

from gce.errors import GceWarning
from gce.io.request import Parsed, Request
from gce.io.sheet import Column, Places, is_missing, looks_numeric

_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
# A spreadsheet's error values, such as #DIV/0!, start a row and not a comment.
_COMMENT = re.compile(r"\s*(#+(?!N/A|NAME\?|[A-Z/0]+!)|%+|!+|//)")
_NO_CONTENT = re.compile(r"""[\s,;|"'=+:_-]*""")
_NOTE = re.compile(r"""\W*(\w+)\s*[:=]\s*(.*?)[\s,;"']*""")
_WORD = re.compile(r'"(?:[^"]|"")*"|\S+')
_LINES_SEARCHED = 1000
_LONGEST_LINE = 100_000
_CELLS_AT_ONCE = 250_000

Lines = list[tuple[int, str]]


def parse(text: str, request: Request) -> Parsed:
    """The columns, the place of each row, and the header's notes."""
    every_line = text.split("\n")
    lines = [(number, line) for number, line in enumerate(every_line, 1) if not _NO_CONTENT.fullmatch(line)]
    _check_lengths(lines, request)
    start, delimiter, header = _layout(lines, every_line, request)
    notes = {note[1].lower(): note[2] for _, line in lines[:start] if (note := _NOTE.fullmatch(line[:200]))}
    rows = [row for row in lines[start:] if not _COMMENT.match(row[1])]
    if request.name_of(header[0]) == "name":
        for number, line in lines[start:]:
            if _COMMENT.match(line) and len(cells := _split(line, delimiter)) == len(header) and _holds_data(cells):
                problem = f"skipped as a comment; if {cells[0]!r} is a name, put it in quotes"
                warnings.warn(f"{request.path}, line {number}: {problem}", GceWarning, stacklevel=2)
    units: list[str | None] = []
    if rows and (units := _units(_split(rows[0][1], delimiter), every_line[rows[0][0] :][:1])):
        del rows[0]
    columns = request.columns(header, (units + [None] * len(header))[: len(header)])
    return columns, _fill(columns, rows, delimiter, header, request), notes


def fill_from_ecsv(columns: list[Column], lines: list[str], first: int, names: list[str], request: Request) -> Places:
    """Read the rows below the names in line `first`. Only a line that starts with # is a comment."""
    rows = [row for row in enumerate(lines[first:], first + 1) if row[1].strip()[:1] not in ("", "#")]
    _check_lengths(rows, request)
    for delimiter in ("ecsv", ",", "\t") if rows else ():
        if _split(rows[0][1], delimiter) == names:
            return _fill(columns, rows[1:], delimiter, names, request)
    raise request.error("is not a readable ECSV table: the names differ from those declared above", first + 1)


def _check_lengths(lines: Lines, request: Request) -> None:
    for number, line in lines:
        if len(line) > _LONGEST_LINE:
            raise request.error(f"is longer than the limit of {_LONGEST_LINE:,} characters", number)


def _fill(columns: list[Column], lines: Lines, delimiter: str, header: list[str], request: Request) -> Places:
    """Give the needed columns their cells. A long table is split in parts, and kept as text, to spare memory."""
    width, needed = len(header), request.needed(columns)
    named = max(position for position, heading in enumerate(header, 1) if heading)
    at_once = max(_CELLS_AT_ONCE // width, 1)
    parts: dict[int, list[str]] = {index: [] for index in needed}
    numbers: list[int] = []
    for start in range(0, len(lines), at_once):
        rows = []
        for number, line in lines[start : start + at_once]:
            cells = _split_quickly(line, delimiter)
            if len(cells) != width and (len(cells) < named or any(cell.strip() for cell in cells[width:])):
                raise request.error(f"has {len(cells)} values, but there are {named} columns", number)
            if cells[0].strip() != header[0] or [cell.strip() for cell in cells] != header:
                rows.append(cells)
                numbers.append(number)
        for index, part in parts.items() if rows else ():
            cells = [row[index].strip() for row in rows]
            part += cells if len(lines) <= at_once else ["\n".join(cells)]
    for index, part in parts.items():
        columns[index].data = part if len(lines) <= at_once else "\n".join(part)
    return Places("line", np.array(numbers, dtype=int))


def _split_quickly(line: str, delimiter: str) -> list[str]:
    """As _split, but that cells may keep the spaces around them."""
    if '"' in line or "#" in line or delimiter == "  ":
        return _split(line, delimiter) or [""]
    return line.split(None if delimiter in (" ", "ecsv") else delimiter)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == "  ":
        return re.split(r"\s{2,}|\t", re.sub(r"\s#\s.*", "", line).strip())
    if delimiter in (" ", "ecsv"):
        words = _WORD.findall(line)
        if delimiter == " ":
            words = words[: next((end for end, word in enumerate(words) if word.startswith("#")), None)]
        return [word[1:-1].replace('""', '"') if word[0] == word[-1] == '"' else word for word in words]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _units(cells: list[str], below: list[str]) -> list[str | None]:
    """The units in the row under the header, if it has them: in brackets, or as VizieR puts them, above a rule."""
    if below and re.fullmatch(r"-+([\t;|]-+)+\s*", below[0]) and not any(map(looks_numeric, cells)):
        return [cell or None for cell in cells]
    if all(re.fullmatch(r"([\[(].*[\])])?", cell) for cell in cells):
        return [cell[1:-1] or None for cell in cells]
    return []


def _layout(lines: Lines, every_line: list[str], request: Request) -> tuple[int, str, list[str]]:
    """The line at which the rows start, their delimiter, and the headings."""
    if request.in_order:
        return _by_names_given(lines, every_line, request)
    found, fits_rows = _find_header(lines, request)
    if request.bare and not fits_rows and (found is None or _COMMENT.match(lines[found[0] - 1][1])):
        return (*_find_data(lines, request.bare, request), list(request.bare))
    if found is None:
        raise request.error(f"has no header line with names that gce knows. {request.wanted}".rstrip(". "))
    return found


def _by_names_given(lines: Lines, every_line: list[str], request: Request) -> tuple[int, str, list[str]]:
    """The file's own header, if it has one, still gives the units, and the names that a selection may use."""
    names = request.in_order
    start, delimiter = _find_data(lines, names, request)
    headers = []
    for above in range(start - 1, max(start - 3, -1), -1):
        for split_at in (delimiter, " ") if delimiter == "  " else (delimiter,):
            cells = _headings(lines[above][1], split_at, request)
            if len(cells) >= len(names) and not any(cells[len(names) :]) and not _holds_data(cells):
                headers.append((above, [cell or name for cell, name in zip(cells, names, strict=False)], cells))
                break
    # The line above the rows may be that of the units.
    if len(headers) == 2 and (_units(headers[0][2], []) or not _COMMENT.match(lines[start - 2][1])):
        number = lines[start - 1][0]
        headers = headers[bool(_units(headers[0][2], every_line[number : number + 1])) :]
    if headers:
        return headers[0][0] + 1, delimiter, headers[0][1]
    return start, delimiter, [request.column(name).heading for name in names]


def _headings(line: str, delimiter: str, request: Request) -> list[str]:
    comment = _COMMENT.match(line)
    cells = _split(line[comment.end() :] if comment else line, delimiter)
    return _join_units(cells, request) if delimiter == " " else cells


def _find_header(lines: Lines, request: Request) -> tuple[tuple[int, str, list[str]] | None, bool]:
    """The line and delimiter that give the most known headings; of equals, the last before the data.

    Also whether the first row has as many cells.
    """
    best: tuple[int, str, list[str]] | None = None
    best_score = (1, False)
    for index, (_, line) in enumerate(lines[:_LINES_SEARCHED]):
        if not _COMMENT.match(line) and best and _holds_data(_split(line, best[1]), least=min(len(best[2]), 2)):
            break
        following = next((line for _, line in lines[index + 1 : index + 50] if not _COMMENT.match(line)), "")
        for delimiter in reversed(_DELIMITERS):
            cells = _headings(line, delimiter, request)
            known = sum(request.knows(request.column(cell).heading) for cell in cells)
            if known == 1 and _holds_data(cells):
                continue
            score = (known, len(cells) == len(_split(following, delimiter)))
            # Single spaces split whatever wider gaps do, unless a heading or a name holds a space.
            is_worse_split = delimiter == "  " and best is not None and best[0] == index + 1 and score == best_score
            is_lone_column = delimiter == ";" and looks_numeric(following.strip()) and "," not in line
            if (len(cells) > 1 or is_lone_column) and score >= best_score and not is_worse_split:
                best, best_score = (index + 1, delimiter, cells), score
        if best and best_score[1] and best_score[0] > 1 and best[0] <= index - 3 and not _COMMENT.match(line):
            break  # rows that are mostly text or blanks
    return best, best_score[1]


def _holds_data(cells: list[str], least: int = 2) -> bool:
    return 2 * sum(map(looks_numeric, cells)) >= max(len(cells), least)


def _join_units(words: list[str], request: Request) -> list[str]:
    """Attach "[Myr]" or "[Msun / yr]" to the word before it; "[Fe/H]" is a heading of its own."""
    joined: list[str] = []
    for word in words:
        is_open = joined and sum(map(joined[-1].count, "[(")) > sum(map(joined[-1].count, "])"))
        is_ratio = re.fullmatch(r"\[[A-Z][a-z]?/(H|Fe)\]", word) or ("/" in word and request.name_of(word))
        if is_open or (joined and re.match(r"[\[(]", word) and not is_ratio and not re.match(r"\[[A-Z][a-z]?$", word)):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _find_data(lines: Lines, names: Sequence[str], request: Request) -> tuple[int, str]:
    """The first line with a cell for each name, and mostly numbers under those that are not skipped."""
    width, used = len(names), [index for index, name in enumerate(names) if name != "-"]
    for index, (number, line) in enumerate(lines[:_LINES_SEARCHED]):
        if _COMMENT.match(line):
            continue
        splits = {delimiter: [cell.lstrip("<>") for cell in _split(line, delimiter)] for delimiter in _DELIMITERS}
        counts = {
            delimiter: sum(looks_numeric(cells[at]) for at in used)
            for delimiter, cells in splits.items()
            if len(cells) >= width and not any(cells[width:])
            if _holds_data([cells[at] for at in used if not is_missing(cells[at])], least=1)
        }
        if counts:
            order = (" ", *_DELIMITERS) if width > 1 else (";",)
            return index, max((one for one in order if one in counts), key=counts.__getitem__, default=" ")
        for cells in splits.values():
            if len(cells) > 1 and all(map(looks_numeric, cells)):
                raise request.error(f"has {len(cells)} values, but the columns are taken as {', '.join(names)}", number)
    raise request.error(
        f"has no row of {width} values to match the columns {', '.join(names)}. {request.wanted}".rstrip(". ")
    )
