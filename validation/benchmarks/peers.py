"""Whole simulations beside GADGET-4 and SWIFT, each a whole process on one core."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from validation import experiments
from validation.benchmarks import simulators
from validation.benchmarks.timing import wall_seconds
from validation.checks.simulations import reference_settings
from validation.launching import mpiexec
from validation.report import Report

# By the option that gives the peer's binary: the run, its initial file, gce's physics, and the target.
_RUNS: dict[str, tuple[str, str, dict[str, Any], float]] = {
    "swift": ("Adiabatic gas, against SWIFT", "ic_gas32.hdf5", experiments.ADIABATIC, 4),
    "gadget_stars": ("Cooling and star formation, against GADGET-4", "ic_gas32.hdf5", {}, 5),
}


def dark_matter(report: Report) -> None:
    """Also on two ranks, which needs a GADGET-4 built with the MPI of `mpiexec`."""
    if "gadget" not in report.paths:
        report.skip("Dark matter, against GADGET-4", "--gadget")
    elif initial := report.reference("cosmo/ic_dm32.hdf5", "Dark matter, against GADGET-4"):
        _in_scratch(partial(simulators.own, experiments.TINY_BOX, launcher=mpiexec(2)))  # compiles
        codes: dict[str, Callable[..., float]] = {
            "GADGET-4": partial(simulators.gadget, report.paths["gadget"], initial),
            "gce": partial(simulators.own, reference_settings(initial.absolute())),
        }
        seconds = {name: _in_scratch(run) for name, run in codes.items()}
        what = f"Dark matter, against GADGET-4: {seconds['gce']:.0f} CPU s against {seconds['GADGET-4']:,.0f} s"
        report.at_least(what, seconds["GADGET-4"] / seconds["gce"], 25, "×")
        for name, run in codes.items():
            two = wall_seconds(partial(_in_scratch, partial(run, launcher=mpiexec(2))))
            report.note(
                f"The same run of {name}: one rank over two ({two:.0f} s on the clock)", seconds[name] / two, "×"
            )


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
