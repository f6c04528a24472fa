"""Sampling a posterior with nautilus (Lange 2023), on any workers, with checkpoints that survive a kill."""

import json
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gce.arrays import Floats
from gce.errors import InputError
from gce.io import runs
from gce.io.atomic import replacing
from gce.io.config import check_format_version
from gce.io.hdf5 import opened
from gce.progress import Progress
from gce.settings.fit import Sampler
from gce.version import FORMAT_VERSION

CHECKPOINT = "checkpoint.hdf5"
_SECONDS_BETWEEN_CHECKPOINTS = 5.0
_LIVE_SHARE = 0.01  # exploration ends when the live points hold so little of the evidence
# A model takes a millisecond, so training nautilus's usual four large networks would cost more than they save.
_NETWORKS: dict[str, Any] = {"n_networks": 1, "neural_network_kwargs": {"hidden_layer_sizes": (48, 24)}}


@dataclass(frozen=True)
class Samples:
    """Weighted points of the unit cube. `reason` is why the first of the impossible models was."""

    points: Floats
    weights: Floats
    log_likelihoods: Floats
    log_evidence: float
    effective: float
    converged: bool
    models: int
    impossible: int
    reason: str


class Sampling:
    """`evaluate` takes points of the unit cube, and returns ln L for each, with the reason if that is -inf."""

    def __init__(
        self, evaluate: Callable[[Floats], list[tuple[float, Any]]], dimensions: int, settings: Sampler,
        fingerprint: dict[str, Any], checkpoint: Path | None, resume: bool,
    ) -> None:  # fmt: skip
        import nautilus  # brings scikit-learn, which takes a second

        self._evaluate, self._dimensions, self._settings = evaluate, dimensions, settings
        self._checkpoint = checkpoint
        self._record: dict[str, Any] = {"settings": fingerprint, "impossible": 0, "reason": ""}

        def sampler(saved: Path | None) -> Any:
            # nautilus needs two dimensions; a spare one changes neither posterior nor evidence.
            return nautilus.Sampler(
                np.asarray, self._log_likelihoods, n_dim=max(dimensions, 2), n_live=settings.live_points,
                n_batch=max(settings.live_points // 5, 100), vectorized=True, seed=settings.seed, filepath=saved,
                **_NETWORKS,
            )  # fmt: skip

        if resume and checkpoint and checkpoint.exists():
            with opened(checkpoint, "a fit's checkpoint") as file:
                check_format_version(int(file.attrs["format_version"]), str(checkpoint))
                then = json.loads(file["record"][()])
                runs.check_same_settings(then["settings"], json.loads(json.dumps(fingerprint)))
                self._record = {key: then[key] for key in self._record}
                self._sampler = sampler(checkpoint)
            self._sampler.filepath = None  # it would update the file in place, which a kill could leave broken
        else:
            self._sampler = sampler(None)

    def run(self, progress: Progress | None) -> Samples:
        sampler, settings, saved, converged = self._sampler, self._settings, time.monotonic(), False
        done = 0.0
        while not converged:
            limit = min(sampler.n_like + 1, settings.max_models)
            with warnings.catch_warnings(), np.errstate(invalid="ignore", divide="ignore"):
                warnings.filterwarnings("ignore", module="sklearn")
                converged = sampler.run(
                    _LIVE_SHARE, n_eff=settings.effective_samples, n_like_max=limit, discard_exploration=True
                )
                done, note = max(done, self._share_done()), f"{sampler.n_like:,} models"
            if progress:
                progress(done, note + (f", {sampler.n_eff:,.0f} effective" if sampler.explored else ", exploring"))
            if sampler.n_like >= settings.max_models:
                break
            if time.monotonic() - saved > _SECONDS_BETWEEN_CHECKPOINTS:
                self._save()
                saved = time.monotonic()
        self._save()
        return self._samples(bool(converged))

    def _log_likelihoods(self, points: Floats) -> Floats:
        found = self._evaluate(points[:, : self._dimensions])
        for _, reason in found:
            if reason is not None:
                self._record["impossible"] += 1
                self._record["reason"] = self._record["reason"] or str(reason)
        return np.array([value for value, _ in found])

    def _share_done(self) -> float:
        """Exploration has to shrink the live volume by about ln(L_max/L_live) + 5 more e-folds."""
        sampler = self._sampler
        if sampler.explored:
            return float(0.7 + 0.3 * min(sampler.n_eff / self._settings.effective_samples, 1.0))
        live = np.sort(np.concatenate(sampler.log_l))[-sampler.n_live :]
        spread, shrunk = live[-1] - live[len(live) // 2], max(-sampler.log_v_live, 0.0)
        left = self._dimensions / 2 * math.log1p(3 * spread) if np.isfinite(spread) else math.inf
        return float(0.7 * shrunk / (shrunk + left + 1e-9))

    def _save(self) -> None:
        import h5py

        if self._checkpoint is None:
            return
        with replacing(self._checkpoint) as partial:
            named = partial.with_name(".nautilus.hdf5")  # it insists on the suffix
            try:
                self._sampler.write(named, overwrite=True)
                with h5py.File(named, "r+") as file:
                    file.attrs["format_version"], file["record"] = FORMAT_VERSION, json.dumps(self._record)
                named.replace(partial)
            finally:
                named.unlink(missing_ok=True)

    def _samples(self, converged: bool) -> Samples:
        sampler = self._sampler
        if not converged and sampler.explored:
            sampler.discard_exploration = False  # too few came after it
        if not np.isfinite(np.concatenate(sampler.log_l)).any():
            raise InputError(f"none of {sampler.n_like:,} models runs: {self._record['reason']}", "free")
        with np.errstate(invalid="ignore", divide="ignore"):
            points, log_weights, log_likelihoods = sampler.posterior()
            evidence, effective = float(sampler.log_z), float(sampler.n_eff)
        kept = np.isfinite(log_likelihoods)
        return Samples(
            points[kept, : self._dimensions], np.exp(log_weights[kept]), log_likelihoods[kept], evidence, effective,
            converged, int(sampler.n_like), self._record["impossible"], self._record["reason"],
        )  # fmt: skip
