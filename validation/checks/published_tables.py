"""Published files, read as they are, against their own digits as NumPy's plain reader or fixed slices give them."""

import csv
import tempfile
import warnings
from pathlib import Path

import numpy as np

import gce
from gce.cosmo import spectrum
from gce.inputs.catalogues import load_catalogue
from gce.inputs.profiles import radial_profile
from gce.inputs.solar import load_solar
from gce.inputs.spectra import read_spectrum
from gce.io.reader import copy_table, read_sheet
from gce.io.sheet import by_aliases
from gce.settings.observed import ObservedStars
from validation.report import Report

_ROUNDING = 1e-12
_SPECTRA = {"CLASS": "explanatory00_pk.dat", "CAMB": "planck_camb_56106182_matterpower_z0.dat"}
# For each file, gce's key and the file's column. The errors of a column X are in e_X.
_CATALOGUES = {
    "dwarf_h3_gse": {"Fe_H": "Fe_H", "O_Fe": "alpha_Fe", "log_age": "log_age"},
    "dwarf_h3_wukong": {"Fe_H": "Fe_H", "O_Fe": "alpha_Fe"},
    "mock_johnson23_fiducial": {"Fe_H": "Fe_H", "O_Fe": "alpha_Fe", "log_age": "log_age"},
    "dwarf_letarte10_fornax": {"Fe_H": "FeI_H", "Si_Fe": "SiI_Fe", "Ti_Fe": "TiI_Fe", "Y_Fe": "YII_Fe"},
    "mw_bensby14_battistini": {"Fe_H": "Fe_H", "O_Fe": "O_Fe", "V_H": "V_H", "Eu_H": "Eu_H", "age": "Age"},
    "mw_genovali14_cepheids": {"Fe_H": "Fe_H", "radius": "Rgal"},
    "mw_miglio21_kepler": {"Fe_H": "Fe_H", "O_Fe": "alpha_M", "age": "Age", "radius": "GalR", "height": "GalZ"},
}


def check(report: Report) -> None:
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        for part in (_spectra, _history, _profiles, _with_readme, _catalogues):
            part(report)


def _difference(found: object, expected: object) -> float:
    """The largest relative one; infinite unless the same values are missing."""
    ours, theirs = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return np.inf
    return float(np.nanmax(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1e-300), initial=0.0))


def _spectra(report: Report) -> None:
    for code, name in _SPECTRA.items():
        if path := report.reference(f"published-files/{name}", f"The spectrum of {code}"):
            _, k, power = read_spectrum(path, h=0.7)
            report.at_most(f"{code}: k and P, {len(k):,} rows", _difference([k, power], np.loadtxt(path).T), _ROUNDING)
            if code == "CAMB":
                whole, cut = (
                    spectrum.normalised(spectrum.tabulated(k[k <= end], power[k <= end]), 1.0) for end in (1e9, 1.0)
                )
                change = float(np.sqrt(cut(np.array([0.1])) / whole(np.array([0.1])))[0]) - 1
                report.at_most("The amplitude's change if that spectrum ends at 1 h/Mpc", change, 0.002, "%")


def _history(report: Report) -> None:
    if path := report.reference("published-files/sfh_mw_cmr01.txt", "NuPyCEE's history of the Milky Way"):
        years, rate = np.loadtxt(path).T
        sfr = {"shape": path, "columns": ["time [yr]", "sfr [Msun/yr]"]}
        history = gce.one_zone(drive="sfr", sfr=sfr, time=14, steps=280, method="continuous").history
        # The file's times are ends of steps, so each step's mean is the rate at its middle.
        expected = np.interp(history["time"][1:] - 0.025, years / 1e9, rate)
        report.at_most(
            "NuPyCEE's history, in years: the rate in each step", _difference(history["sfr"][1:], expected), 1e-9
        )


def _profiles(report: Report) -> None:
    if not (path := report.reference("published-files/leroy2008_mrt.txt", "The profiles of Leroy et al. 2008")):
        return
    lines = path.read_text(encoding="utf-8").rpartition("-" * 80 + "\n")[2].splitlines()
    # The bytes of each value and its error, and Msun/pc²/Gyr in the file's unit of star formation.
    layout = {
        "sigma_diffuse": (18, 23, 27, 1), "sigma_clouds": (28, 34, 39, 1), "sigma_stars": (40, 47, 53, 1),
        "sigma_sfr": (54, 61, 67, 0.1),
    }  # fmt: skip
    galaxies, worst = dict.fromkeys(line[:7].strip() for line in lines), 0.0
    for galaxy in galaxies:
        rows = [line for line in lines if line[:7].strip() == galaxy]
        profile = radial_profile(path, ["sigma_sfr=FUV+24"], [f"Name = {galaxy}"])
        worst = max(worst, _difference(profile["radius"], [row[8:12] for row in rows]))
        for name, (start, middle, end, factor) in layout.items():
            values, errors = np.array(
                [[row[start:middle].strip() or "nan", row[middle:end].strip() or "nan"] for row in rows], dtype=float
            ).T
            values[values == 0] = np.nan
            found = [profile[name], profile[f"{name}_err"]]
            worst = max(worst, _difference(found, [values * factor, errors / values / np.log(10)]))
    report.at_most(f"Leroy et al. 2008: four profiles with errors, each of {len(galaxies)} galaxies", worst, _ROUNDING)


def _with_readme(report: Report) -> None:
    if path := report.reference("published-files/karakas2010/tablea2.dat", "A CDS table with its ReadMe"):
        expected = np.loadtxt(path, usecols=(0, 5)).T
        with tempfile.TemporaryDirectory() as folder:
            copy_table(path, copy := Path(folder) / "copy.dat")
            for what, source in (("beside its ReadMe", path), ("as a run folder keeps it", copy)):
                sheet = read_sheet(source, by_aliases(mass="M0", net="Yield"), report_unused=False)
                found = [sheet.numbers("mass", "Msun"), sheet.numbers("net", "Msun")]
                report.at_most(f"Karakas 2010, {what}: {len(sheet):,} rows", _difference(found, expected), _ROUNDING)


def _catalogues(report: Report) -> None:
    for name, keys in _CATALOGUES.items():
        if path := report.reference(f"stars/{name}.csv", f"The stars of {name}"):
            stars = load_catalogue(ObservedStars.parse({"observed": path}), load_solar("ag89"))
            rows, worst = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())), 0.0
            for key, column in keys.items():
                values = np.array([row[column] or "nan" for row in rows], dtype=float)
                worst = max(worst, _difference(stars.values[key], values))
                if f"e_{column}" in rows[0]:
                    errors = np.array([row[f"e_{column}"] or "nan" for row in rows], dtype=float)
                    known = (errors > 0) & np.isfinite(values)
                    worst = max(worst, _difference(stars.errors[key], np.where(known, errors, np.nan)))
            report.at_most(f"{name}: {', '.join(keys)} of {len(stars):,} stars", worst, _ROUNDING)
