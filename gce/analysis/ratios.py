"""Any abundance ratio, from the columns of a run's table."""

import re
import warnings

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import GceWarning, InputError, suggest
from gce.nuclides import IN_SPECIES, minor_isotopes
from gce.settings.elements import stable_name
from gce.species import H
from gce.stars.solar import SolarScale

KINDS = ("bracket", "log", "epsilon")


def split_ratio(ratio: str) -> tuple[str, str]:
    """ "N/O", "[N/O]" or "N_O" as two names; an element alone is over hydrogen."""
    top, *others = re.split(r"[/_]", str(ratio).strip().removeprefix("[").removesuffix("]"))
    if len(others) > 1:
        raise InputError(f"must be like 'N/O', not {ratio!r}", "ratio")
    return stable_name(top, setting="ratio"), stable_name(others[0] if others else "H", setting="ratio")


def ratio_from(table: Table, ratio: str, kind: str, solar: SolarScale) -> Floats:
    if kind not in KINDS:
        raise InputError(f"unknown name {kind!r}; {suggest(str(kind), KINDS)}", "kind")
    top, bottom = split_ratio(ratio)
    if kind == "epsilon" and bottom != "H":
        raise InputError(f"epsilon is 12 + log(X/H), so it cannot be over {bottom}", "kind")
    above, below = (_over_hydrogen(table, name, solar) for name in (top, bottom))
    with np.errstate(invalid="ignore"):
        bracket = np.where(below > -np.inf, above - below, np.nan)
    if kind == "bracket":
        return bracket
    in_sun = solar.log_epsilon(solar.sun, top) - solar.log_epsilon(solar.sun, bottom)
    return np.asarray(bracket + in_sun + 12.0 * (kind == "epsilon"))


def _over_hydrogen(table: Table, name: str, solar: SolarScale) -> Floats:
    if name in ("H", "H1"):
        return np.zeros(len(table))
    if f"{name}_H" in table.colnames:
        return np.asarray(table[f"{name}_H"])
    if solar.elements and name in IN_SPECIES and minor_isotopes(name):
        warnings.warn(f"{name} is not among the elements, so only its main isotope counts", GceWarning, stacklevel=4)
    if name in IN_SPECIES and "X_H" in table.colnames:
        mass = sum(np.asarray(table[f"X_{species}"]) for species in IN_SPECIES[name])
        with np.errstate(divide="ignore"):
            return np.asarray(np.log10(mass / np.asarray(table["X_H"]) * solar.sun[H] / solar.amount(solar.sun, name)))
    if f"log_{name}H" in table.colnames:
        return np.asarray(table[f"log_{name}H"]) - solar.log_epsilon(solar.sun, name)
    problem = "this table has no column for it" if name in solar.elements else "add it to the run's elements"
    raise InputError(f"{name} was not followed here; {problem}", "ratio")
