"""Sweeps of continuum closed boxes of 1,000 steps, as whole processes."""

from importlib.util import find_spec

from validation.benchmarks.timing import Process, whole_process
from validation.benchmarks.zones import vice_box
from validation.report import Report

_CONFIG = """
command = "closed-box"
[base]
method = "continuous"
steps = 1000
[grid]
g1 = {{start = 0.1, stop = 0.9, num = 10}}
tau = {{start = 0.1, stop = 1.0, num = {}}}
"""
_VICE_MODELS = 20


def check(report: Report) -> None:
    def sweep(models: int, workers: int) -> Process:
        return whole_process(f"sweep config.toml --workers {workers} --no-plot", config=_CONFIG.format(models // 10))

    sweep(10, 1)
    thousand, one, two = sweep(1000, 2), sweep(10_000, 1), sweep(10_000, 2)
    if find_spec("vice"):
        # VICE is granted two perfect workers, and no start-up.
        theirs = sum(vice_box(1000) for _ in range(_VICE_MODELS)) * 1000 / _VICE_MODELS / 2
        what = f"1,000 models, two cores: {thousand.seconds:.2g} s against VICE's {theirs:.0f} s"
        report.at_least(what, theirs / thousand.seconds, 30, "×")
    else:
        report.skip("The comparison with VICE", "VICE 1.3.1")
    report.at_least(
        f"10,000 models: two workers ({two.seconds:.3g} s) against one", one.seconds / two.seconds, 1.7, "×"
    )
    report.at_most("Peak memory of any process, 10,000 models over 1,000", two.gigabytes / thousand.gigabytes, 1.1, "×")
