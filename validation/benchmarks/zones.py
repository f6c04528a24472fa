"""The zone models beside VICE, and as whole processes."""

import math
import tempfile
import warnings
from importlib.util import find_spec

import numpy as np

import gce
from validation.benchmarks.timing import cpu_seconds, whole_process
from validation.report import Report

_ELEMENTS = ("he", "c", "n", "o", "ne", "mg", "si", "s", "ca", "fe")


def vice_box(steps: int, rings: int = 0, elements: tuple[str, ...] = _ELEMENTS) -> float:
    """CPU seconds of VICE's closed box, or of that many rings without migration."""
    import vice

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        model = vice.multizone(name=f"{folder}/disk", n_zones=rings) if rings else vice.singlezone(name=f"{folder}/box")
        for zone in model.zones if rings else [model]:
            zone.elements, zone.dt, zone.eta, zone.tau_star, zone.func = elements, 13.8 / steps, 0, 10.0, lambda t: 0.0
        return cpu_seconds(lambda: model.run(np.linspace(0, 13.8, steps + 1), overwrite=True))


def check(report: Report) -> None:
    def box(**settings: object) -> float:
        return cpu_seconds(lambda: gce.closed_box(None, **settings).history, 8)

    seconds = {steps: box(method="continuous", steps=steps) for steps in (1000, 10_000, 100_000)}
    report.at_most(
        "Continuum, 100,000 steps over 10,000 (n log n would be 12.5)",
        seconds[100_000] / seconds[10_000],
        10 * math.log(1e5, 1e4),
        "×",
    )
    if find_spec("vice"):
        peer = {1000: min(vice_box(1000) for _ in range(3)), 10_000: vice_box(10_000)}
        rings = cpu_seconds(lambda: gce.multizone(method="continuous").rings, 5)
        for what, own, theirs, target in (
            ("Continuum closed box, 1,000 steps", seconds[1000], peer[1000], 30),
            ("Continuum closed box, 10,000 steps", seconds[10_000], peer[10_000], 300),
            ("10,000 particles and their continuum, 10,000 steps", box(), peer[10_000], 50),
            ("16 rings in the continuum, 1,000 steps", rings, vice_box(1000, rings=16), 100),
        ):
            report.at_least(f"{what}: {1e3 * own:.3g} ms against VICE's {theirs:.3g} s", theirs / own, target, "×")
    else:
        report.skip("The comparison with VICE", "VICE 1.3.1")

    report.at_most(
        "`gce closed-box --n 1000000`: peak memory", whole_process("closed-box --n 1000000").gigabytes, 1, "GB"
    )
    disk = whole_process("multizone --compare molla2005", 2)
    report.at_most("`gce multizone --compare molla2005`", disk.seconds, 10, "s")
    report.at_most("Its peak memory", disk.gigabytes, 1, "GB")
