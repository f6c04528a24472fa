"""Whole simulations beside GADGET-4 and SWIFT, each on one core."""

import tempfile
import time
from pathlib import Path
from typing import Any

import gce
from validation import experiments
from validation.benchmarks import simulators
from validation.checks.simulations import reference_settings
from validation.report import Report

# By the option that gives the peer's binary: the run, its initial file, gce's physics, and the target.
_RUNS: dict[str, tuple[str, str, dict[str, Any], float]] = {
    "gadget": ("Dark matter, against GADGET-4", "ic_dm32.hdf5", {}, 5),
    "swift": ("Adiabatic gas, against SWIFT", "ic_gas32.hdf5", experiments.ADIABATIC, 4),
    "gadget_stars": ("Cooling and star formation, against GADGET-4", "ic_gas32.hdf5", {}, 5),
}


def check(report: Report) -> None:
    if not (folder := report.reference("cosmo", "The reference runs")):
        return
    gce.set_threads(1)
    warm_up = {
        "initial_conditions": {"box_size": 1.5, "n": 12},
        "star_formation": {"threshold": 1e-26},
        "output": {"redshifts": [4]},
    }
    experiments.evolve(None, **warm_up)
    for peer, (name, initial, physics, target) in _RUNS.items():
        began = time.process_time()
        run, _ = experiments.evolve(None, **reference_settings(folder / initial), **physics)
        seconds = time.process_time() - began
        what = f"{name}: {seconds:.0f} CPU s for {run.results['updates'] / 1e6:.0f} million updates"
        if peer not in report.paths:
            report.skip(what, "--" + peer.replace("_", "-"))
            continue
        with tempfile.TemporaryDirectory() as scratch:
            arguments = report.paths[peer], folder / initial, Path(scratch)
            treecool = report.paths["treecool"] if peer == "gadget_stars" else None
            theirs = simulators.swift(*arguments) if peer == "swift" else simulators.gadget(*arguments, treecool)
        report.at_least(f"{what}, against {theirs:.0f} s", theirs / seconds, target, "×")
    gce.set_threads(None)
