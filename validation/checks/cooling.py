"""Cooling against Sutherland & Dopita (1993) and the element-by-element rates of Wiersma et al. (2009)."""

import tempfile
from pathlib import Path

import numpy as np

import gce
from gce.arrays import Floats
from gce.cooling.regression import LOG_T, ElementRates
from gce.inputs.cooling_tables import load_cooling, load_element_rates
from gce.inputs.solar import load_solar
from gce.io.ecsv import bundled
from gce.models.cooling_curves import sample_table
from gce.models.model_mixtures import model_mixtures
from gce.plots import cooling_commands
from gce.plots.style import COLOURS, COLUMN, panels
from gce.species import FE, PRIMORDIAL, H
from validation.report import Report

_MODELS = ("zeta", "zeta-refit", "ztot")
_TEMPERATURES = 10.0**LOG_T


def photospheric_sun() -> Floats:
    """The mixture of Sutherland & Dopita's solar table: iron at 7.67, not the meteoritic 7.51."""
    sun = load_solar("ag89").fractions.copy()
    sun[[FE, H]] += np.array([1, -1]) * sun[FE] * (10**0.16 - 1)
    return sun


def check(report: Report) -> None:
    published = bundled("cooling/ztot")[::2]
    for model in _MODELS[:2]:
        for name, mixture, column, limit in (
            ("solar", photospheric_sun(), "0.0194", 0.11),
            ("primordial", PRIMORDIAL, "0", 0.14),
        ):
            error = np.log10(gce.Cooling(model).rate(_TEMPERATURES, mixture)) - published[f"log_lambda_{column}"]
            report.at_most(
                f"{model}, {name} gas against Sutherland & Dopita from log T = 4.1",
                np.abs(error[1:]).max(),
                limit,
                "dex",
            )

    random = np.random.default_rng(1)
    odd = np.vstack([np.eye(13), random.dirichlet(np.full(13, 0.1), 5000), model_mixtures()])
    temperatures = 10.0 ** random.uniform(4, 10, (200, 1))
    rates = np.array([gce.Cooling(model).rate(temperatures, odd) for model in _MODELS])
    report.holds(
        f"{rates.size:,} rates of pure elements and random mixtures are finite and positive",
        bool(((rates > 0) & (rates < np.inf)).all()),
    )

    worst = 0.0
    for cooling in map(gce.Cooling, _MODELS):
        mixtures, start = model_mixtures()[::10], 10.0 ** random.uniform(4.2, 9, (20, 1))
        duration = cooling.cooling_time(start, 1e-26, mixtures) * 10.0 ** random.uniform(-2, 0.3, (20, 1))
        stepped: Floats = start
        for _ in range(1000):
            stepped = cooling.cool(stepped, 1e-26, duration / 1000, mixtures)
        worst = max(worst, np.abs(cooling.cool(start, 1e-26, duration, mixtures) / stepped - 1).max())
    report.at_most("One long cooling step against a thousand short ones", worst, 0.01, "%")

    curves = gce.cooling_curves()
    for name in ("curves", "equal_z", "shares"):
        with report.figure(f"cooling_{name}") as figure:
            getattr(cooling_commands, name)(figure, curves)
    if path := report.reference("cooling/z_collis.hdf5", "The comparison with rates by element"):
        _by_element(report, path)


def _default_runs() -> Floats:
    """The gas of the closed box, the open galaxy and the disk's 16 rings, at 50 times each."""
    histories = [model(method="continuous", steps=1000).history for model in (gce.closed_box, gce.one_zone)]
    for radius in np.arange(2.5, 18):
        ring = {"inner": radius - 0.5, "outer": radius + 0.5, "count": 1}
        histories.append(gce.multizone(method="continuous", rings=ring).history)
    return np.vstack([np.column_stack([history[f"X_{name}"][20::20] for name in gce.SPECIES]) for history in histories])


def change_errors(elements: ElementRates, mixtures: Floats, model: str) -> Floats:
    """The atomic data differ, so what is compared is the change from solar ratios at the same H, He and Z."""
    scaled, rate = mixtures @ load_solar("ag89").rescaling().T, gce.Cooling(model).rate
    change = rate(_TEMPERATURES, mixtures[:, None]) / rate(_TEMPERATURES, scaled[:, None])
    return np.abs(np.log10(change * elements.rates(scaled) / elements.rates(mixtures)))


def _by_element(report: Report, path: Path) -> None:
    elements, compared, usual = load_element_rates(path, None), (LOG_T >= 4.5) & (LOG_T <= 7.0), _default_runs()
    # Other galaxies than those that the refit and the fit have seen, and far more varied than the default ones.
    mixtures = model_mixtures(seed=1)
    with report.figure("cooling_errors") as figure:
        (axes,) = panels(figure, 1, 1, COLUMN, 2.7)
        for model, colour in zip(_MODELS, COLOURS, strict=False):
            error, varied = change_errors(elements, usual, model), change_errors(elements, mixtures, model)
            what = f"{model}: error in the change from solar ratios, default runs (95th percentile, log T 4.5-7)"
            if model == "ztot":
                report.note(what, float(np.percentile(error[:, compared], 95)), "dex")
            else:
                report.at_most(what, float(np.percentile(error[:, compared], 95)), 0.09, "dex")
            report.note(
                "The same for 48 varied galaxies, most of them α-rich",
                float(np.percentile(varied[:, compared], 95)),
                "dex",
            )
            axes.plot(LOG_T[1:], np.percentile(error, 95, axis=0)[1:], color=colour, label=model)
        axes.set(xlabel=cooling_commands.LOG_T, ylabel="Error, 95th percentile [dex]", xlim=(4, 8.5), ylim=(0, None))
        axes.legend(loc="upper right")

    with tempfile.TemporaryDirectory() as folder:
        fitted = gce.cooling_fit(path).save(folder, plot=False) / "model.ecsv"
        error = np.abs(np.log10(gce.Cooling(fitted).rate(_TEMPERATURES, mixtures[:, None]) / elements.rates(mixtures)))
    report.at_most(
        "A fresh fit on galaxies it has not seen: 95th percentile at the worst temperature",
        np.percentile(error, 95, axis=0).max(),
        0.02,
        "dex",
    )
    report.note("Its largest error", error.max(), "dex")
    with report.figure("cooling_against_zeta") as figure:
        cooling_commands.draw_against_zeta(
            figure, sample_table(load_cooling("zeta"), mixtures), "Gas of the zone models"
        )
