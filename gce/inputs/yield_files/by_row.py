"""Tables with a species in each row: a column a model, a block a model, or the model's mass and Z in every row."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gce.decay import NEUTRON, PROTONS, SYMBOLS
from gce.errors import InputError
from gce.inputs.yield_files.blocks import BEYOND_NETWORK, Block, Line, number
from gce.inputs.yield_files.by_column import meaning_of_letters, nuclide_name, parameter_name
from gce.inputs.yield_files.listing import Listing
from gce.io.sheet import by_aliases, plain
from gce.nuclides import symbol_of

_ROLE = by_aliases(
    A="elema massnumber",
    protons="elemz charge",
    birth="x0 x0i xini xiini initial",
    gross="milost massilost massi miwindloss ejecta total totalyield",
    net="netyield netyields",
    amount="yield yields massyield",
)
_LIMONGI = re.compile(r"(\d{3})([a-z])(\d{3})")  # mass, a letter for the metallicity, and the speed in km/s
_MASS = re.compile(r"(?:M=?)?(?!0\d)(\d+\.?\d*) ?(?:M_?(?:sun|sol|o)|El)?(?: ([a-z]+))?", re.I)
_SUMS = ("total", "sum")
_NO_LABEL = ("lifetime", "energy", "metallicities", "date", "ejected", "remnant", "mass", "z")


@dataclass
class _Model:
    place: str
    label: str
    kind: str
    values: dict[str, float]
    seen: dict[str, str] = field(default_factory=dict)  # the place of each species, by its label and name


def from_blocks(blocks: list[Block], path: Path, kind: str | None) -> Listing:
    """Where a table has both gross and net yields, `kind` chooses; else the net ones, if they can be completed."""
    assumptions: list[str] = []
    models = [model for block in blocks for model in _BlockReader(block, path).models(kind, assumptions)]
    names = dict.fromkeys(name for model in models for name in model.values)
    values = {name: np.array([model.values.get(name, np.nan) for model in models]) for name in names}
    channels = np.full(len(models), "", object)
    if (energy := values.pop("E", None)) is not None and not np.isnan(energy).any() and "mass" in values:
        channels[:] = np.where((energy > 0) | (values["mass"] > 10), "snii", "agb")
        values["explodes"] = np.where(channels == "snii", energy > 0, np.nan)
    places = np.array([f"{path}, {model.place}" for model in models])
    kinds, labels = np.array([[model.kind, model.label] for model in models], object).T
    return Listing(str(path), places, values, channels, kinds, labels, list(dict.fromkeys(assumptions)))


class _BlockReader:
    def __init__(self, block: Block, path: Path) -> None:
        self.block, self.path = block, path
        self.labels = [cells[block.label_column : block.label_column + 1] for _, cells in block.rows]
        self.header = block.header or self._implied_header()
        self.numbers = np.array([self._numbers(row, len(self.header), block.label_column) for row in block.rows])
        self.roles: dict[str, int] = {}
        self.others: list[int] = []
        for column, heading in enumerate(self.header):
            if column == block.label_column:
                continue
            if role := self._role(heading, column):
                self.roles[role] = column
            else:
                self.others.append(column)

    def error(self, problem: str, place: str) -> InputError:
        return InputError(problem, where=f"{self.path}, {place}")

    def _implied_header(self) -> list[str]:
        place, cells = self.block.rows[0]
        count = len(self.block.by_model["mass"][1]) if "mass" in self.block.by_model else 1
        has_mass_number = len(cells) == count + 2 and cells[1].isdecimal()
        if self.block.label_column == 0 and (has_mass_number or len(cells) == count + 1):
            return ["species", *["A"] * has_mass_number, *[""] * count]
        if "mass" in self.block.by_model:
            raise self.error(f"has {len(cells) - 1} values, but there are {count} masses", place)
        problem = f"has {len(cells)} columns, but no header line above it names as many"
        raise self.error(f"{problem}; add one, or keep the table's ReadMe in the same folder", place)

    def _numbers(self, row: Line, width: int, skipped: int | None = None) -> list[float]:
        place, cells = row
        if len(cells) != width:
            raise self.error(f"has {len(cells)} values, but there are {width} columns", place)
        values = [0.0 if column == skipped else number(cell) for column, cell in enumerate(cells)]
        for cell, value in zip(cells, values, strict=True):
            if (value is None and cell.strip("-.").lower() not in ("", "nan")) or abs(value or 0.0) > 1e100:
                raise self.error(f"{cell[:40]!r} is not a usable number", place)
        return [np.nan if value is None else value for value in values]

    def _role(self, heading: str, column: int) -> str | None:
        role = _ROLE(re.sub(r"\s*[\[(](M_?sun|solMass)[\])]", "", heading, flags=re.I)) or parameter_name(heading)
        values = self.numbers[:, column]
        if role == "Z" and (values >= 1).any():
            return "protons"
        if role == "A" and len(values) > 1:
            # Some tables of elements head the charge with A.
            charges = [PROTONS.get(label.capitalize()) for (label,) in self.labels]
            return "protons" if charges == values.tolist() else role
        # M0 and M1 are the initial and final masses only where they come before the species.
        is_model = role in ("mass", "remnant") and column > self.block.label_column and len(set(values[:3])) > 1
        return None if is_model else role

    def models(self, kind: str | None, assumptions: list[str]) -> list[_Model]:
        names, columns = self._names(assumptions), self._model_columns(kind)
        label_column = self.block.label_column
        keys: dict[str, int] = {
            role: self.roles[role] for role in ("mass", "Z", "remnant", "ejected") if role in self.roles
        }
        keys |= {
            self.header[column]: column for column in self.others if column < min(columns) and column < label_column
        }
        births = self.numbers[:, self.roles["birth"]] if "birth" in self.roles else np.zeros(len(names))
        has_births, found = bool(np.nansum(births) > 0), {}
        for (place, _), (label,), name, row, birth in zip(
            self.block.rows, self.labels, names, self.numbers.tolist(), births.tolist(), strict=True
        ):
            if not name:
                continue
            if (key := str([row[column] for column in keys.values()])) not in found:
                own = {role: row[column] for role, column in keys.items()}
                found[key] = [self._model(place, own, *described) for described in columns.values()]
            for column, model in zip(columns, found[key], strict=True):
                if (earlier := model.seen.setdefault(f"{label} {name}", place)) != place:
                    raise self.error(f"{name} repeats {earlier}", place)
                model.values[name] = row[column] + model.values.get(name, 0.0) * (not parameter_name(name))
                if has_births and not parameter_name(name):
                    model.values[f"birth_{name}"] = birth + model.values.get(f"birth_{name}", 0.0)
        return [model for models in found.values() for model in models]

    def _model(self, place: str, own: dict[str, float], label: str, kind: str, values: dict[str, float]) -> _Model:
        stated = self.block.stated | own | values
        known = {name: value for name, value in stated.items() if name in ("mass", "Z", "remnant", "ejected", "E")}
        extras = [f"{name}={value:g}" for name, value in stated.items() if name.lower() not in _NO_LABEL]
        return _Model(place, " ".join([label, *extras]).strip(), kind, known)

    def _model_columns(self, kind: str | None) -> dict[int, tuple[str, str, dict[str, float]]]:
        """The label, kind and parameters of the model in each column of yields."""
        roles = self.roles
        net = roles.get("net", roles.get("amount") if "gross" in roles else None)
        has_remnant = {"remnant", "ejected"} & {*roles, *self.block.stated, *self.block.by_model}
        columns: dict[int, tuple[str, str, dict[str, float]]]
        if net is not None and ("gross" not in roles or (kind != "gross" and has_remnant)):
            columns = {net: ("", "net", {})}
        elif "gross" in roles or "amount" in roles:
            columns = {roles["gross"]: ("", "gross", {})} if "gross" in roles else {roles["amount"]: ("", "", {})}
        else:
            after = [column for column in self.others if column > self.block.label_column]
            columns = {column: self._described(column) for column in after or self.others}
        if not columns:
            raise self.error(f"has no column of yields among {', '.join(self.header)}", self.block.rows[0][0])
        for name, row in self.block.by_model.items():
            for (_, _, values), value in zip(columns.values(), self._numbers(row, len(columns)), strict=True):
                values[name] = value
        return columns

    def _described(self, column: int) -> tuple[str, str, dict[str, float]]:
        heading = self.header[column]
        if parts := _LIMONGI.fullmatch(heading):
            return f"v{int(parts[3])}", "", {"mass": float(parts[1])}
        if parts := _MASS.fullmatch(heading):
            return parts[2] or "", "", {"mass": float(parts[1])}
        stated = {
            parameter_name(name): number(value) for name, value in re.findall(r"(\w+?) ?= ?([-+.\deE]+)", heading)
        }
        values = {name: value for name, value in stated.items() if name and value is not None}
        return "" if values else heading, "", values

    def _names(self, assumptions: list[str]) -> list[str]:
        """The nuclide of each row, a parameter such as the remnant, or "" for a row to skip."""
        absent = np.full(len(self.labels), np.nan)
        protons, nucleons = (self.numbers[:, self.roles[r]] if r in self.roles else absent for r in ("protons", "A"))
        labels = [label for (label,) in self.labels]
        letters = meaning_of_letters([nuclide_name(label) or "" for label in labels if label not in (NEUTRON, "p")])
        names = []
        for (place, _), label, charge, mass in zip(self.block.rows, labels, protons, nucleons, strict=True):
            if label in BEYOND_NETWORK:
                assumptions.append("g, which stands for all nuclei beyond the network, is left out")
            if label in BEYOND_NETWORK or plain(label) in _SUMS:
                names.append("")
            elif name := parameter_name(label) or _nuclide(label, charge, mass, letters):
                names.append(name)
            else:
                raise self.error(f"{label[:40]!r} is not an element or isotope", place)
        return names


def _nuclide(label: str, protons: float, nucleons: float, letters: dict[str, str]) -> str | None:
    """Columns of the charge and mass number overrule the label, which some tables cut short."""
    if protons == 0 or (nucleons == 1 and label == NEUTRON):
        return NEUTRON
    name = letters.get(label) or nuclide_name(label)
    if 1 <= protons <= len(SYMBOLS):
        symbol = SYMBOLS[int(protons) - 1]
        if not nucleons > 0 and (not name or symbol_of(name) != symbol or label in letters):
            return symbol
    elif label in letters:
        symbol = "H" if nucleons == 1 else label.upper()
    else:
        symbol = symbol_of(name) if name else re.sub(r"[^A-Za-z]", "", label)
    return nuclide_name(f"{symbol}{int(nucleons)}") if 0 < nucleons < 1000 else name
