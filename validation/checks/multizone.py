"""The disk: particles against the continuum, the effect of Q_ij, and the Milky Way."""

import numpy as np

import gce
from gce.plots import multizone
from validation.report import SCRATCH, Report

_SEEDS = range(1, 9)
_MILKY_WAY = ("sigma_diffuse", "sigma_clouds", "log_sigma_stars", "log_sigma_sfr", "log_CH", "log_NH", "log_OH")


def check(report: Report) -> None:
    runs = {n: [gce.multizone(compare="molla2005", n=n, seed=seed) for seed in _SEEDS] for n in (1000, 10_000)}
    for key, label, limit in (("O_H_rms", "O/H", 0.06), ("sigma_stars_rms", "stellar density", 0.03)):
        few, many = (np.array([run.results[key] for run in runs[n]]) for n in runs)
        report.at_most(
            f"Particles against the continuum, {label}: rms over 16 rings, worst of 8 seeds", few.max(), limit, "dex"
        )
        report.at_most("The same with ten times the particles, over that (means)", many.mean() / few.mean(), 1, "×")
    others = [gce.multizone(method="lpc02"), gce.multizone(n=1), gce.multizone(sampling="stratified", ejecta="net")]
    worst = max(run.results["mass_error"] for run in [*runs[1000], *runs[10_000], *others])
    report.at_most("Largest budget error", worst, 1e-10)

    paper = runs[1000][0]
    sun = paper.reference_history[-1]
    for name, expected, tolerance in (
        ("sigma_diffuse", 1.6, 0.05),
        ("sigma_clouds", 7.4, 0.1),
        ("sigma_stars", 139, 2),
    ):
        report.near(f"8-9 kpc, {name}, against a separate solution", sun[name], expected, tolerance, "Msun/pc²")
    report.near("8-9 kpc, 12 + log(O/H), against that solution", sun["log_OH"], 8.67, 0.01)
    for name in ("profiles", "solar_cylinder", "stellar_o_fe"):
        with report.figure(f"disk_{name}") as figure:
            getattr(multizone, name)(figure, paper)
    _qij_effect(report, paper)
    _milky_way(report)


def _qij_effect(report: Report, disk: gce.Result) -> None:
    boxes = {
        mode: gce.closed_box(method="continuous", ejecta=mode).history[10:] for mode in ("qij", "net", "solar-scaled")
    }
    for mode in ("net", "solar-scaled"):
        table = disk.stellar_o_fe
        for where, time, effect in (
            ("solar cylinder", table["time"], table[mode.replace("-", "_")] - table["qij"]),
            ("closed box", boxes["qij"]["time"], boxes[mode]["O_Fe"] - boxes["qij"]["O_Fe"]),
        ):
            text = f"{np.interp(3.0, time, effect):+.3f} dex at 3 Gyr, {effect[-1]:+.3f} at the end"
            report.note(f"[O/Fe] with {mode} less that with qij, {where}", text)


def _milky_way(report: Report) -> None:
    if not (path := report.reference("milky-way/molla2015_table_a3.csv", "The comparison with the Milky Way")):
        return
    columns = ["radius", *(name + suffix for name in _MILKY_WAY for suffix in ("", "_err"))]
    run = gce.multizone(method="continuous", observed=path, observed_columns=columns)
    for name in (name.removeprefix("log_") if "sigma" in name else name for name in _MILKY_WAY):
        text = f"{run.results[f'observed_{name}_offset']:+.2f} dex mean, {run.results[f'observed_{name}_rms']:.2f} rms"
        report.note(f"Continuum less the Milky Way, {name}", text)
    data = run.observed
    sun, gas = run.history[-1], data["sigma_diffuse"] + data["sigma_clouds"]
    for name, values in (("sigma_gas", gas), ("sigma_stars", data["sigma_stars"])):
        known = np.isfinite(values)
        observed = np.interp(8.5, data["radius"][known], values[known])
        report.note(f"At 8.5 kpc, {name} over the observed", sun[name] / observed, "×")
    report.note("O/H gradient", run.results["O_H_gradient"], "dex/kpc")
    # This figure shows outside data, which the project does not carry.
    print(f"           figures in {run.save(SCRATCH / 'milky-way', force=True)}")
