"""Fits: against Johnson et al. (2023), on mocks whose truth is known, and against a second sampler."""

import tempfile
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from scipy import optimize, stats
from scipy.special import logsumexp

import gce
from gce.arrays import Floats
from gce.plots import fit as figures
from validation import dwarfs
from validation.report import Report

_MOCKS = 30
_SMALL = {"live_points": 200, "effective_samples": 500}
_ERRORS = {"Fe_H": 0.08, "O_Fe": 0.05, "log_age": 0.1}
_MOCK_PRIORS = {
    "inflow.timescale": {"start": 0.5, "stop": 4.0, "log": True},
    "outflow.mass_loading": {"start": 3.0, "stop": 30.0, "log": True},
    "star_formation.depletion_time": {"start": 5.0, "stop": 40.0, "log": True},
}
# Each in place of Johnson et al.'s choice.
_CONVENTIONS: dict[str, dict[str, Any]] = {
    "[X/H] over the model's hydrogen (gce's default)": {"survey.hydrogen": "model"},
    "gce's `asplund09` for their Sun": {"survey.zero_points": {}},
    "gce's default Sun, `ag89`": {"survey.zero_points": {}, "solar": "ag89"},
    "living stars as tracers (gce's default)": {"survey.tracer": "survivors"},
    "giants as tracers": {"survey.tracer": "giants"},
    "gas that returns as stars die (gce's default)": {"constant_yields.recycling": "continuous"},
}


def check(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        if stars := report.reference("stars", "The fits of Johnson et al."):
            gse = {"observed": dwarfs.gse_without_the_youngest(stars, Path(folder)), "free": dwarfs.FLAT}
            _steps(report, gse, Path(folder))
            _conventions(report, gse, stars)
            _second_sampler(report, gse, _published(report, gse, stars))
        _evidence(report, Path(folder))
        _coverage(report, Path(folder))


def _published(report: Report, gse: dict[str, Any], stars: Path) -> gce.Result:
    base = dwarfs.their_base()
    yields = dict(zip(list(dwarfs.FLAT)[4:], dwarfs.GSE[4:], strict=True))
    wukong = {"observed": stars / "dwarf_h3_wukong.csv", "free": dict(list(dwarfs.FLAT.items())[:4])}
    cases: dict[str, Any] = {
        "GSE": gse | {"base": base},
        "Wukong": wukong | {"base": base | yields},
        "Their mock": gse | {"observed": stars / "mock_johnson23_fiducial.csv", "base": base},
    }
    fits = {}
    for galaxy, settings in cases.items():
        fits[galaxy] = gce.fit("one-zone", workers=1, **settings)
        report.holds(
            f"{galaxy}: converged, in {fits[galaxy].results['models']:,} models", fits[galaxy].results["converged"]
        )
        rows = zip(dwarfs.SYMBOLS, fits[galaxy].parameters, dwarfs.TO_GCE, *dwarfs.PUBLISHED[galaxy], strict=False)
        ratios = []
        for symbol, row, factor, theirs, below, above in rows:
            low, median, high = (row[key] / factor for key in ("low", "median", "high"))
            what = f"{galaxy}, {symbol}: {median:.3g} +{high - median:.2g} -{median - low:.2g} against {theirs:g}"
            sigmas = abs(median - theirs) / (above if median > theirs else below)
            report.at_most(what, sigmas, 2 if galaxy == "Their mock" else 1, "σ")
            ratios.append((high - low) / (below + above))
        if galaxy != "Their mock":
            report.at_most(
                f"{galaxy}: largest difference of an error from theirs", np.abs(np.array(ratios) - 1).max(), 0.3, "%"
            )
    for name, draw in figures.FIGURES.items():
        with report.figure(f"gse_{name}") as figure:
            draw(figure, fits["GSE"])
    return fits["GSE"]


def _conventions(report: Report, gse: dict[str, Any], stars: Path) -> None:
    errors = np.array(dwarfs.PUBLISHED["GSE"][1])

    def peak(changes: dict[str, Any], **others: Any) -> Floats:
        likelihood = gce.log_likelihood("one-zone", base=dwarfs.their_base() | changes, **gse | others)
        found = optimize.minimize(lambda x: -likelihood(dwarfs.GSE + x * errors), np.zeros(6), options={"eps": 1e-3})
        return np.asarray(found.x)

    usual = peak({})
    shifts = {name: peak(changes) - usual for name, changes in _CONVENTIONS.items()}
    shifts["the two youngest stars kept"] = peak({}, observed=stars / "dwarf_h3_gse.csv") - usual
    shifts["the SN Ia yield of 13.8 Gyr, not 15"] = (1 - 1 / dwarfs.TO_GCE) * dwarfs.GSE / errors
    for name, shift in shifts.items():
        text = ", ".join(f"{round(one, 1) + 0.0:+.1f}" for one in shift)
        report.note(f"Shift of GSE's peak with {name}", text, beside="in σ, in the order below")


def _steps(report: Report, gse: dict[str, Any], scratch: Path) -> None:
    """Each code against its own run of many steps, at points across the posterior."""
    points = dwarfs.GSE * (1 + 0.02 * np.random.default_rng(1).standard_normal((5, 6)))
    usual, few, fine = (
        np.array([*map(gce.log_likelihood("one-zone", base=dwarfs.their_base() | steps, **gse), points)])
        for steps in ({}, {"steps": dwarfs.FEW_STEPS}, {"steps": 4000})
    )
    error = np.abs(usual - fine).max()
    report.at_most("GSE: largest error of ln L on the fit's 80 steps, against 4,000", error, 0.1)
    if not find_spec("vice"):
        report.skip("The accuracy of VICE's likelihood", "VICE 1.3.1")
        return
    stars = Table.read(gse["observed"])
    coarse, finer = (np.array([_by_vice(stars, point, steps, scratch) for point in points]) for steps in (500, 2000))
    converged = finer + (finer - coarse) / 3  # VICE is of first order
    theirs = np.abs(coarse - converged).max()
    report.at_least("The same for VICE's 500 steps, against its own limit", theirs, error)
    report.at_most(f"The same for gce on {dwarfs.FEW_STEPS} steps", np.abs(few - fine).max(), theirs)
    report.at_most("Largest difference in ln L between the two codes' limits", np.abs(fine - converged).max(), 0.3)


def _by_vice(stars: Table, values: Floats, steps: int, scratch: Path) -> float:
    """Johnson et al.'s sum over the points of the track, with the Gaussians' normalisation."""
    history = dwarfs.vice_model(values, steps, scratch)().history
    time, iron, oxygen, rate = (np.array(history[key])[2 : steps + 1] for key in ("time", "z(fe)", "z(o)", "sfr"))
    iron, oxygen = np.log10(iron / dwarfs.SUN["Fe"]), np.log10(oxygen / dwarfs.SUN["O"])
    terms = np.log(rate / rate.sum())
    for name, track in (("Fe_H", iron), ("alpha_Fe", oxygen - iron), ("log_age", np.log10(dwarfs.NOW - time))):
        value, error = (np.ma.filled(stars[key], np.nan)[:, None] for key in (name, f"e_{name}"))
        terms = terms + np.nan_to_num(stats.norm.logpdf(np.asarray(value), track, np.asarray(error)))
    return float(logsumexp(terms, axis=1).sum())


def _second_sampler(report: Report, gse: dict[str, Any], fitted: gce.Result) -> None:
    if not find_spec("emcee"):
        report.skip("The comparison with a second sampler", "emcee")
        return
    import emcee

    likelihood = gce.log_likelihood("one-zone", base=dwarfs.their_base(), **gse)
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(24, 6, lambda x: likelihood.log_prior(x) + likelihood(x), moves=moves)
    sampler.random_state = np.random.RandomState(1).get_state()
    sampler.run_mcmc(dwarfs.GSE * (1 + 0.01 * np.random.default_rng(1).standard_normal((24, 6))), 2000)
    low, median, high = np.percentile(sampler.get_chain(discard=300, flat=True), [16, 50, 84], axis=0)
    own = fitted.parameters
    report.at_most(
        "GSE by emcee: largest shift of a median", np.abs(2 * (median - own["median"]) / (high - low)).max(), 0.15, "σ"
    )
    report.at_most(
        "Largest difference of an error", np.abs((high - low) / (own["high"] - own["low"]) - 1).max(), 0.1, "%"
    )


def _mock(scratch: Path, seed: int, stars: int, **sections: Any) -> Path:
    """From a run of the usual 2,000 steps."""
    survey = {"mock": stars, "errors": _ERRORS}
    gce.one_zone(None, preset="dwarf", seed=seed, survey=survey, **sections).mock.write(
        scratch / "mock.ecsv", overwrite=True
    )
    return scratch / "mock.ecsv"


def _evidence(report: Report, scratch: Path) -> None:
    shapes = ("exponential", "linear-exponential")
    for seed, truth in enumerate(shapes):
        observed = _mock(scratch, seed, 500, inflow={"shape": truth})
        evidence = {
            shape: gce.fit(
                "one-zone", workers=1, observed=observed, base={"preset": "dwarf", "inflow.shape": shape},
                free=_MOCK_PRIORS | {"inflow.timescale": {"start": 0.1, "stop": 10.0, "log": True}}, sampler=_SMALL,
            ).results["log_evidence"]
            for shape in shapes
        }  # fmt: skip
        margin = 2 * evidence[truth] - sum(evidence.values())
        report.at_least(f"500 stars of {truth} infall: ln Z of that history over the other's", margin, 3)


def _coverage(report: Report, scratch: Path) -> None:
    """With the truth drawn from the priors, its rank in the posterior is uniform."""
    random, ranks, held = np.random.default_rng(1), [], []
    for seed in range(_MOCKS):
        truth = {
            name: stats.loguniform.rvs(one["start"], one["stop"], random_state=random)
            for name, one in _MOCK_PRIORS.items()
        }
        observed = _mock(scratch, seed, 150, **truth)
        settings = {"base": {"preset": "dwarf"}, "free": _MOCK_PRIORS, "sampler": _SMALL | {"seed": seed}}
        fitted = gce.fit("one-zone", workers=1, observed=observed, **settings)  # type: ignore[arg-type]
        held += [row["low"] <= truth[row["name"]] <= row["high"] for row in fitted.parameters]
        ranks += [np.mean(fitted.posterior[name] < value) for name, value in truth.items()]
    what = f"{_MOCKS} mocks of 150 stars, 3 settings each: 68% intervals that hold the truth"
    report.near(what, np.mean(held), 0.68, 2 * np.sqrt(0.68 * 0.32 / len(held)))
    report.at_least(
        "Kolmogorov-Smirnov p of the truths' ranks being uniform", stats.kstest(ranks, "uniform").pvalue, 0.01
    )
