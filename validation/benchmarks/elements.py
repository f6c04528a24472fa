"""The cost of following elements: beside VICE with all of its own, beside none, and in a cosmological run."""

import tempfile
import warnings
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import gce
from validation.benchmarks.timing import cpu_seconds
from validation.benchmarks.zones import vice_box
from validation.experiments import TINY_BOX
from validation.report import Report

_TEN = ["Na", "Al", "Ti", "Cr", "Mn", "Ni", "Zn", "Sr", "Ba", "Eu"]


def check(report: Report) -> None:
    with warnings.catch_warnings(action="ignore", category=gce.GceWarning):
        _closed_box(report)
        _cosmo(report)


def _closed_box(report: Report) -> None:
    def box(elements: str | tuple[()]) -> None:
        _ = gce.closed_box(yields="milky-way", method="continuous", steps=1000, elements=elements).history

    # In turns, so that a slow spell of the host falls on both.
    none, every = np.min([[cpu_seconds(partial(box, names)) for names in ((), "all")] for _ in range(20)], 0)
    what = f"Closed box of 1,000 steps, all elements ({1e3 * every:.3g} ms)"
    report.at_most(f"{what} over none ({1e3 * none:.3g} ms)", every / none, 4, "×")
    if not find_spec("vice"):
        report.skip("The comparison with VICE", "VICE 1.3.1")
        return
    import vice

    known = tuple(vice.elements.recognized)
    theirs = min(vice_box(1000, elements=known) for _ in range(3))
    report.at_least(f"The same against VICE's {len(known)} ({theirs:.3g} s)", theirs / every, 100, "×")


def _cosmo(report: Report) -> None:
    def run(box: dict[str, Any], elements: list[str]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            gce.simulate(None, **box, yields="milky-way", elements=elements, out=f"{folder}/run", plot=False)

    gce.set_threads(1)
    run(TINY_BOX, _TEN)
    none, ten = np.min(
        [[cpu_seconds(partial(run, {"preset": "cosmo"}, names)) for names in ([], _TEN)] for _ in range(2)], 0
    )
    gce.set_threads(None)
    what = f"What ten elements add to the `cosmo` preset: {ten:.3g} CPU s against {none:.3g}"
    report.at_most(what, ten / none - 1, 0.1, "%")
