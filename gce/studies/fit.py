"""Running a fit, of any command that supplies a Comparison."""

import math
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table

from gce.analysis.comparison import Curves
from gce.arrays import Floats
from gce.errors import GceWarning, InputError
from gce.inputs.copies import copy_inputs
from gce.io import runs
from gce.io.atomic import write_text
from gce.io.toml import config_text
from gce.progress import Progress
from gce.result import Result, write_config
from gce.settings.fit import FitSettings
from gce.studies import fit_tables
from gce.studies.fit_problem import LogLikelihood
from gce.studies.fit_sampling import CHECKPOINT, Samples, Sampling
from gce.studies.model_settings import files_read
from gce.studies.workers import open_workers, worker_count

_MAY_CHANGE = ("sampler.effective_samples", "sampler.max_models")  # when a fit is resumed
_BAND_MODELS, _STEP_MODELS = 200, 20
_STEP_ERROR_ALLOWED = 0.3


def run_fit(
    settings: FitSettings, progress: Progress | None = None, folder: Path | None = None, resume: bool = False,
    workers: int | None = None, scheduler: str | None = None, files_from: Path | None = None,
) -> Result:  # fmt: skip
    """Checkpoints go to `folder`, if there is one. File names in the settings count from `files_from`."""
    count = worker_count(workers, scheduler)
    problem = LogLikelihood(settings, files_from)
    settings, random = problem.settings, np.random.default_rng(settings.sampler.seed)
    fingerprint = runs.fingerprint(settings, _MAY_CHANGE) | {"the order of free": problem.names}
    modules = (type(problem.comparison).__module__, LogLikelihood.__module__)
    with open_workers(None if scheduler else count, scheduler, files_read(settings), modules) as pool:
        evaluate = partial(_log_likelihoods, problem)

        def on_workers(shares: Floats) -> list[tuple[float, Any]]:
            batches = np.array_split(problem.prior_transform(shares), min(pool.size, len(shares)))
            return [one for batch in pool.map(evaluate, batches) for one in batch]

        checkpoint = folder and folder / CHECKPOINT
        sampling = Sampling(on_workers, len(problem.names), settings.sampler, fingerprint, checkpoint, resume)
        if folder:
            runs.make_way(folder, (runs.BEST,) if resume else (runs.BEST, CHECKPOINT), outputs_too=not resume)
            with runs.staged(folder) as stage:
                write_config("fit", settings, stage, {})
        samples = sampling.run(progress)
        values = problem.prior_transform(samples.points)
        rows = fit_tables.equally_weighted(samples.weights, max(math.ceil(samples.effective), 1), random)
        curves = pool.map(partial(_curves, problem), values[rows[:_BAND_MODELS]].tolist())
        finer = pool.map(partial(_with_finer_steps, problem), values[rows[:_STEP_MODELS]].tolist())

    log_prior = sum(prior.log_density(column) for prior, column in zip(problem.priors, values.T, strict=True))
    best = int(np.argmax(samples.log_likelihoods + log_prior))
    parameters = fit_tables.parameter_table(problem.names, problem.priors, values, samples.weights, values[best])
    results = {
        "log_evidence": samples.log_evidence,
        "log_evidence_error": samples.effective**-0.5,
        "log_likelihood": float(samples.log_likelihoods[best]),
        "effective_samples": int(samples.effective),
        "converged": samples.converged,
        "models": samples.models,
        "impossible_models": samples.impossible,
        # A shift that all models share leaves the posterior as it is.
        "step_error": float(np.std(np.subtract(finer, samples.log_likelihoods[rows[:_STEP_MODELS]]))),
    }
    _warn(problem, samples, parameters, results["step_error"])
    columns = dict(zip(problem.names, values[rows].T, strict=True)) | {"log_likelihood": samples.log_likelihoods[rows]}
    units = {name: prior.unit for name, prior in zip(problem.names, problem.priors, strict=True) if prior.unit}
    tables = {
        "parameters": parameters,
        "posterior": Table(columns, units=units),
        "bands": fit_tables.band_table(curves),
        "data": fit_tables.data_table(problem.comparison.label, problem.comparison.panels()),
    }
    makers = {name: partial(Table, table, copy=False) for name, table in tables.items()}
    write_best = partial(_write_best, settings.command, problem.full_settings(values[best].tolist()))
    return Result("fit", settings, results, makers, write_more=write_best)


def streamed_files(folder: Path) -> tuple[str, ...]:
    return (CHECKPOINT,) if (folder / CHECKPOINT).exists() else ()


def _log_likelihoods(problem: LogLikelihood, points: Floats) -> list[tuple[float, Any]]:
    return [problem.with_reason(point) for point in points.tolist()]


def _curves(problem: LogLikelihood, values: list[float]) -> Curves:
    return problem.comparison.curves(problem.settings_at(values))


def _with_finer_steps(problem: LogLikelihood, values: list[float]) -> float:
    settings = problem.settings_at(values)
    try:
        return problem.comparison.log_likelihood(settings.model_copy(update={"steps": 4 * settings.steps}))
    except InputError:  # at the very brink of the possible
        return problem(values)


def _warn(problem: LogLikelihood, samples: Samples, parameters: Table, step_error: float) -> None:
    doubts = []
    if not samples.converged:
        doubts.append(f"the fit has not converged in {samples.models:,} models; resume it with more sampler.max_models")
    for prior, row in zip(problem.priors, parameters, strict=True):
        if len(ends := row["at_edge"].split()) == 2:
            doubts.append(f"{row['name']} presses on both edges of its prior, so the data hardly constrain it")
        elif ends:
            doubts.append(f"{row['name']} presses on the edge of its prior, at {getattr(prior, ends[0]):.4g}")
    if step_error > _STEP_ERROR_ALLOWED:
        doubts.append(f"finer steps change ln L by ±{step_error:.2g} across the posterior; raise base.steps")
    if samples.impossible > samples.models / 10:
        doubts.append(
            f"{samples.impossible:,} of {samples.models:,} models were impossible; the first: {samples.reason}"
        )
    for doubt in doubts:
        warnings.warn(doubt, GceWarning, stacklevel=4)


def _write_best(command: str, settings: Any, folder: Path) -> None:
    write_text(folder / runs.BEST, config_text(command, settings, copy_inputs(settings, folder, {})))
