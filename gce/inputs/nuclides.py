"""Elements and isotopes as tables name them, and how they add up to the 13 species."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from gce.arrays import Floats
from gce.io.sheet import Sheet, plain
from gce.nuclides import ELEMENTS, symbol_of
from gce.species import C12, C13, HE, ISOTOPES, N_SPECIES, OTHER, H, species_of

_FULL_NAMES = {
    "hydrogen": "H", "helium": "He", "carbon": "C", "nitrogen": "N", "oxygen": "O", "neon": "Ne", "magnesium": "Mg",
    "silicon": "Si", "sulfur": "S", "sulphur": "S", "calcium": "Ca", "iron": "Fe", "other": "other", "d": "H2",
}  # fmt: skip
_MAIN_ISOTOPE = dict(reversed(ISOTOPES))
_CARBON_13_SHARE = 0.0119  # by mass, in the Sun


@lru_cache(maxsize=4096)
def nuclide(label: str) -> str | None:
    """ "Fe56" for Fe56, 56Fe or fe-56; "Fe" for the element; "other"; or None."""
    if re.search(r"[/\[]", label):
        return None
    if label.strip() == "p":
        return "H1"
    word = plain(label)
    parts = re.fullmatch(r"(\d{0,3})([a-z]{1,2})(\d{0,3})", word)
    if word in _FULL_NAMES or not parts or (parts[1] and parts[3]):
        return _FULL_NAMES.get(word)
    symbol, digits = parts[2].capitalize(), parts[1] or parts[3]
    if symbol not in ELEMENTS:
        return None
    protons = ELEMENTS.index(symbol) + 1
    if not digits:
        return symbol
    return f"{symbol}{int(digits)}" if protons <= int(digits) <= 3 * protons + 2 else None


def to_species(amounts: dict[str, Floats], fail: Callable[[str], Exception]) -> Floats:
    """Add up a gas mixture's amounts by nuclide into [row, species], with NaN for a species that none of them gives.

    An element counts whole, as its main isotope, except that carbon is split into 12C and 13C as in the Sun.
    """
    rows = len(next(iter(amounts.values()), ()))
    totals = np.zeros((rows, N_SPECIES))
    given = np.zeros(N_SPECIES, dtype=bool)
    for name, amount in amounts.items():
        symbol = symbol_of(name)
        if name != symbol and symbol in amounts:
            raise fail(f"has both {symbol} and its isotope {name}, which would count twice")
        shares = {species_of(symbol, int(name[len(symbol) :] or _MAIN_ISOTOPE.get(symbol, 0))): 1.0}
        if name == "C":
            shares = {C12: 1.0 - _CARBON_13_SHARE, C13: _CARBON_13_SHARE}
        for species, share in shares.items():
            totals[:, species] += share * amount
            given[species] = True
    # D or 3He alone do not give H or He, nor a few minor elements all of `other`.
    given[H] &= bool({"H", "H1"} & amounts.keys())
    given[HE] &= bool({"He", "He4"} & amounts.keys())
    given[OTHER] &= "other" in amounts or {"Al", "Ar", "Ni"} <= set(map(symbol_of, amounts))
    return np.where(given, totals, np.nan)


def species_columns(sheet: Sheet, prefix: str = "", unit: str | None = None, *, gaps: bool = False) -> Floats:
    """The columns named `prefix` plus a nuclide, as [row, species]."""
    names = [name.removeprefix(prefix) for name in sheet.columns if name.startswith(prefix)]
    amounts = {name: sheet.numbers(prefix + name, unit, gaps=gaps) for name in names if nuclide(name) == name}
    return to_species(amounts, sheet.error) if amounts else np.full((len(sheet), N_SPECIES), np.nan)
