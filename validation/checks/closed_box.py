"""The closed box: the solver's accuracy, the particles' noise, and every budget."""

import itertools
from typing import Any

import numpy as np

import gce
from gce.plots.mdf import density, draw_mdf, smoothing
from gce.plots.style import PAGE, VERMILION, panels
from validation.exact import closed_box_fraction
from validation.report import Report

_SEEDS = range(1, 33)


def check(report: Report) -> None:
    _solver(report)
    _budgets(report)
    _noise(report)


def _solver(report: Report) -> None:
    instant = {"snii": {"O16": 0.015}, "snia": {}, "recycling": 0.4}
    history = gce.closed_box(
        yields="constant", constant_yields=instant, g1=0.0, method="continuous", steps=1000
    ).history[1:]
    error = history["X_O"] / closed_box_fraction(np.asarray(history["gas_fraction"]), 0.015, 0.4) - 1
    report.at_most("Instantaneous recycling: largest error against y ln(1/g)", np.abs(error).max(), 0.001, "%")

    coarse, fine = (gce.closed_box(method="continuous", steps=steps) for steps in (1000, 10_000))
    worst = max(np.abs(coarse.history[name][1:] - fine.history[name][10::10]).max() for name in ("O_H", "Fe_H", "O_Fe"))
    report.at_most("1,000 against 10,000 steps: [O/H], [Fe/H] and [O/Fe] at every time", worst, 0.005, "dex")
    report.near("The paper's box: final [O/H] against the paper's", fine.results["O_H"], 0.23, 0.1, "dex")
    report.near("Its final [O/H] against a separate solution", fine.results["O_H"], 0.19, 0.01, "dex")
    report.near("Its final gas fraction against that solution", fine.results["gas_fraction"], 0.666, 0.002)


def _budgets(report: Report) -> None:
    worst, lowest, count = 0.0, 0.0, 0
    ways = [
        ("continuous", "random", 1),
        *itertools.product(("spread", "lpc02"), ("random", "stratified"), (1, 2, 10, 1000)),
    ]
    for model, (method, sampling, n), ejecta, seed in itertools.product(
        (gce.ssp, gce.closed_box), ways, ("qij", "net", "solar-scaled"), (1, 2, 3)
    ):
        mixture: dict[str, Any] = {"z": "solar", "o_fe": 2.0} if seed == 3 else {}
        run = model(method=method, sampling=sampling, n=n, ejecta=ejecta, seed=seed, steps=1000, **mixture)
        worst, count = max(worst, run.results["mass_error"]), count + 1
        lowest = min(lowest, *(run.history[f"X_{name}"].min() for name in gce.SPECIES))
    report.at_most(f"Largest budget error in {count} runs of every method, down to one particle", worst, 1e-10)
    report.at_least("Lowest mass fraction in them", lowest, 0)


def _noise(report: Report) -> None:
    def distance(**settings: Any) -> float:
        return float(np.mean([gce.closed_box(seed=seed, **settings).results["mdf_distance"] for seed in _SEEDS]))

    spread = {n: distance(n=n) for n in (200, 10_000)}
    report.at_most("Mean MDF distance over 32 seeds, N = 200", spread[200], 0.09, "dex")
    report.at_most("Mean MDF distance over 32 seeds, N = 10,000", spread[10_000], 0.02, "dex")
    report.at_least("lpc02 over spread, N = 200", distance(n=200, method="lpc02") / spread[200], 2, "×")
    for n, random in spread.items():
        report.at_most(f"Stratified over random, N = {n:,}", distance(n=n, sampling="stratified") / random, 0.5, "×")

    with report.figure("mdf") as figure:
        grid = panels(figure, 2, 2, PAGE, 4.8, sharex=True, sharey=True)
        for axes, n in zip(grid, (10_000, 1000, 200, 100), strict=True):
            draw_mdf(axes, run := gce.closed_box(n=n), "O", "spread")
            other = density(gce.closed_box(n=n, method="lpc02"), "O", smoothing(run, "O"))
            axes.plot(run.mdf["abundance"], other, color=VERMILION, ls="-.", label="lpc02")
            axes.set(xlim=(-2.0, 0.8), ylim=(0, 2.5), ylabel="Stellar mass fraction per dex")
            axes.legend(loc="upper left", title=f"N = {n:,}", alignment="left")
            axes.label_outer()
