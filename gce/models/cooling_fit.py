"""`cooling-fit`: a new ζ table from element-by-element rates and a sample of mixtures."""

import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table

from gce.arrays import Floats
from gce.cooling.arrays import log_rate_grid
from gce.cooling.regression import LOG_T, NODES, fit_zeta
from gce.cosmo.snapshot import GAS
from gce.errors import GceWarning, InputError
from gce.inputs.cooling_tables import cooling_columns, cooling_table, load_element_rates
from gce.inputs.mixtures import read_mixtures
from gce.inputs.solar import load_solar
from gce.io.gadget.abundances import assumption
from gce.io.gadget.reading import read_snapshot
from gce.io.hdf5 import is_hdf5
from gce.models.cooling_curves import SAMPLE_LOG_T, sample_table
from gce.models.model_mixtures import model_mixtures
from gce.progress import Progress
from gce.result import Result
from gce.settings.cooling_commands import CoolingFitSettings
from gce.species import METALS, PRIMORDIAL, H

MIN_SAMPLE, MAX_SAMPLE = 100, 20_000


def run(settings: CoolingFitSettings, progress: Progress | None = None) -> Result:
    elements = load_element_rates(Path(settings.rates), settings.solar)
    sample = np.unique(_sample(settings.sample), axis=0)
    random = np.random.default_rng(settings.seed)
    sample = random.permutation(sample[sample[:, H] > 0.01])[:MAX_SAMPLE]
    held_out = max(round(settings.held_out * len(sample)), 1)
    if len(sample) - held_out < MIN_SAMPLE:
        problem = f"leaves {max(len(sample) - held_out, 0)} different mixtures to fit; at least {MIN_SAMPLE} are needed"
        raise InputError(problem, "sample")
    # Elements rise together in any real sample, which lets a fit trade one for another, as the paper's S and Ca show.
    scattered = sample[held_out:].copy()
    scattered[:, METALS] *= 10.0 ** random.normal(0.0, settings.scatter, scattered[:, METALS].shape)
    scattered /= scattered.sum(axis=1)[:, None]
    # Every simulation starts from primordial gas, so the table must reach it.
    tested, fitted = sample[:held_out], np.vstack([sample[held_out:], scattered, PRIMORDIAL])
    for log_t in LOG_T[~(elements.rates(np.vstack([tested, fitted])) > 0).all(axis=0)][:1]:
        raise InputError(
            f"gives net heating at log T = {log_t}, which a cooling table cannot hold", where=settings.rates
        )

    fit, no_floor = fit_zeta(fitted, elements.rates(fitted)), np.zeros(len(LOG_T))
    table = cooling_table(fit.coefficients, no_floor, fit.offset, fit.scale, NODES, fit.rates)
    true = np.log10(elements.rates(tested))
    errors = np.abs(log_rate_grid(table, tested, LOG_T)[0] - true)
    test = sample_table(table, tested)
    test["log_lambda"] = true[:, list(LOG_T).index(SAMPLE_LOG_T)]
    tables = {
        "model": cooling_columns(LOG_T, fit.coefficients, fit.offset, fit.scale, no_floor, NODES, np.log10(fit.rates)),
        "errors": Table(
            {"log_T": LOG_T, "error_95": np.percentile(errors, 95, axis=0), "error_max": errors.max(axis=0)}
        ),
        "sample": test,
    }
    results = {
        "fitted": len(scattered),
        "held_out": held_out,
        "error_95": float(np.percentile(errors, 95)),
        "error_max": float(errors.max()),
    }
    return Result("cooling-fit", settings, results, {name: made.copy for name, made in tables.items()})


def _sample(source: str) -> Floats:
    if source == "models":
        return model_mixtures()
    path, sun = Path(source), load_solar("ag89")
    if not is_hdf5(path):
        return read_mixtures(path, sun)[1]
    snapshot = read_snapshot(path, sun)
    if GAS in snapshot.stated and (assumed := assumption(snapshot.stated[GAS], "gas")):
        warnings.warn(f"{path} states {assumed}", GceWarning, stacklevel=2)
    return snapshot.composition[snapshot.kind[: snapshot.baryons] == GAS]
