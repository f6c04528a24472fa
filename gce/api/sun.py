"""The solar scales from Python."""

import dataclasses
import os

import numpy as np
from astropy.table import Table

from gce.inputs.solar import load_solar
from gce.nuclides import IN_SPECIES, SOLAR_SHARES, STABLE
from gce.settings.population import PopulationSettings


def solar_abundances(scale: str | os.PathLike[str] = "ag89", *, isotopes: bool = False) -> Table:
    """A solar scale by element, or by isotope: `name`, `mass_fraction` and `log_epsilon`, which is 12 + log(X/H).

    The table is indexed by name, as in `solar_abundances("lodders20").loc["Fe"]`.
    """
    solar = load_solar(PopulationSettings.parse({"solar": scale}).solar)
    names = tuple(
        name for name in (SOLAR_SHARES if isotopes else STABLE) if name in IN_SPECIES or solar.minor.get(name)
    )
    solar = dataclasses.replace(solar, elements=names)
    table = Table({"name": names}, meta={"solar": str(scale)})
    table["mass_fraction"] = np.array([solar.amount(solar.sun, name) for name in names])
    table["log_epsilon"] = np.array([solar.log_epsilon(solar.sun, name) for name in names])
    table.add_index("name")
    return table
