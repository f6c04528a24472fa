"""The disk with migration beside `vice.multizone`, and as a fit runs it."""

from importlib.util import find_spec

import numpy as np

import gce
from validation import vice_disk
from validation.benchmarks.timing import cpu_seconds, whole_process
from validation.benchmarks.zones import _ELEMENTS as ELEMENTS
from validation.report import Report

_RINGS, _STEPS, _MOCK = 200, 1320, 1_000_000
_VICE_STEPS = (66, 165)
_POPULATIONS = 4  # per ring and step, which makes about a million


def _vice_seconds(elements: tuple[str, ...]) -> float:
    """With all the rings and few steps, and from two such runs as a × steps + b × steps²."""
    steps = np.array(_VICE_STEPS)
    seconds = [vice_disk.run_vice(_RINGS, count, _POPULATIONS, elements)[2] for count in _VICE_STEPS]
    return float(np.polyval(np.polyfit(steps, seconds / steps, 1), _STEPS) * _STEPS)


def check(report: Report) -> None:
    def every_table() -> None:
        settings = vice_disk.own_settings(_RINGS, _STEPS) | {"history": "exponential", "mock": _MOCK}
        list(gce.disk(None, **settings).tables.values())

    own = cpu_seconds(every_table, 3)
    report.at_most("200 rings, 1,320 steps and a million mock stars", own, 5, "s")
    whole = whole_process(f"disk --preset johnson2021 --mock {_MOCK} --no-plot", 2)
    report.note("`gce disk --preset johnson2021 --mock 1000000 --no-plot`, with writing them", whole.seconds, "s")
    report.at_most("Its peak memory", whole.gigabytes, 1, "GB")
    if find_spec("vice"):
        theirs = _vice_seconds(ELEMENTS)
        report.at_least(f"Against VICE's {theirs:,.0f} s for the same ten elements", theirs / own, 1000, "×")
        theirs = _vice_seconds(("o", "fe"))
        report.note(f"Against VICE's {theirs:,.0f} s for O and Fe alone", theirs / own, "×")
    else:
        report.skip("The comparison with VICE", "VICE 1.3.1")
    coarse = cpu_seconds(lambda: gce.disk(rings={"count": 20}, steps=66), 20)
    report.at_most("The disk of a fit: 20 rings and 66 steps", 1e3 * coarse, 30, "ms")
    few, many = (cpu_seconds(lambda n=n: gce.disk(rings={"count": 40}, steps=n), 3) for n in (1320, 13_200))  # type: ignore[misc]
    report.at_most("13,200 steps over 1,320 (n log n would be 13.2)", many / few, 13.2, "×")
