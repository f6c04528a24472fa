"""Compositions from each code's abundance datasets, with a record of what the file states."""

from collections.abc import Iterable

import numpy as np

from gce.arrays import Floats
from gce.io.gadget.datasets import Datasets
from gce.io.gadget.header import Header
from gce.io.gadget.names import ABUNDANCES, ELEMENT, METALLICITIES
from gce.species import C12, C13, FIRST_METAL, HE, ISOTOPES, N_SPECIES, OTHER, PRIMORDIAL, H
from gce.stars.solar import SolarScale

# An element counts as its main isotope.
ELEMENTS = {symbol: species for species, (symbol, _) in enumerate(ISOTOPES) if species != C13}
_FULL_NAMES = {ABUNDANCES[species].partition("/")[2]: symbol for symbol, species in ELEMENTS.items()}
_SYMBOLS = _FULL_NAMES | {"Sulfur": "S", "Metals": "Z"}
_NINE = ("H", "He", "C", "N", "O", "Ne", "Mg", "Si", "Fe")  # the columns of EAGLE's model and of TNG's
_GIZMO = {0: "Z", 2: "He", 6: "C", 7: "N", 8: "O", 10: "Ne", 12: "Mg", 14: "Si", 16: "S", 20: "Ca", 26: "Fe"}
_ELEMENT_SETS = (
    "ElementAbundance", "ElementMassFractions", "GFM_Metals", "SmoothedElementAbundance",
    "SmoothedElementMassFractions",
)  # fmt: skip
_ROUNDING = 1e-4  # advection leaves fractions this far below zero


def read_composition(data: Datasets, header: Header, sun: SolarScale) -> tuple[Floats, frozenset[str]]:
    """Whole compositions, and which of Z and the elements the file states. `assumption` describes the rest."""
    if all(data.get(name) is not None for name in ABUNDANCES.values()):
        composition = np.column_stack([data.numbers(name, lowest=0.0) for name in ABUNDANCES.values()])
        composition[:, C12] = np.maximum(composition[:, C12] - composition[:, C13], 0.0)
        if not np.allclose(composition.sum(axis=1), 1.0, atol=1e-4):
            raise data.error("ElementAbundance", "does not sum to 1")
        return composition, frozenset({"Z", *ELEMENTS})
    names = [name for name in (data.find(_ELEMENT_SETS), data.find(METALLICITIES)) if name]
    stated = {key: values for name in names for key, values in _fractions(data, name, header).items()}
    if "Z" not in stated and {"H", "He"} <= stated.keys():
        stated["Z"] = np.maximum(1 - stated["H"] - stated["He"], 0.0)
    composition = _completed(stated, data.count, sun)
    total = composition.sum(axis=1)
    if abs(np.median(total) - 1) > 0.02 or not total.all():
        raise data.error(" and ".join(names), f"sum to {np.median(total):.3g}, not 1")
    # Beside Z and helium, hydrogen is the rest.
    return composition / total[:, None], frozenset(stated) | ({"H"} if {"Z", "He"} <= stated.keys() else set())


def with_elements(data: Datasets, species: Floats, sun: SolarScale) -> tuple[Floats, set[str]]:
    """With the passengers that the run follows, and the names of those that are only assumed, in solar ratios."""
    composition, assumed = sun.with_passengers(species), set()
    for name in sun.passengers:
        *main, minor = sun.entries(name)
        if data.get(ELEMENT.format(name)) is not None:
            composition[:, minor] = np.maximum(
                data.numbers(ELEMENT.format(name), lowest=0.0) - species[:, main].sum(axis=1), 0
            )
        elif not main and species[:, FIRST_METAL:].any():
            assumed.add(name)
    return composition, assumed


def lacking(stated: Iterable[str]) -> list[str]:
    return [symbol for symbol in ELEMENTS if symbol not in stated]


def assumption(stated: frozenset[str], particles: str) -> str | None:
    """What stands in for the abundances that are not `stated`."""
    if not stated:
        return f"no abundances for its {particles}, so a primordial composition is assumed"
    if stated == {"Z"}:
        return f"only Z for its {particles}, so solar ratios are assumed"
    if missing := lacking(stated):
        return f"no {', '.join(missing)} for its {particles}, so solar proportions are assumed for what is left"
    return None


def _fractions(data: Datasets, name: str, header: Header) -> dict[str, Floats]:
    item = data.get(name)
    if hasattr(item, "keys"):
        columns = {_SYMBOLS[key]: data.numbers(f"{name}/{key}", lowest=-_ROUNDING) for key in item if key in _SYMBOLS}
    elif name in METALLICITIES and item.shape[1:] in ((), (1,)):
        columns = {"Z": data.numbers(name, lowest=-_ROUNDING)}
    else:
        labels = _column_names(data, name, item.shape[-1], header)
        # The other columns may be tracers of any size.
        values = data.numbers(name, shape=item.shape[-1:])
        columns = {key: column for key, column in zip(labels, values.T, strict=False) if key in ("Z", *ELEMENTS)}
    for key, column in columns.items():
        # A few particles of a real run are nearly pure ejecta.
        if column.max() > 1 + _ROUNDING or (key not in ("H", "He") and np.quantile(column, 0.99) > 0.2):
            raise data.error(name, f"reaches {column.max():g} for {key}, so it is not a mass fraction")
        if column.min() < -_ROUNDING:
            raise data.error(name, f"falls to {column.min():g} for {key}, so it is not a mass fraction")
    return {key: np.maximum(column, 0.0) for key, column in columns.items()}


def _column_names(data: Datasets, name: str, width: int, header: Header) -> Iterable[str]:
    if (listed := data.file.get(f"SubgridScheme/NamedColumns/{name}")) is not None and len(listed) == width:
        return [_SYMBOLS.get(label, label) for label in listed.asstr()[:]]
    if name == "Metallicity":
        if np.size(keys := header.attributes.get("Metals_Atomic_Number_Or_Key", ())) == width:
            return [_GIZMO.get(key, "") for key in keys]
        if width >= len(_GIZMO) or header.code == "GIZMO":
            return _GIZMO.values() if width >= len(_GIZMO) else ["Z"]
    # TNG's tenth column is all other metals.
    elif name in _ELEMENT_SETS and (width == len(_NINE) or (name, width) == ("GFM_Metals", len(_NINE) + 1)):
        return _NINE
    raise data.error(name, f"has {width} columns, and the file does not say which elements they are")


def _completed(stated: dict[str, Floats], count: int, sun: SolarScale) -> Floats:
    """The metals not listed share what is left of Z as in the Sun. Helium follows the line from primordial gas."""
    composition = np.zeros((count, N_SPECIES))
    for symbol in stated.keys() & ELEMENTS.keys():
        composition[:, ELEMENTS[symbol]] = stated[symbol]
    rest = [ELEMENTS[symbol] for symbol in lacking(stated) if ELEMENTS[symbol] >= FIRST_METAL]
    rest += [OTHER] if "C" in stated else [OTHER, C13]
    listed, solar_rest = composition[:, FIRST_METAL:].sum(axis=1), sun.fractions[rest].sum()
    if "Z" in stated:
        left = np.maximum(stated["Z"] - listed, 0.0)
    else:
        left = listed * solar_rest / (sun.z - solar_rest) if listed.any() else listed
    composition[:, rest] = np.outer(left, sun.fractions[rest] / solar_rest)
    light = np.maximum(1 - listed - left, 0.0)
    if "He" not in stated:
        line = PRIMORDIAL[HE] + (sun.fractions[HE] - PRIMORDIAL[HE]) * (listed + left) / sun.z
        composition[:, HE] = np.maximum(light - stated["H"], 0.0) if "H" in stated else np.minimum(line, 0.8 * light)
    if "H" not in stated:
        composition[:, H] = np.maximum(light - composition[:, HE], 0.0)
    return composition
