"""How the nuclides of a yield table, once decayed, divide among the 13 species and the minor isotopes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gce.arrays import Floats
from gce.decay import decayed
from gce.nuclides import ELEMENTS, IN_SPECIES, SOLAR_SHARES, STABLE, minor_isotopes, symbol_of
from gce.species import N_SPECIES, OTHER, SPECIES

_MAIN_ISOTOPES = SPECIES[SPECIES.index("N") : OTHER]
_LIGHT = {"H2": SPECIES.index("H"), "He3": SPECIES.index("He")}  # minor, but no metals
_USUAL_ISOTOPE = {"Tc": "Tc99", "Pm": "Pm147", "Po": "Po210", "At": "At211", "Rn": "Rn222", "Fr": "Fr223"}
_USUAL_ISOTOPE |= {"Ra": "Ra226", "Ac": "Ac227", "Pa": "Pa231"}
ORDER = {name: rank for rank, name in enumerate(n for element in STABLE for n in (element, *STABLE[element]))}


@dataclass
class Amounts:
    """`species` is [row, species], NaN where there is no column; its `other` is only the metals without a column.

    `pieces` do not overlap: each is a minor isotope, or all the minor isotopes of an element. `strays`, also
    [row, species], are decay products that have no column, and so come on top of whatever is assumed for them.
    """

    species: Floats
    pieces: dict[str, Floats]
    strays: Floats


def is_radioactive(name: str) -> bool:
    return name in _USUAL_ISOTOPE or not (name in ORDER or name.startswith(("other", "minor_")))


def in_own_species(columns: dict[str, Floats]) -> bool:
    """Beside `other`, plain N to Fe are main isotopes, as gce writes them."""
    return "other" in columns and any(name in columns for name in _MAIN_ISOTOPES)


def sort_out(
    columns: dict[str, Floats], rows: int, own: bool, fail: Callable[[str], Exception], *, complete: bool = False
) -> Amounts:
    """If the columns are `complete`, what has none is absent, so a decay product is given though it has no column."""
    amounts = Amounts(np.full((rows, N_SPECIES), np.nan), {}, np.zeros((rows, N_SPECIES)))
    stable = {name: column for name, column in columns.items() if not is_radioactive(name)}
    for name, column in stable.items():
        element = symbol_of(name).removeprefix("minor_")
        as_species = own and element in _MAIN_ISOTOPES
        overlaps = name in IN_SPECIES or not as_species
        if name != element and element in stable and name not in _LIGHT and overlaps:
            raise fail(f"has both {element} and {name}, which would count twice")
        if name != element and name == f"minor_{element}" and any(one in stable for one in minor_isotopes(element)):
            raise fail(f"has both {name} and a minor isotope of {element}, which would count twice")
        if name in ("other", "H", "He") or (as_species and name == element):
            _add_species(amounts, name, column)
        elif name.startswith("minor_"):
            _add_piece(amounts, element, column)
        elif name in STABLE:
            _split_element(amounts, name, column)
        else:
            _add_isotope(amounts, name, column)
    for name in (name for name in columns if name not in stable):
        end, column = decayed(_USUAL_ISOTOPE.get(name, name)), np.nan_to_num(columns[name])
        species = _LIGHT.get(end, SPECIES.index(IN_SPECIES[end][0]) if end in IN_SPECIES else OTHER)
        has_column = not np.isnan(amounts.species[:, species]).all() if end in IN_SPECIES else end in amounts.pieces
        if end not in IN_SPECIES and symbol_of(end) in amounts.pieces:
            _add_piece(amounts, symbol_of(end), column)
        elif complete or has_column:
            _add_isotope(amounts, end, column)
        else:
            amounts.strays[:, species] += column
    for name, species in _LIGHT.items():
        if name in amounts.pieces and symbol_of(name) not in stable:
            part = np.nan_to_num(amounts.species[:, species]) if complete else amounts.species[:, species]
            amounts.species[:, species] = part + np.nan_to_num(amounts.pieces[name])
    amounts.pieces = {name: amounts.pieces[name] for name in sorted(amounts.pieces, key=ORDER.__getitem__)}
    return amounts


def _add_species(amounts: Amounts, name: str, column: Floats) -> None:
    species = amounts.species[:, SPECIES.index(name)]
    species[:] = np.where(np.isnan(species), column, species + column)


def _add_piece(amounts: Amounts, name: str, column: Floats) -> None:
    amounts.pieces[name] = amounts.pieces.get(name, 0.0) + column


def _add_isotope(amounts: Amounts, isotope: str, column: Floats) -> None:
    if isotope in IN_SPECIES:
        _add_species(amounts, IN_SPECIES[isotope][0], column)
    else:
        _add_piece(amounts, isotope, column)


def _split_element(amounts: Amounts, element: str, column: Floats) -> None:
    whole = solar_share(STABLE[element])
    for isotope in (isotope for isotope in STABLE[element] if isotope in IN_SPECIES):
        _add_isotope(amounts, isotope, column * (SOLAR_SHARES[isotope] / whole))
    if minor := minor_isotopes(element):
        _add_piece(amounts, element, column * (solar_share(minor) / whole))


def solar_share(isotopes: tuple[str, ...]) -> float:
    return sum(SOLAR_SHARES[isotope] for isotope in isotopes)


def metals_in(pieces: dict[str, Floats], rows: int) -> Floats:
    """The part of `other` that they make up."""
    return sum((column for name, column in pieces.items() if name not in _LIGHT), np.zeros(rows))


def with_elements(pieces: dict[str, Floats]) -> dict[str, Floats]:
    """The pieces, and each element's sum of them."""
    minor: dict[str, Floats] = {}
    for name, column in pieces.items():
        if name != (element := symbol_of(name)) and name not in _LIGHT:
            minor[element] = minor.get(element, 0.0) + column
        minor[name] = column
    return minor


def pieces_of(minor: dict[str, Floats]) -> dict[str, Floats]:
    """The reverse of `with_elements`."""
    split = {symbol_of(name) for name in minor if name not in ELEMENTS}
    return {name: minor[name] for name in sorted(minor, key=ORDER.__getitem__) if name not in split}
