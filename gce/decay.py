"""What radioactive isotopes become. Those that last as long as the Sun, such as 40K and 238U, count as stable."""

import re
from functools import cache

from gce.nuclides import ELEMENTS, SOLAR_SHARES, mass_number, symbol_of

NEUTRON = "n"
SYMBOLS = (*ELEMENTS, "Np", "Pu", "Am", "Cm", "Bk", "Cf", "Es", "Fm")
PROTONS = {symbol: protons for protons, symbol in enumerate(SYMBOLS, start=1)}

_ISOBARS: dict[int, list[str]] = {}  # the stable isotopes of each mass number, in order of charge
for _isotope in SOLAR_SHARES:
    _ISOBARS.setdefault(mass_number(_isotope), []).append(_isotope)

# A nucleus between two stable isobars can go either way. These mostly capture an electron; the rest emit one.
_CAPTURE = (
    "Mn54 Co58 Cu64 As74 Br78 Rb84 Nb92 Tc96 Rh102 Ag106 In112 Sb120 I124 I126 Cs130 Cs132 La136 Pm144 Eu152 Tb156 "
    "Tb158 Ho162 Ho164 Tm168 Lu174 Re184 Ir190 Au196"
)
# By mass number: the element at which a beta chain from the proton-rich side ends in an alpha emitter.
_ALPHA_FROM = {146: "Sm", 148: "Gd", 150: "Gd", 154: "Dy", 208: "Po", 209: "Po", 232: "Pa", 238: "Np"}
_BREAK_INTO_HELIUM = ("Be6", "B9", "C9")


@cache
def decayed(isotope: str) -> str:
    """The stable end of the main branch: "Fe56" for "Ni56", "Mg26" for the isomer "Al26m", and "H1" for "n".

    All of the mass goes to that isotope, also the few percent that an alpha chain gives off as helium.
    """
    if isotope == NEUTRON:
        return "H1"
    parts = re.fullmatch(r"([A-Z][a-z]?)(\d{1,3})(?:m\d?|g|\*)?", isotope)
    if not parts or parts[1] not in PROTONS or int(parts[2]) < PROTONS[parts[1]]:
        raise ValueError(f"{isotope!r} is not an isotope")
    protons, nucleons = PROTONS[parts[1]], int(parts[2])
    name = f"{parts[1]}{nucleons}"
    if nucleons in (5, 8) or name in _BREAK_INTO_HELIUM:
        return "He4"
    if nucleons not in _ISOBARS or (nucleons in _ALPHA_FROM and protons >= PROTONS[_ALPHA_FROM[nucleons]]):
        return _after_alpha(nucleons)
    isobars = _ISOBARS[nucleons]
    if name in _CAPTURE.split():
        return [stable for stable in isobars if PROTONS[symbol_of(stable)] < protons][-1]
    return next((stable for stable in isobars if PROTONS[symbol_of(stable)] >= protons), isobars[-1])


def _after_alpha(nucleons: int) -> str:
    if nucleons in _ALPHA_FROM:
        return decayed(f"{SYMBOLS[PROTONS[_ALPHA_FROM[nucleons]] - 3]}{nucleons - 4}")
    # Past bismuth, each of the four series stops at the first long-lived member below.
    ends = ("U238", "U235", "Th232", "Bi209", "Pb208", "Pb207", "Pb206")
    return next(end for end in ends if mass_number(end) < nucleons and (nucleons - mass_number(end)) % 4 == 0)
