"""Stellar models by nuclide, and the yield table that they make."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from astropy.table import Table

from gce.arrays import Floats
from gce.decay import decayed
from gce.nuclides import ELEMENTS, IN_SPECIES, SOLAR_SHARES, STABLE
from gce.species import ISOTOPES

# By element, isotope or `other`: masses in Msun, or mass fractions.
Amounts = dict[str, float]

# Plain N to Fe would mean whole elements.
SPECIES_COLUMNS = ("H", "He", *(f"{symbol}{number}" for symbol, number in ISOTOPES[2:]), "other")
_COLUMNS = [*(name for symbol in STABLE for name in (symbol, *STABLE[symbol])), "other"]
_MINOR_DIGITS = 6
_EXACT_DIGITS = 15  # drops the rounding noise of the sums, and keeps the rows closed


@dataclass
class Model:
    """Gross ejecta after decay. A SN Ia has no `mass` or `birth`, and `extra` holds any further columns."""

    z: float
    mass: float | None
    ejecta: Amounts
    birth: Amounts = field(default_factory=dict)
    extra: dict[str, float] = field(default_factory=dict)


def isotope(protons: str, nucleons: str) -> str:
    return f"{ELEMENTS[int(protons) - 1]}{int(nucleons)}"


def after_decay(amounts: Iterable[tuple[str, float]]) -> Amounts:
    totals: Amounts = defaultdict(float)
    for name, amount in amounts:
        totals[name if name in SOLAR_SHARES else decayed(name)] += amount
    return dict(totals)


def by_species(values: Floats) -> Amounts:
    return dict(zip(SPECIES_COLUMNS, values.tolist(), strict=True))


def scaled(amounts: Amounts, factor: float) -> Amounts:
    return {name: amount * factor for name, amount in amounts.items()}


def total(amounts: Amounts) -> float:
    return sum(amounts.values())


def metals(amounts: Amounts) -> Amounts:
    return {name: amount for name, amount in amounts.items() if name not in ("H", "H1", "H2", "He", "He3", "He4")}


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def yield_table(
    models: Sequence[Model], channel: str, reference: str, source: str, *corrections: str, digits: int | None = None
) -> Table:
    """With `digits`, every amount is rounded to them; without, only minor isotopes are, and no species changes."""
    rows = []
    for model in sorted(models, key=lambda model: (model.z, model.mass)):
        ejecta, birth = _rounded(model.ejecta, digits), _rounded(model.birth, digits)
        row: dict[str, float] = {"Z": significant(model.z, _EXACT_DIGITS)}
        if model.mass is not None:
            row |= {"mass": model.mass, "remnant": significant(model.mass - total(ejecta), _EXACT_DIGITS)}
            hydrogen = "H" if "H" in birth else "H1"
            birth[hydrogen] = significant(birth[hydrogen] + 1.0 - total(birth), _EXACT_DIGITS)
        row |= ejecta | {f"birth_{name}": fraction for name, fraction in birth.items()}
        rows.append(row | {name: significant(value, _EXACT_DIGITS) for name, value in model.extra.items()})
    table = Table({name: [row[name] for row in rows] for name in rows[0]})
    for name in table.colnames:
        if name == "explodes":
            table[name] = table[name].astype(int)
        elif name != "Z" and not name.startswith("birth_"):
            table[name].unit = "Msun"
    table.meta.update(channel=channel, kind="gross", reference=reference, source=source, corrections=list(corrections))
    return table


def _rounded(amounts: Amounts, digits: int | None) -> Amounts:
    names = sorted(amounts, key=_COLUMNS.index)
    if digits:
        return {name: significant(amounts[name], digits) for name in names}
    minor = [name for name in metals(amounts) if name not in IN_SPECIES]
    rounded = {name: significant(amounts[name], _MINOR_DIGITS if name in minor else _EXACT_DIGITS) for name in names}
    if minor:
        largest = max(minor, key=amounts.__getitem__)
        lost = sum(amounts[name] - rounded[name] for name in minor)
        rounded[largest] = significant(rounded[largest] + lost, _EXACT_DIGITS - 2)
    return rounded
