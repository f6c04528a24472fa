"""Names of elements and isotopes in settings."""

import re
from typing import Any

from gce.errors import Unrecognised, suggest
from gce.nuclides import ELEMENTS, SOLAR_SHARES, STABLE


def stable_name(label: Any, also: tuple[str, ...] = (), setting: str | None = None) -> str:
    """ "Mg" for mg, and "Mg25" for 25Mg or Mg-25."""
    if label in STABLE or label in SOLAR_SHARES or label in also:
        return str(label)
    parts = re.fullmatch(r"\s*(\d*)([A-Za-z]+)[ -]?(\d*)\s*", str(label))
    name = parts[2].capitalize() + parts[1] + parts[3] if parts else ""
    name = "H2" if name == "D" else name.lower() if name.lower() in also else name
    if name in STABLE or name in SOLAR_SHARES or name in also:
        return name
    if parts and (symbol := parts[2].capitalize()) in ELEMENTS:
        hint = f"choose from {', '.join(STABLE[symbol])}" if symbol in STABLE else "it counts as what it decays to"
        raise Unrecognised(f"{label!r} is not stable; {hint}", setting)
    hint = suggest(str(label), [*STABLE, *also])
    raise Unrecognised(f"{label!r} is not an element or isotope" + f"; {hint}" * hint.startswith("did"), setting)


def element_list(value: Any) -> Any:
    labels = [label for label in value.split(",") if label.strip()] if isinstance(value, str) else value
    if not isinstance(labels, list | tuple):
        return value
    return tuple(dict.fromkeys(stable_name(label, ("all",)) for label in labels))


def by_stable_name(amounts: Any, *also: str) -> Any:
    if not isinstance(amounts, dict):
        return amounts
    named = {stable_name(label, also): amount for label, amount in amounts.items()}
    if len(named) < len(amounts):
        raise ValueError("names an element twice")
    return named


def spelt_out(elements: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for given in elements for name in (STABLE if given == "all" else (given,))))
