"""Whole simulations beside GADGET-4 and SWIFT, each a whole process on one core."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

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
    theirs = {}
    for peer, (name, initial, _, _) in _RUNS.items():
        if peer not in report.paths:
            report.skip(name, "--" + peer.replace("_", "-"))
            continue
        simulator = simulators.swift if peer == "swift" else simulators.gadget
        tables = {"treecool": report.paths["treecool"]} if peer == "gadget_stars" else {}
        theirs[peer] = _in_scratch(partial(simulator, report.paths[peer], folder / initial, **tables))
        print(f"           {name}: the peer took {theirs[peer]:.0f} CPU s", flush=True)
    _in_scratch(partial(simulators.own, experiments.TINY_BOX))  # compiles
    for peer, seconds in theirs.items():
        name, initial, physics, target = _RUNS[peer]
        own = _in_scratch(partial(simulators.own, reference_settings((folder / initial).absolute()) | physics))
        report.at_least(f"{name}: {own:.0f} CPU s against {seconds:,.0f} s", seconds / own, target, "×")


def _in_scratch(run: Callable[[Path], float]) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        return run(Path(scratch))
