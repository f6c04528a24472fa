"""Run by `ranks.py`, alone or under mpiexec: part of one global step after the end of a run, timed and counted."""

import json
import math
import sys
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import gce
from gce.cosmo.integrator import Integrator
from gce.cosmo.step import Piece, Step
from gce.inputs.simulation import physics_of
from gce.io.checkpoints import load_checkpoint
from gce.machine.launchers import launched_ranks
from gce.machine.ranks import Traffic
from gce.settings.cosmo import CosmoSettings

_INSTANT = 1e-7  # in ln a: a step that loads the kernels and counts each particle's work


class _Enough(Exception):
    pass


class _Counting(Integrator):
    rows: list[list[float]]  # by substep: the pair tests of gravity and of gas, the updates, and the seconds

    def _substep(self, step: Step, pieces: list[Piece], tick: int) -> None:
        before, began = {tree: tree.work for tree in step.trees.values()}, time.perf_counter()
        super()._substep(step, pieces, tick)
        trees = (step.trees.get(name) for name in ("masses", "gas"))
        tests = [tree.work - before.get(tree, 0) if tree else 0 for tree in trees]
        self.rows.append([*tests, len(step.listed), time.perf_counter() - began])


def measured(run: Path, share: float, rounds: int, threads: int) -> dict[str, Any] | None:
    gce.set_threads(threads)
    ranks = launched_ranks()
    loaded = load_checkpoint(run, ranks)
    assert loaded is not None
    physics = physics_of(CosmoSettings.parse(gce.load(run).settings), loaded[0], 1.0)
    integrator, seconds = _Counting(physics, len(loaded[0].bodies.mass)), math.inf
    integrator.rows = []
    state = integrator.advance(loaded[0], loaded[0].moment + _INSTANT, lambda _: None, takes_over=True)
    end = integrator.next_moment(state, state.moment + 1)

    def watch(done: float) -> None:
        if share <= done < 1:
            raise _Enough

    for _ in range(rounds):
        integrator.rows, ranks.traffic, began = [], Traffic(), time.perf_counter()
        with suppress(_Enough):
            integrator.advance(state, end, watch)
        seconds, traffic = min(seconds, time.perf_counter() - began), asdict(ranks.traffic)
    rows, sent = ranks.gathered(np.array(integrator.rows)), ranks.collected(traffic)
    counts = {
        "seconds": seconds,
        "particles": int(ranks.sum(len(state.bodies.mass))),
        "substeps": rows.shape[1],
        "updates": rows[:, :, 2].sum(),
        "tests": rows[:, :, :2].sum(),
        "imbalance": rows[:, :, :2].max(axis=0).sum() / rows[:, :, :2].mean(axis=0).sum(),
        "shortest": rows[0, :, 3].min(),
    }
    return (
        counts | {name: max(one[name] for one in sent) for name in traffic if name != "seconds"}
        if ranks.is_first
        else None
    )


if __name__ == "__main__" and (found := measured(Path(sys.argv[1]), float(sys.argv[2]), *map(int, sys.argv[3:]))):
    print(json.dumps(found))
