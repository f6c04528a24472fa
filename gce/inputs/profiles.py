"""Users' radial profiles of a disk."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.errors import GceWarning
from gce.io.reader import read_sheet
from gce.io.sheet import Sheet, by_aliases, is_placeholder, listed, plain

DENSITIES = {
    "sigma_diffuse": "Msun/pc2",
    "sigma_clouds": "Msun/pc2",
    "sigma_gas": "Msun/pc2",
    "sigma_stars": "Msun/pc2",
    "sigma_sfr": "Msun/(pc2 Gyr)",
}
ABUNDANCES = ("log_OH", "log_CH", "log_NH", "Fe_H", "O_Fe")
_PROFILE_COLUMNS = by_aliases(
    radius="r rad rgal rgc", sigma_diffuse="sigmahi", sigma_clouds="sigmah2", sigma_gas="",
    sigma_stars="sigmastar", sigma_sfr="", log_OH="12logoh logoh12", log_CH="12logch logch12",
    log_NH="12lognh lognh12", Fe_H="", O_Fe="", galaxy="", of_name="name", of_object="object",
)  # fmt: skip
_WANTED = (
    f"The columns wanted are radius and any of {', '.join([*DENSITIES, *ABUNDANCES])}; name the file's with "
    "--observed-columns, all in order (-,radius,sigma_gas) or some (radius=Rad)"
)


def radial_profile(path: Path, headings: Sequence[str] = (), where: Sequence[str] = ()) -> Table:
    """A user's profile in the columns of rings.ecsv, each with an optional error.

    Densities may be given as logarithms (`log_sigma_stars`, or a unit of dex). All errors come out in dex.
    """
    sheet = read_sheet(path, _profile_column, headings, wanted=_WANTED, where=where)
    radius = sheet.numbers("radius", "kpc")
    sheet.require(radius >= 0, "the radius cannot be negative")
    _check_one_galaxy(sheet)
    profile = Table({"radius": radius}, units={"radius": "kpc"})
    for name in (*DENSITIES, *ABUNDANCES):
        if name in sheet and f"log_{name}" in sheet:
            raise sheet.error(f"has both {name} and log_{name}")
        for given in (given for given in (name, f"log_{name}") if given in sheet):
            read = _density if name in DENSITIES else _abundance
            profile[name], profile[f"{name}_err"] = read(sheet, given)
            profile[name].unit = DENSITIES.get(name)
    if len(profile.columns) == 1:
        raise sheet.lacks("density or abundance")
    return profile[np.argsort(radius, kind="stable")]


def _check_one_galaxy(sheet: Sheet) -> None:
    """Names that each come once are those of regions or stars."""
    column = next((sheet.column(name) for name in ("galaxy", "of_name", "of_object") if name in sheet), None)
    names = list(dict.fromkeys(filter(None, column.cells))) if column else []
    if column and 1 < len(names) <= len(sheet) / 2:
        heading = column.in_file
        how = (
            f'choose one with --observed-where "{heading} = {names[0]}", or use all with --observed-columns=-={heading}'
        )
        raise sheet.error(f"holds {len(names)} galaxies ({listed(names)}); {how}")


def _abundance(sheet: Sheet, name: str) -> tuple[Floats, Floats]:
    low, high = (2, 9.98) if name.startswith("log_") else (-6, 2.5)
    values = sheet.converted(name, sheet.as_written(name, gaps=True, between=(low, high)), None, log=True)
    scale = "12 + log of the number ratio" if low > 0 else "relative to the Sun, and this looks like 12 + log or linear"
    sheet.require(~((values < low) | (values > (11 if low > 0 else high))), f"{name} must be {scale}")
    return values, _errors_in_dex(sheet, name)


def _density(sheet: Sheet, name: str) -> tuple[Floats, Floats]:
    unit, error = DENSITIES[name.removeprefix("log_")], f"{name}_err"
    if name.startswith("log_") or sheet.column(name).is_logarithm:
        logarithms = sheet.converted(name, sheet.as_written(name, gaps=True, between=(-9.9, 9.98)), unit, log=True)
        sheet.require(~(np.abs(logarithms) > 10), f"{name} is too large to be a logarithm")
        return 10.0**logarithms, _errors_in_dex(sheet, name)
    written = _without_nines(sheet, name)
    sheet.require(~(written < 0), f"{name} is negative; if the column holds logarithms, call it log_{name}")
    values = sheet.converted(name, np.where(written > 0, written, np.nan), unit)
    if error not in sheet or sheet.column(error).is_logarithm:
        return values, _errors_in_dex(sheet, name)
    errors = _without_nines(sheet, error)
    sheet.require(~(errors < 0), f"the error of {name} cannot be negative")
    # An error without a unit of its own has that of its value.
    return values, sheet.converted(error if sheet.column(error).unit else name, errors, unit) / values / np.log(10)


def _without_nines(sheet: Sheet, name: str) -> Floats:
    """A density could be 99.9; one of four nines or more is taken for a placeholder, with a warning."""
    values = sheet.as_written(name, gaps=True, between=(0, 1e19))
    rows = np.flatnonzero(values > 99.98)
    rows = rows[is_placeholder(values[rows]) & (values[rows] != 999)]
    if len(rows):
        problem = f"{name} = {values[rows[0]]:g} is taken as missing"
        warnings.warn(str(sheet.error(problem, rows[0])), GceWarning, stacklevel=2)
    values[rows] = np.nan
    return values


def _errors_in_dex(sheet: Sheet, name: str) -> Floats:
    if (error := f"{name}_err") not in sheet:
        return np.full(len(sheet), np.nan)
    column = sheet.column(error)
    if column.unit and not column.is_logarithm and column.unit != sheet.column(name).unit:
        raise sheet.error(f"the error of a logarithm must be in dex, but {column.heading!r} is in {column.unit}")
    errors = sheet.as_written(error, gaps=True, between=(0, 9.9))
    sheet.require(~(errors < 0), f"the error of {name} cannot be negative")
    return errors


def _profile_column(heading: str) -> str | None:
    error = re.fullmatch(r"(?:e|err|error)_(.+)|(.+?)[ _-]*(?:err|error)", heading.strip(), re.I)
    word = plain(re.sub(r"[*★]", "star", (error[1] or error[2]) if error else heading))
    name = _PROFILE_COLUMNS(word)
    if name is None and (density := _PROFILE_COLUMNS(re.sub(r"^log(10)?", "", word))) in DENSITIES:
        name = f"log_{density}"
    return name and name + "_err" * bool(error)
