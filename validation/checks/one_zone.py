"""The open galaxy against exact solutions, and beside the solar neighbourhood's stars."""

import itertools
from typing import Any

import numpy as np

import gce
from gce.inputs.solar import load_solar
from gce.inputs.surveys import SURVEYS, survey
from gce.plots.style import BLUE, COLOURS, COLUMN, GREEN, GREY, ORANGE, PAGE, VERMILION, panels
from validation.exact import ISOTOPE_YIELDS, weinberg2017
from validation.report import Report

_YIELDS = {"O": (0.015, 0.0), "Fe": (0.0012, 0.0017)}
_HISTORIES = {
    "constant": (np.inf, 1.0, 2.5),
    "exponential": (6.0, 1.0, 2.5),
    "linear-exponential": (3.0, 2.0, 1.0),
}


def check(report: Report) -> None:
    _analytic(report)
    _budgets(report)
    _solar_neighbourhood(report)


def _analytic(report: Report) -> None:
    solar = load_solar("ag89").fractions
    oxygen_sun, iron_sun = solar[gce.SPECIES.index("O")], solar[gce.SPECIES.index("Fe")]
    with report.figure("weinberg2017") as figure:
        (axes,) = panels(figure, 1, 1, COLUMN * 1.2, 3.2)
        for (shape, (timescale, depletion, loading)), colour in zip(_HISTORIES.items(), COLOURS, strict=False):
            history = gce.one_zone(
                method="continuous", steps=1000, yields="constant", constant_yields=ISOTOPE_YIELDS,
                dtd="exponential", drive="sfr",
                sfr={"shape": shape} | ({} if shape == "constant" else {"timescale": timescale}),
                star_formation={"depletion_time": depletion}, outflow={"mass_loading": loading},
            ).history[1:]  # fmt: skip
            within_hubble_time = -np.expm1(-(13.8 - 0.15) / 1.5)
            exact = {
                name: weinberg2017(
                    np.asarray(history["time"]), prompt, delayed / within_hubble_time, depletion_time=depletion,
                    mass_loading=loading, recycling=0.4, sfh_timescale=timescale, snia_timescale=1.5, snia_delay=0.15,
                    linear=shape == "linear-exponential",
                )
                for name, (prompt, delayed) in _YIELDS.items()
            }  # fmt: skip
            worst = max(np.abs(np.log10(history[f"X_{name}"] / exact[name])).max() for name in _YIELDS)
            report.at_most(f"Weinberg et al. 2017, {shape} star formation: O and Fe at every time", worst, 0.005, "dex")
            for oxygen, iron, style in (
                (exact["O"], exact["Fe"], {"lw": 4, "alpha": 0.3}),
                (history["X_O"], history["X_Fe"], {"lw": 1, "label": shape.capitalize()}),
            ):
                axes.plot(
                    np.log10(iron / iron_sun), np.log10(oxygen / iron * iron_sun / oxygen_sun), color=colour, **style
                )
        axes.plot([], [], color=GREY, lw=4, alpha=0.5, label="Exact")
        axes.set(
            xlabel="log(X$_{\\rm Fe}$/X$_{\\rm Fe,\\odot}$)",
            ylabel="[O/Fe]",
            xlim=(-1.8, 0.4),
            xticks=[-1.5, -1, -0.5, 0],
        )
        axes.legend(loc="lower left")


def _budgets(report: Report) -> None:
    galaxies: list[dict[str, Any]] = [
        {},
        {"inflow": {"shape": "two-infall", "z": 0.002, "o_fe": 0.4}, "outflow": {"enhancement": 4.0}},
        {
            "star_formation": {
                "law": "schmidt",
                "threshold": 7.0,
                "bursts": [{"start": 8, "duration": 0.2, "factor": 5}],
            }
        },
        {"drive": "sfr", "sfr": "linear-exponential"},
        {"drive": "gas", "initial_gas": {"z": "solar"}, "ejecta": "net"},
    ]
    worst, apart = 0.0, 0.0
    for galaxy, method, n in itertools.product(galaxies, ("spread", "lpc02"), (1, 100, 1_000_000)):
        run = gce.one_zone(method=method, n=n, **galaxy)
        worst = max(worst, run.results["mass_error"])
        if method == "spread" and n > 100:
            apart = max(apart, run.results["mdf_distance"])
    report.at_most("Largest budget error with inflow and outflow, in five kinds of galaxy", worst, 1e-10)
    report.at_most("Their largest MDF distance from the continuum, N = 1,000,000", apart, 0.01, "dex")


def _solar_neighbourhood(report: Report) -> None:
    solar = load_solar("asplund09")
    surveys = {label: survey(name, solar) for name, label in SURVEYS.items()}
    iron, ratio = (np.concatenate([stars[name] for stars in surveys.values()]) for name in ("Fe_H", "O_Fe"))
    with report.figure("solar_neighbourhood") as figure:
        tracks, residuals = panels(figure, 1, 2, PAGE, 3.1)
        for (label, stars), colour in zip(surveys.items(), (GREY, ORANGE), strict=True):
            tracks.plot(stars["Fe_H"], stars["O_Fe"], ".", color=colour, ms=2.5, mew=0, label=label)
        for label, yields, colour in (
            ("paper", {"yields": "paper"}, VERMILION),
            ("modern", {"yields": "modern"}, BLUE),
            ("modern, 150 km/s", {"yields": "modern", "snii_yields": "lc18-v150"}, GREEN),
        ):
            history = gce.one_zone(None, method="continuous", solar="asplund09", **yields).history[1:]
            history = history[np.isfinite(history["O_Fe"])]
            offset = np.interp(iron, history["Fe_H"], history["O_Fe"], left=np.nan, right=np.nan) - ratio
            summary = f"{np.nanmean(offset):+.2f} dex mean, {np.sqrt(np.nanmean(offset**2)):.2f} rms"
            report.note(f"[O/Fe] less that of {np.isfinite(offset).sum():,} stars, yields {label}", summary)
            tracks.plot(history["Fe_H"], history["O_Fe"], color=colour, label=label)
            residuals.plot(iron, offset, ".", color=colour, ms=2.5, mew=0)
        tracks.set(xlabel="[Fe/H]", ylabel="[O/Fe]", xlim=(-2.5, 0.6), ylim=(-0.4, 1.2))
        tracks.legend(loc="lower left", markerscale=3)
        residuals.axhline(0, color="k", lw=0.6)
        residuals.set(xlabel="[Fe/H]", ylabel="Model − observed [O/Fe]", xlim=(-2.5, 0.6), ylim=(-1, 1))
