"""The likelihood beside VICE's model, and the whole fit of Gaia-Sausage Enceladus."""

import tempfile
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import gce
from gce.arrays import Floats
from gce.io.toml import toml_value
from validation import dwarfs
from validation.benchmarks.timing import cpu_seconds, whole_process, with_memory_of_children
from validation.report import Report


def _per_call(function: Callable[[Any], Any], centre: Floats, calls: int) -> float:
    """Every call has new values, so that no cache can answer it."""
    random = np.random.default_rng(1)

    def many() -> None:
        for values in centre * (1 + 0.02 * random.standard_normal((calls, len(centre)))):
            function(values)

    return cpu_seconds(many, 5) / calls


def check(report: Report) -> None:
    if not (stars := report.reference("stars", "The fit of GSE")):
        return
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        scratch, base = Path(folder), dwarfs.their_base()
        gse: dict[str, Any] = {"observed": str(dwarfs.gse_without_the_youngest(stars, scratch)), "free": dwarfs.FLAT}
        _likelihoods(report, gse, scratch)
        config = "".join(f"{key} = {toml_value(value)}\n" for key, value in (gse | {"base": base}).items())
        whole, together = with_memory_of_children(lambda: whole_process("fit config.toml --workers 2", config=config))
    report.at_most("`gce fit` of GSE on two workers, to 5,000 effective samples", whole.seconds, 180, "s")
    report.at_most("Its processes' peak memory, summed", together, 1, "GB")
    report.note("That of the largest", whole.gigabytes, "GB")


def _likelihoods(report: Report, gse: dict[str, Any], scratch: Path) -> None:
    base = dwarfs.their_base()
    few, usual = (
        _per_call(gce.log_likelihood("one-zone", base=base | steps, **gse), dwarfs.GSE, 100)
        for steps in ({"steps": dwarfs.FEW_STEPS}, {})
    )
    if find_spec("vice"):
        theirs = cpu_seconds(dwarfs.vice_model(dwarfs.GSE, 500, scratch), 10)
        what = f"GSE's likelihood on {dwarfs.FEW_STEPS} steps, all six settings changed: {1e3 * few:.2f} ms"
        report.at_least(f"{what} against {1e3 * theirs:.0f} ms for VICE's model alone", theirs / few, 30, "×")
        report.note(f"The same on a fit's usual 80 steps: {1e3 * usual:.2f} ms", theirs / usual, "×")
    else:
        report.skip("The comparison with VICE", "VICE 1.3.1")

    tabulated = base | {"yields": "paper", "imf": "broken-power-law"}
    slope = {"imf_slopes.1": {"start": 1.8, "stop": 2.8}}
    likelihood = gce.log_likelihood("one-zone", observed=gse["observed"], base=tabulated, free=slope)
    seconds = _per_call(likelihood, np.array([2.3]), 30)
    report.at_most("With tabulated yields, and the IMF's slope changed", 1e3 * seconds, 5, "ms")

    times = {}
    for count in (1000, 10_000, 100_000):
        survey = {"mock": count, "errors": {"Fe_H": 0.05, "O_Fe": 0.05, "log_age": 0.1}}
        gce.one_zone(None, preset="dwarf", survey=survey).mock.write(path := scratch / f"{count}.fits")
        likelihood = gce.log_likelihood("one-zone", observed=path, base=base, free=dwarfs.FLAT)
        times[count] = _per_call(likelihood, dwarfs.GSE, 3)
    for fewer in (1000, 10_000):
        what = f"Time per star with 100,000 stars ({1e3 * times[100_000]:.0f} ms in all) over that with {fewer:,}"
        report.at_most(what, times[100_000] / times[fewer] * fewer / 100_000, 1.1, "×")
