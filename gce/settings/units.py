"""Quantities as users write them: 500, "500 Myr", "7 Mpc/h" or an astropy Quantity."""

import re
import warnings
from numbers import Real
from typing import Any

from gce.errors import InputError, Unrecognised, suggest

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|inf))\s*(.{0,60}?)\s*", re.I)
_PER_H = re.compile(r"\s*/\s*h$")
_FRACTIONS = {"%": 1e-2, "percent": 1e-2, "per cent": 1e-2, "ppm": 1e-6, "ppb": 1e-9}
_POWER_OF_TEN = re.compile(r"(?:1(?:\.0*)?e|10(?:\^|\*\*|(?=[-+])))([-+]?\d\d?)", re.I)
# In any case, since nobody means a milliyear by "myr".
_SPELLINGS = {
    "Msun": r"(?:m_?\{?(?:sun|sol|solar|☉|⊙|\\?odot)\}?|solmass)", "yr": "(?:yrs?|years?)", "kyr": "kyrs?",
    "Myr": "myrs?", "Gyr": "gyrs?", "pc": "pc", "kpc": "kpc", "Mpc": "mpc", "km": "km", "cm": "cm", "erg": "ergs?",
    "s": "s",
}  # fmt: skip


def in_unit(value: Any, unit: str | None, h: float | None = None, words: tuple[str, ...] = ()) -> float:
    """`value` as a number of `unit`, which a bare number already is. `words` are also allowed there."""
    if hasattr(value, "unit"):
        value = f"{value.value} {value.unit}"
    if isinstance(value, Real):
        try:
            return float(value)
        except OverflowError:
            raise ValueError("is too large") from None
    parts = _NUMBER_AND_UNIT.fullmatch(value) if isinstance(value, str) else None
    if parts is None:
        hint = f"; {suggest(value, words)}" if words and isinstance(value, str) else ""
        raise Unrecognised(f"must be a number{f' in {unit}' if unit else ''}, not {repr(value)[:60]}{hint}")
    if parts[2].startswith(","):
        raise ValueError(f"write {value!r} with a decimal point and no commas")
    return float(parts[1]) * (conversion(parts[2], unit, h) if parts[2] else 1.0)


def conversion(given: str, wanted: str | None, h: float | None = None) -> float:
    """How many `wanted` there are in one `given`."""
    if given == wanted:
        return 1.0
    if wanted is None:
        if power := _POWER_OF_TEN.fullmatch(given):
            return float(f"1e{power[1]}")
        if given.lower() in _FRACTIONS:
            return _FRACTIONS[given.lower()]
        raise ValueError(f"is a plain number and takes no unit, but has {given!r}")
    from astropy import units  # slow to import, and most configs hold bare numbers

    def parsed(text: str) -> Any:
        # To astropy, "Mpc/h" is a speed.
        per_h = h is not None and _PER_H.search(text)
        text = _PER_H.sub("", text) if per_h else text
        for name, spelling in _SPELLINGS.items():
            text = re.sub(rf"(?<![a-z]){spelling}(?![a-z])", name, text, flags=re.I)
        with warnings.catch_warnings(action="ignore"):
            try:
                unit = units.Unit(f"1{text}" if text.startswith("/") else text)
            except ValueError:
                unit = units.Unit(text.replace("Msun", "solMass"), format="cds")
        return unit / h if per_h else 1.0 * unit

    try:
        source = parsed(given)
    except (ValueError, TypeError, ArithmeticError):
        raise Unrecognised(f"unknown unit {given!r}; use a unit like {wanted}") from None
    try:
        return float((source / parsed(wanted)).to_value(units.one))
    except (ValueError, TypeError, ArithmeticError):
        raise Unrecognised(f"the unit {given!r} does not convert to {wanted}") from None


def array_in_unit(values: Any, name: str, unit: str, low: float, high: float) -> Any:
    """An argument of the Python API as a new array of numbers in `unit`, all within bounds."""
    import numpy as np

    try:
        has_unit = getattr(values, "unit", None) is not None
        numbers = np.array(values, dtype=float, order="C") * (values.unit.to(unit) if has_unit else 1.0)
    except (ValueError, TypeError):
        raise InputError(f"must be numbers {unit and 'in '}{unit}".rstrip(), name) from None
    if not np.all((numbers >= low) & (numbers <= high)):
        raise InputError(f"must be between {low:.3g} and {high:.3g} {unit}".rstrip(), name)
    return np.asarray(numbers)


def duration_in_seconds(value: Any, name: str) -> float:
    """Wall-clock time: seconds, a quantity such as "90 min" or "10m", or "1:30:00"."""
    try:
        if isinstance(value, str) and re.fullmatch(r"\d+:\d\d:\d\d", value):
            return float(sum(int(part) * size for part, size in zip(value.split(":"), (3600, 60, 1), strict=True)))
        seconds = in_unit(re.sub(r"(?<=[\d ])m$", "min", value) if isinstance(value, str) else value, "s")
    except ValueError as error:
        raise InputError(str(error), name) from None
    if not seconds >= 0:
        raise InputError(f"must be at least 0, not {value!r}", name)
    return seconds
