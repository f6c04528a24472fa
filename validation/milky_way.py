"""The Milky Way's data, read in place from the folder of outside data, in the layouts that `gce disk` reads."""

from pathlib import Path

import numpy as np
from astropy.table import Table, vstack

from gce.arrays import Floats

STELLAR_MASS = 5.17e10  # Msun, as Johnson et al. (2021) take it from Licquia & Newman (2015)
LOCAL = {"sigma_stars": 33.0, "sigma_gas": 14.0}  # Msun/pc², after McKee et al. (2015)
APOGEE, APOGEE_SMOOTHING = "mw_apogee_dr16_mdfs.csv", 0.2
_TOPS = {0.0: 0.5, 0.5: 1.0, 1.0: 2.0}  # of the layers in height


def alpha_distributions(stars: Path) -> Table:
    """Of [O/Fe] in slices of [Fe/H], from Vincenzo et al. (2021)."""
    given = Table.read(stars / "mw_vincenzo21_ofe.csv")
    return Table({
        "quantity": ["O_Fe"] * len(given), "Rmin": given["Rmin"], "Rmax": given["Rmin"] + 2, "zmin": given["zmin"],
        "zmax": [_TOPS[low] for low in given["zmin"]], "Fe_H_min": given["FeHmin"],
        "Fe_H_max": np.round(given["FeHmin"] + 0.2, 2), "x": given["O_Fe"], "pdf": given["density"],
    })  # fmt: skip


def fitted_distributions(stars: Path) -> Table:
    """[Fe/H] and [O/H] in all 18 regions, and [O/Fe] at 7-9 kpc alone."""
    apogee, alpha = Table.read(stars / APOGEE), alpha_distributions(stars)
    apogee["Fe_H_min"], apogee["Fe_H_max"], apogee["smoothing"], apogee["tolerance"] = (
        -99.0,
        99.0,
        APOGEE_SMOOTHING,
        0.05,
    )
    alpha["smoothing"], alpha["tolerance"] = 0.0, 0.02
    return vstack([apogee, alpha[alpha["Rmin"] == 7]])


def fitted_profile(stars: Path) -> Table:
    """Each Cepheid's [Fe/H] to 0.15 dex, their scatter, and the densities at the Sun to 10%."""
    radius, iron = cepheids(stars)
    young = Table({"radius": radius, "Fe_H": iron, "Fe_H_err": np.full(len(iron), 0.15)})
    local = Table({"radius": [8.0]})
    for name, value in LOCAL.items():
        local[name], local[f"{name}_err"] = value, 0.1 * value
    return vstack([young, local])


def cepheids(stars: Path) -> tuple[Floats, Floats]:
    """Radius and [Fe/H], from Genovali et al. (2014)."""
    given = Table.read(stars / "mw_genovali14_cepheids.csv")
    return np.asarray(given["Rgal"]), np.asarray(given["Fe_H"])
