"""Users' radial profiles of a disk."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.io.reader import read_sheet
from gce.io.sheet import by_aliases, plain

DENSITIES = {
    "sigma_diffuse": "Msun/pc2",
    "sigma_clouds": "Msun/pc2",
    "sigma_gas": "Msun/pc2",
    "sigma_stars": "Msun/pc2",
    "sigma_sfr": "Msun/(pc2 Gyr)",
}
ABUNDANCES = ("log_OH", "log_CH", "log_NH", "Fe_H", "O_Fe")
_PROFILE_COLUMNS = by_aliases(
    radius="r rgal rgc", sigma_diffuse="sigmahi", sigma_clouds="sigmah2", sigma_gas="", sigma_stars="sigmastar",
    sigma_sfr="", log_OH="12logoh logoh12", log_CH="12logch logch12", log_NH="12lognh lognh12", Fe_H="", O_Fe="",
)  # fmt: skip


def radial_profile(path: Path, headings: Sequence[str], where: Sequence[str] = ()) -> Table:
    """A user's profile in the columns of rings.ecsv, each with an optional error.

    Densities may be given as logarithms (`log_sigma_stars`). All errors come out in dex.
    """
    sheet = read_sheet(path, _profile_column, headings)
    radius = sheet.numbers("radius", "kpc")
    sheet.require(radius >= 0, "the radius cannot be negative")
    profile = Table({"radius": radius}, units={"radius": "kpc"})
    for name in (*DENSITIES, *ABUNDANCES):
        if name in sheet and f"log_{name}" in sheet:
            raise sheet.error(f"has both {name} and log_{name}")
        for given in (given for given in (name, f"log_{name}") if given in sheet):
            unit = DENSITIES.get(given)
            values = sheet.numbers(given, unit, gaps=True)
            errors = sheet.numbers(f"{given}_err", unit, gaps=True) if f"{given}_err" in sheet else values * np.nan
            sheet.require(~(errors < 0), f"the error of {given} cannot be negative")
            if unit:
                sheet.require(~(values < 0), f"{name} is negative; if the column holds logarithms, call it log_{name}")
                values = np.where(values > 0, values, np.nan)
                errors = errors / values / np.log(10)
            elif name in DENSITIES:
                sheet.require(~(np.abs(values) > 10), f"{given} is too large to be a logarithm")
                values = 10.0**values
            elif name.startswith("log_"):
                sheet.require(~((values < 2) | (values > 11)), f"{name} must be 12 + log of the number ratio")
            profile[name], profile[f"{name}_err"] = values, errors
            profile[name].unit = DENSITIES.get(name)
    if len(profile.columns) == 1:
        raise sheet.error(f"needs at least one of the columns {', '.join([*DENSITIES, *ABUNDANCES])}")
    return profile[np.argsort(radius, kind="stable")]


def _profile_column(heading: str) -> str | None:
    error = re.fullmatch(r"(?:e|err|error)_(.+)|(.+?)[ _-]*(?:err|error)", heading.strip(), re.I)
    word = plain(error[1] or error[2]) if error else plain(heading)
    name = _PROFILE_COLUMNS(word)
    if name is None and (density := _PROFILE_COLUMNS(re.sub(r"^log(10)?", "", word))) in DENSITIES:
        name = f"log_{density}"
    return name and name + "_err" * bool(error)
