"""Cutting a text with a species in each row into blocks, each with its header and what the lines above it state."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from gce.inputs.nuclides import nuclide
from gce.inputs.yield_files.by_column import nuclide_name, parameter_name
from gce.io.sheet import as_number, looks_numeric, plain

BEYOND_NETWORK = ("g", "G-1")
_LABEL_WITHIN = 6  # columns from the left
_LINES_SEARCHED = 2000
_NUMBER = r"[-+]?(?:\d+[.,]\d+|\d+\.?|\.\d+)(?:[eEdD][-+]?\d+)?"
_STATED = re.compile(
    rf"((?:(?:initial|final|remnant|ejected) )?[a-z]\w{{0,20}}(?: expelled)?) *[=:] *({_NUMBER})", re.I
)
_IN_MSUN = re.compile(rf"^\W*({_NUMBER}) *M_?(?:sun|sol|o|⊙)\b", re.I)
_COMMENT = re.compile(r"\s*(?:#+|%+|!+|//)")
_SPECIES_HEADINGS = ("isotope", "isotopes", "species", "element", "nuclide")
_NO_VALUE = ("", "-", "--", "...", "nan")

Line = tuple[str, list[str]]  # its place and its cells


@dataclass
class Block:
    """`stated` holds what applies to the whole block, such as Z; `by_model` rows with a value for each model."""

    rows: list[Line] = field(default_factory=list)
    label_column: int = 0
    header: list[str] = field(default_factory=list)
    stated: dict[str, float] = field(default_factory=dict)
    by_model: dict[str, Line] = field(default_factory=dict)


def cells_of(line: str) -> list[str]:
    line = re.sub(r'\\\\|["$]|\s#\s.*', "", line).strip()
    words = line.split()
    decimal_commas = len(words) > 1 and all("," not in word or looks_numeric(word) for word in words)
    for delimiter in "&;|" if decimal_commas else "&;|,":
        if delimiter in line:
            return [cell.strip() for cell in line.strip(f"{delimiter} \t").split(delimiter)]
    return words


def number(cell: str) -> float | None:
    try:
        return float(cell) if cell[-1:].isdigit() and "_" not in cell else as_number(cell)
    except ValueError:
        return as_number(cell.replace(",", "."))


@lru_cache(maxsize=4096)
def _is_species(cell: str) -> bool:
    return cell in BEYOND_NETWORK or (not parameter_name(cell) and nuclide_name(cell) is not None)


def has_species_in_rows(rows: Iterable[list[str]]) -> bool:
    """Two rows that each name one species, or a header that says so. N10 and N20 are models, not nitrogen."""
    found, announced = set(), False
    for _, cells in zip(range(_LINES_SEARCHED), rows, strict=False):
        words = [cell for cell in cells[: _LABEL_WITHIN + 1] if not looks_numeric(cell)]
        announced |= names_species("".join(words[:2] if words[:1] == ["#"] else words[:1]))
        if (
            len(words) == 1 < len(cells)
            and words[0][:1] != "#"
            and (name := nuclide(words[0]))
            and name not in ("N10", "N20")
        ):
            found.add(name)
    return len(found) + announced > 1


def blocks_of(text: str) -> list[Block]:
    """A block keeps the header, mass and metallicity of the one before, unless the lines between give others."""
    blocks: list[Block] = []
    between: list[Line] = []
    remarks: list[str] = []
    for index, line in enumerate(text.split("\n"), 1):
        comment = _COMMENT.match(line)
        if not (cells := cells_of(line[comment.end() :] if comment else line)) or not any(map(plain, cells)):
            continue
        place, last = f"line {index}", blocks[-1] if blocks else None
        column = None if comment else _label_column(cells, None if between else last)
        if column is None:
            if last and not between and _row_name(cells) in ("remnant", "ejected"):
                last.by_model[_row_name(cells)] = place, cells[1:]
            else:
                between.append(
                    (place, cells if _row_name(cells) else _headings(line[comment.end() if comment else 0 :]))
                )
                remarks.append(line)
            continue
        damaged: list[Line] = []
        while between and _is_damaged_row(remarks[-1], column, len(cells)):
            damaged.insert(0, (between.pop()[0], cells_of(remarks.pop())))
        if last is None or between:
            block = _opened(between, remarks, cells, column)
            if last is None or block.header or block.stated or block.by_model:
                blocks.append(_continuing(block, last))
            between, remarks = [], []
        blocks[-1].rows += [*damaged, (place, cells)]
    return blocks


def _label_column(cells: list[str], running: Block | None) -> int | None:
    """Where the species is, if this is a row of yields. Within a block, a damaged row is still one."""
    words = [index for index, cell in enumerate(cells) if number(cell) is None and cell.lower() not in _NO_VALUE]
    if len(words) == 1 < len(cells) and words[0] <= _LABEL_WITHIN and _is_species(cells[words[0]]):
        return words[0]
    if running is None or running.label_column not in words or _row_name(cells):
        return None
    label, numbers = cells[running.label_column], len(running.rows[-1][1]) - running.label_column - 1
    if (
        label == "H"
        or names_species(label)
        or label in running.header[running.label_column :][:1]
        or re.search("[:=]", "".join(cells))
    ):
        return None  # NuGrid starts its remarks with H
    return running.label_column if _is_species(label) or words[-1] < len(cells) - numbers else None


def names_species(heading: str) -> bool:
    return plain(heading) in _SPECIES_HEADINGS


def _is_damaged_row(line: str, label_column: int, width: int) -> bool:
    """A block's first rows must not pass for remarks because a number in them is mistyped."""
    cells = cells_of(line)
    if _COMMENT.match(line) or len(cells) != width or re.search("[:=]", line) or not _is_species(cells[label_column]):
        return False
    return cells[label_column] != "H" or any(re.match(r"[-+.\d*]", cell) for cell in cells)


def _row_name(cells: list[str]) -> str:
    """The parameter that a row such as "Mrem 1.6 1.7" gives for each model."""
    if len(cells) < 2 or any(number(cell) is None for cell in cells[1:]) or cells[0].endswith(("=", ":")):
        return ""
    return "E" if plain(cells[0]) in ("e", "e51", "energy") else parameter_name(cells[0]) or ""


def _headings(line: str) -> list[str]:
    return cells_of(re.sub(r"(?<=log) (?=e)|(?<=\d) (?=M_?(sun|sol|o)\b)| +(?==)|(?<==) +", "", line))


def _opened(between: list[Line], remarks: list[str], first: list[str], label_column: int) -> Block:
    block = Block(label_column=label_column)
    header = None
    for index, (place, cells) in enumerate(between):
        if name := _row_name(cells):
            block.by_model[name] = place, cells[1:]
        elif len(cells) == len(first) and not _states(cells[label_column]):
            header, block.header = index, cells
        elif len(cells) == len(first) - 1 > 1 and label_column == 0 and all(map(looks_numeric, cells)):
            header, block.header = index, ["species", *cells]
    for remark in (remark for index, remark in enumerate(remarks) if index != header):
        remark = remark[:300].replace("\t", " ")
        if mass := _IN_MSUN.match(remark):
            block.stated["mass"] = number(mass[1]) or 0.0
        for name, value in _STATED.findall(remark):
            block.stated[parameter_name(name) or name] = number(value) or 0.0
    if "mass" in block.by_model:
        block.header = []
    return block


def _states(cell: str) -> bool:
    return "=" in cell or ":" in cell or cell == "H" or _IN_MSUN.match(cell) is not None


def _continuing(block: Block, last: Block | None) -> Block:
    if last:
        if not block.header and not block.by_model:
            block.header = last.header
        block.stated = {name: last.stated[name] for name in ("mass", "Z") if name in last.stated} | block.stated
    return block
