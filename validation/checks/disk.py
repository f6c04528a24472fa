"""The disk that exchanges gas and stars: against exact answers, VICE, Johnson et al. (2021) and the Milky Way."""

import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from scipy.signal import find_peaks

import gce
from gce.analysis.disk_census import REGION_COLUMNS, in_region
from gce.plots import disk as figures
from validation import exact_disks, milky_way, vice_disk
from validation.report import SCRATCH, Report

_POOR = (-0.4, -0.2)  # the slice of [Fe/H] in which the two α sequences lie apart


def check(report: Report) -> None:
    _exact(report)
    _vice(report)
    shown = gce.disk(survey={"mock": 1_000_000, "errors": {"Fe_H": 0.03, "O_Fe": 0.015}})
    for name, draw in figures.FIGURES.items():
        with report.figure(f"milky_way_{name}") as figure:
            draw(figure, shown if name == "alpha_plane" else gce.disk(mock=300_000))
    if stars := report.reference("stars", "The comparisons with Johnson et al. and the Milky Way"):
        with tempfile.TemporaryDirectory() as folder:
            _johnson(report, stars, Path(folder))
            _fitted(report, stars)
            _alpha(report, stars, Path(folder))
        _ages(report, stars)


def _exact(report: Report) -> None:
    worst = max(map(exact_disks.against_one_zone, exact_disks.ISOLATED))
    report.at_most("With nothing exchanged, rings against `one-zone`: abundances, gas and stars", worst, 1e-9, "dex")
    for name, error in zip(("gas", "Z"), exact_disks.steady_inflow(48, 600), strict=True):
        report.at_most(f"Steady inflow against its exact {name}, worst ring", error, 0.01, "%")
    for drive in ("inflow", "sfr"):
        what = f"Lagging infall against v = -(1 - β) R Σ̇/Σ, driven by {drive}"
        report.at_most(what, exact_disks.lagging_speed(drive), 0.02, "%")
    profile, mock, ejecta = exact_disks.gaussian_spread()
    report.at_most("One ring's stars against the Gaussian, over its peak", profile, 0.01, "%")
    report.at_most("Its mock stars: Kolmogorov-Smirnov distance", mock, 0.005)
    report.at_most("The σ of the gas that they return", ejecta, 0.01, "%")
    cases: dict[str, dict[str, Any]] = {"": {}, ", at -1 km/s": {"flow_speed": -1}, ", with β = 0.8": {"beta": 0.8}}
    for name, settings in cases.items():
        change = exact_disks.refinement(80, 660, **settings)
        report.at_most(f"Twice the rings and steps: today's gas in the worst ring{name}", change, 0.01, "dex")
    change = exact_disks.refinement(200, 1320, preset="johnson2021")
    report.at_most("The same for `johnson2021`", change, 0.01, "dex")
    runs = [gce.disk(**settings, steps=steps) for settings in exact_disks.EXCHANGES.values() for steps in (3, 660)]
    error = max(run.results["mass_error"] for run in runs)
    report.at_most("Largest budget error, with gas and stars that pass both edges", error, 1e-10)


def _vice(report: Report) -> None:
    if not find_spec("vice"):
        report.skip("The comparison with vice.multizone", "VICE 1.3.1")
        return
    times, theirs, _ = vice_disk.run_vice(20, 330, 8)

    def gap(**settings: Any) -> float:
        gas = gce.disk(**vice_disk.own_settings(20, 330) | settings).evolution
        gas, worst = gas[gas["time"] > 0.99], 0.0
        for name, fractions in theirs.items():
            expected = [np.interp(row["time"], times, fractions[int(row["radius"])]) for row in gas]
            worst = max(worst, np.abs(np.log10(gas[f"X_{name}"] / expected)).max())
        return worst

    report.at_most("`vice.multizone` with the same migration: O and Fe in any ring after 1 Gyr", gap(), 0.03, "dex")
    report.note("The same if gce's stars stay put", gap(migration={"width": 0}), "dex")


def _distances(path: Path, **settings: Any) -> str:
    results = gce.disk(observed=path, observed_smoothing=milky_way.APOGEE_SMOOTHING, **settings).results
    return f"[Fe/H] {results['Fe_H_distance']:.3f}, [O/H] {results['O_H_distance']:.3f} dex"


def _johnson(report: Report, stars: Path, folder: Path) -> None:
    published, table = stars / "model_johnson21_insideout_mdfs.csv", folder / "timescales.csv"
    radius, timescale = np.loadtxt(stars / "model_johnson21_tau_sfh.dat", unpack=True)
    # Their table ends at 15 kpc, and the stars form out to 15.5.
    Table({"radius": [*5 * radius, 15.5], "timescale": [*timescale, timescale[-1]]}).write(table)
    report.note(
        "`johnson2021` from that paper's distributions, mean of 18 regions", _distances(published, preset="johnson2021")
    )
    report.note("The same with its table of τ", _distances(published, preset="johnson2021", timescale=table))
    report.note("`johnson2021` from APOGEE's", _distances(stars / milky_way.APOGEE, preset="johnson2021"))
    theirs, apogee = (np.array(Table.read(path)["pdf"]) for path in (published, stars / milky_way.APOGEE))
    is_iron = Table.read(published)["quantity"] == "Fe_H"
    gaps = []
    for chosen in (is_iron, ~is_iron):
        first, second = (np.cumsum(pdf[chosen].reshape(18, -1), axis=1) for pdf in (theirs, apogee))
        gaps.append(np.abs(first / first[:, -1:] - second / second[:, -1:]).sum(axis=1).mean() * 0.02)
    report.note("That paper's own from APOGEE's", f"[Fe/H] {gaps[0]:.3f}, [O/H] {gaps[1]:.3f} dex")
    _save(gce.disk(preset="johnson2021", observed=published, observed_smoothing=0.2), "johnson2021")


def _save(run: gce.Result, name: str) -> None:
    """These figures show outside data, which the project does not carry."""
    print(f"           figures in {run.save(SCRATCH / name, force=True)}")


def _fitted(report: Report, stars: Path) -> None:
    run = gce.disk(observed=stars / milky_way.APOGEE, observed_smoothing=milky_way.APOGEE_SMOOTHING)
    for name in ("Fe", "O"):
        what = f"`milky-way`, fitted: [{name}/H] from APOGEE's, mean of 18 regions"
        report.at_most(what, run.results[f"{name}_H_distance"], 0.06, "dex")
    radius, iron = milky_way.cepheids(stars)
    own, seen = (np.polyfit(radius, y, 1)[0] for y in (np.interp(radius, run.rings["radius"], run.rings["Fe_H"]), iron))
    report.near("Fitted: today's [Fe/H] gradient at the Cepheids' radii", own, seen, 0.01, "dex/kpc")
    for name, value in milky_way.LOCAL.items():
        report.near(f"Fitted: {name} at the Sun", run.results[name], value, 0.3 * value, "Msun/pc²")
    mass = milky_way.STELLAR_MASS
    report.near("Given: the stellar mass", run.results["stellar_mass"], mass, 0.3 * mass, "Msun")
    report.note("Not fitted: the star formation rate", run.results["sfr"], "Msun/yr")
    report.note("Not fitted: the gas at 8 kpc when the Sun was born", _at_the_suns_birth(run))
    _save(run, "milky-way-disk")
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        nebulae = gce.disk(
            observed=stars / "mw_mendezdelgado22_hii.tsv", observed_columns=["radius=R_g", "log_OH=eps_o"]
        )
    offset = nebulae.results["observed_log_OH_offset"]
    report.note("Not fitted: 12 + log(O/H) less that of the H II regions of Méndez-Delgado et al.", offset, "dex")


def _at_the_suns_birth(run: gce.Result) -> str:
    iron, oxygen = (np.interp(13.2 - 4.57, run.history["time"], run.history[name]) for name in ("Fe_H", "O_H"))
    return f"[Fe/H] {iron:+.2f}, [O/H] {oxygen:+.2f}"


def _alpha(report: Report, stars: Path, folder: Path) -> None:
    data = milky_way.alpha_distributions(stars)
    for name, rows in (
        ("Fitted: [O/Fe] at 7-9 kpc", data["Rmin"] == 7),
        ("Not fitted: [O/Fe] elsewhere", data["Rmin"] != 7),
    ):
        data[rows].write(folder / "alpha.csv", overwrite=True)
        distance = gce.disk(observed=folder / "alpha.csv").results["O_Fe_distance"]
        report.note(f"{name}, from Vincenzo et al.'s in slices of [Fe/H]", distance, "dex")
    data[data["Fe_H_min"] == _POOR[0]].write(folder / "alpha.csv", overwrite=True)
    table = gce.disk(observed=folder / "alpha.csv", survey={"errors": {"O_Fe": 0.02}}).observed_distributions

    def region(radius: float, height: float) -> Table:
        return table[(table[REGION_COLUMNS[0]] == radius) & (table["zmin"] == height)]

    local = region(7, 0.5)
    peaks = find_peaks(local["model"], prominence=0.05 * local["model"].max())[0]
    what = "At 7-9 kpc, |z| = 0.5-1 kpc and [Fe/H] from -0.4 to -0.2, with errors of 0.02"
    report.holds(f"{what}: [O/Fe] has two peaks", len(peaks) == 2)
    dip = peaks[0] + np.argmin(local["model"][peaks[0] : peaks[-1] + 1])
    report.at_most(
        "The dip between them, over the lower peak", local["model"][dip] / local["model"][peaks].min(), 0.7, "×"
    )
    for radius, height, is_high in ((3, 0, True), (7, 1, True), (7, 0, False), (11, 0, False)):
        own, seen = (rows[dip:].sum() / rows.sum() for rows in region(radius, height)["model", "pdf"].itercols())
        what = f"High-α share of that slice at {radius}-{radius + 2} kpc, |z| from {height} kpc ({seen:.0%} observed)"
        (report.at_least if is_high else report.at_most)(what, own, 0.5, "%")


def _ages(report: Report, stars: Path) -> None:
    survey = {"tracer": "giants", "quantities": ["Fe_H", "age"], "errors": {"Fe_H": 0.05}}
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        kepler = gce.disk(observed=stars / "mw_miglio21_kepler.csv", survey=survey).results
    text = f"ages {kepler['age_distance']:.2f} Gyr, [Fe/H] {kepler['Fe_H_distance']:.3f} dex"
    report.note("Not fitted: from the Kepler giants of Miglio et al., in the same places", text)
    errors = {"Fe_H": 0.03, "O_Fe": 0.02}
    mock = gce.disk(survey={"tracer": "giants", "mock": 2_000_000, "errors": errors}).stars
    relations = Table.read(stars / "mw_feuillet19_age_abundance.csv")
    for theirs, name in (("M_H", "Fe_H"), ("O_H", "O_H"), ("alpha", "O_Fe")):
        misses = []
        for rows in relations[relations["quantity"] == theirs].group_by(list(REGION_COLUMNS)).groups:
            inside = mock[in_region(mock, np.array([rows[0][bound] for bound in REGION_COLUMNS]))]
            values, ages = np.asarray(inside[name]), np.log10(np.maximum(np.asarray(inside["age"]), 1e-3)) + 9
            for row in rows:
                if (chosen := (values >= row["bin_lo"]) & (values <= row["bin_hi"])).sum() >= 10:
                    misses.append(ages[chosen].mean() - row["mean_log_age_yr"])
        bins = f"{len(misses)} of {np.sum(relations['quantity'] == theirs)} bins"
        text = f"{np.mean(misses):+.2f} dex mean, {np.sqrt(np.mean(np.square(misses))):.2f} rms, in {bins}"
        report.note(f"Not fitted: mean log age by {figures.label_of(name)}, less that of Feuillet et al.", text)
