"""`cosmo` on several MPI ranks of this host: speed, memory, and a projection from what is counted on many."""

import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

from validation.benchmarks.timing import whole_process
from validation.experiments import TINY_BOX
from validation.launching import mpiexec, simulate_on
from validation.report import SCRATCH, Report

_BOX = "[initial_conditions]\nn = {}\n[output]\nredshifts = [18.5]\n"
_COUNTED = (2, 8, 32)
_COUNTED_SHARE = 0.125  # of a global step
# The projection's box, and its cluster.
_PARTICLES, _NODES = 2 * 512**3, (16, 32, 64, 128, 256)
_RANKS_PER_NODE, _THREADS, _THREAD_EFFICIENCY = 4, 16, 0.8
_LATENCY, _BANDWIDTH = 2e-6, 12.5e9 / _RANKS_PER_NODE  # seconds, and bytes a second
_OUTLINE_BYTES = 3 * 4 * 1024  # from each rank in a substep


def speed(report: Report) -> None:
    if "run" not in report.paths:
        report.skip("Two ranks against one", "--run")
        return
    # Taking turns spreads a shared host's slow spells over them all.
    teams = ((1, 1), (2, 1), (1, 2))
    steps = [[_step(report.paths["run"], ranks, 1.0, 1, threads) for ranks, threads in teams] for _ in range(3)]
    one, two, threaded = (min(step["seconds"] for step in same) for same in zip(*steps, strict=True))
    what = f"A step of {steps[0][0]['particles']:,} particles: one rank ({one:.3g} s) over two ({two:.3g} s)"
    report.at_least(what, one / two, 1.6, "×")
    report.note(f"The same over two threads of one rank ({threaded:.3g} s)", one / threaded, "×")


def memory(report: Report) -> None:
    simulate_on(2, TINY_BOX | {"out": SCRATCH / "tiny", "force": True})  # compiles
    one, each = (
        whole_process("cosmo config.toml --no-plot", config=_BOX.format(128), launcher=launcher).gigabytes
        for launcher in ((), mpiexec(8))
    )
    what = f"Three steps of 2 × 128³, with a snapshot and checkpoints: {one:.3g} GB at the peak, for each particle"
    report.at_most(what, 1e9 * one / (2 * 128**3), 600, "bytes")
    report.at_most(f"The largest of 8 ranks ({each:.3g} GB) over that", each / one, 1 / 3, "×")


def projection(report: Report) -> None:
    if "run" not in report.paths:
        report.skip("Counts on many ranks", "--run")
        return
    alone = _step(report.paths["run"], 1, _COUNTED_SHARE, 2)
    steps = [_step(report.paths["run"], count, _COUNTED_SHARE, 1) for count in _COUNTED]
    for count, step in zip(_COUNTED, steps, strict=True):
        step["extra"], step["per_update"] = step["tests"] / alone["tests"], step["bytes"] * count / step["updates"]
        sent = (
            f"{step['messages'] / step['substeps']:.0f} messages and {step['meetings'] / step['substeps']:.0f} meetings"
        )
        work = f"{step['per_update']:.0f} bytes an update; {step['extra']:.2f}× the pair tests"
        report.note(f"Counted on {count} ranks", f"{sent} a substep; {work}; imbalance {step['imbalance']:.2f}")
    for nodes in _NODES:
        ideal, seconds = (time / _COUNTED_SHARE for time in _projected(nodes * _RANKS_PER_NODE, alone, steps))
        what = f"Projected, not measured: a step of 2 × 512³ on {nodes} nodes"
        report.note(what, f"{seconds:.2g} s, at {ideal / seconds:.0%} of perfect scaling")


def _projected(ranks: int, alone: dict[str, Any], steps: list[dict[str, Any]]) -> tuple[float, float]:
    """Seconds with perfect scaling, and as projected. The counts are those of the smallest domains."""
    larger, worst = _PARTICLES / alone["particles"], steps[-1]
    ideal = alone["seconds"] * larger / (ranks * _THREADS)
    work = ideal / _THREAD_EFFICIENCY * worst["extra"] * worst["imbalance"]
    waits = _LATENCY * (worst["messages"] + worst["meetings"] * math.log2(ranks))
    sent = worst["per_update"] * alone["updates"] * larger / ranks + alone["substeps"] * _OUTLINE_BYTES * ranks
    return ideal, work + waits + sent / _BANDWIDTH + alone["substeps"] * steps[0]["shortest"]


def _step(run: Path, ranks: int, share: float, rounds: int, threads: int = 1) -> dict[str, Any]:
    script = [
        sys.executable,
        "-P",
        Path(__file__).with_name("rank_step.py").as_posix(),
        f"{run}",
        f"{share}",
        f"{rounds}",
        f"{threads}",
    ]
    done = subprocess.run([*(mpiexec(ranks) if ranks > 1 else ()), *script], check=True, stdout=subprocess.PIPE)
    return dict(json.loads(done.stdout))
