"""The solar neighbourhood against the Sun and the bundled stars, with the calibrated yields and with published ones."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import brentq

import gce
from gce.arrays import Floats
from gce.plots import elements as plots
from validation import sky
from validation.report import Report

_UNCORRECTED: dict[str, dict[str, Any]] = {
    "`paper`": {"yields": "paper"},
    "`modern`": {"yields": "modern"},
    "`fruity` + `lc18` + `n100`": {"agb_yields": "fruity", "snii_yields": "lc18"},
    "`fruity` + `nomoto13` + `n100`": {"agb_yields": "fruity", "snii_yields": "nomoto13"},
    "`karakas16` + `sukhbold16-w18` + `n100`": {"agb_yields": "karakas16", "snii_yields": "sukhbold16-w18"},
}
_SUN = {row["name"]: row["log_epsilon"] for row in gce.solar_abundances("lodders20")}


def check(report: Report) -> None:
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        run = gce.one_zone(preset="solar-neighbourhood", elements="all")
        gas = _gas(run)
        for what, (offsets, limit) in _scores(gas).items():
            worst = max(offsets, key=offsets.__getitem__)
            report.at_most(f"Calibrated. {what}: the worst, {worst}", offsets[worst], limit, "dex")
        nitrogen = sky.nitrogen(gas, _SUN)
        report.near("Calibrated. log(N/O) at 12 + log(O/H) = 7.5", nitrogen, sky.NITROGEN_PLATEAU, sky.NITROGEN_LIMIT)
        twins, scatter = sky.off_the_twins(gas), np.median(list(sky.scatter_of_twins().values()))
        report.note(
            "Not fitted. The solar twins' [X/Fe] at their ages, rms",
            _spread(twins),
            beside=f"their own scatter: {scatter:.2f}",
        )
        _s_process(report, run)
        for name, draw in plots.FIGURES.items():
            with report.figure(f"solar_{name}") as figure:
                draw(figure, run)
        for label, settings in _UNCORRECTED.items():
            _uncorrected(report, label, {"yields": "modern"} | settings)
        _budgets(report)


def _gas(run: gce.Result) -> dict[str, Floats]:
    return {name: np.asarray(run.history[name]) for name in run.history.colnames}


def _scores(gas: dict[str, Floats]) -> dict[str, tuple[dict[str, float], float]]:
    """By target: each element's distance, and the limit."""
    trends = {name: sky.rms(sky.off_the_trend(gas, name)) for name in sky.with_trends()}
    return {
        "The Sun from C to Zn": ({name: abs(sky.off_the_sun(gas, name)) for name in sky.LIGHT}, 0.1),
        "The Sun from Sr to Pb": ({name: abs(sky.off_the_sun(gas, name)) for name in sky.HEAVY}, 0.2),
        f"The trends of {len(trends)} elements, rms": (trends, sky.TREND_LIMIT),
        "The halo's α plateau": ({name: abs(sky.off_the_plateau(gas, name)) for name in sky.ALPHA}, sky.PLATEAU_LIMIT),
    }


def _spread(offsets: dict[str, float]) -> str:
    known = {name: value for name, value in offsets.items() if np.isfinite(value)}
    worst = max(known, key=known.__getitem__)
    return f"median {np.median(list(known.values())):.2f}, worst {known[worst]:.2f} dex ({worst})"


def _uncorrected(report: Report, label: str, settings: dict[str, Any]) -> None:
    """In the preset's galaxy, with the outflow that gives each set the Sun's oxygen."""
    shared: dict[str, Any] = {"preset": "solar-neighbourhood", "steps": 500} | settings

    def oxygen(eta: float) -> float:
        return sky.off_the_sun(_gas(gce.one_zone(None, **shared, eta=eta, elements="O")), "O")

    eta = brentq(oxygen, 0, 20, xtol=0.01) if oxygen(0) > 0 else 0.0
    gas, parts = _gas(gce.one_zone(None, **shared, eta=eta, elements="all")), []
    for short, (offsets, limit) in zip(("Sun C-Zn", "Sr-Pb", "trends", "plateau"), _scores(gas).values(), strict=True):
        made = [value for value in offsets.values() if np.isfinite(value)]
        median = f" ({np.median(made):.2f})" if made else ""
        parts.append(f"{short} {sum(value <= limit for value in made)}/{len(offsets)}{median}")
    parts += [
        f"log(N/O) {sky.nitrogen(gas, _SUN):.2f}",
        f"twins {np.nanmedian(list(sky.off_the_twins(gas).values())):.2f}",
    ]
    report.note(f"{label}, uncorrected, η = {eta:.1f}", "; ".join(parts))


def _s_process(report: Report, run: gce.Result) -> None:
    if path := report.reference("stars/solar_bisterzo14_s_fraction.csv", "The s-process shares"):
        published = dict(line.split(",") for line in path.read_text().split())
        for name in ("Sr", "Ba", "Eu", "Pb"):
            row = run.origins[run.origins["element"] == name][0]
            shares = f"{row['agb']:.0%} (and {row['snii']:.0%})"
            beside = f"Bisterzo et al. 2014: {float(published[name]):.0f}%"
            report.note(f"The Sun's {name} from AGB stars (and from massive stars)", shares, beside=beside)


def _budgets(report: Report) -> None:
    errors, changes = [], []
    for model in (gce.ssp, gce.closed_box, gce.one_zone, gce.multizone):
        for method in ("continuous", "spread", "lpc02"):
            plain, rich = (model(yields="milky-way", method=method, steps=500, elements=names) for names in ((), "all"))
            errors.append(rich.results["mass_error"])
            for name in gce.SPECIES:
                before, after = plain.history[f"X_{name}"], rich.history[f"X_{name}"]
                changes.append(np.abs(after - before).max() / before.max())
    report.at_most("All elements, in four models by three methods: largest budget error", max(errors), 1e-10)
    report.at_most("The largest relative change that they make to the 13 species", max(changes), 1e-12)
