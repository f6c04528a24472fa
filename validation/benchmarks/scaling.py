"""How the cost of `cosmo` follows the threads and the particles, in global steps from evolved snapshots."""

import math
from pathlib import Path

import gce
from gce.cosmo.integrator import Integrator
from gce.cosmo.state import UPDATES
from gce.inputs.initial_conditions import initial_state
from gce.inputs.simulation import physics_of
from gce.settings.cosmo import CosmoSettings
from validation.benchmarks.timing import wall_seconds
from validation.report import Report

_ROUNDS = 3


class _Step:
    """The same global step, again and again."""

    def __init__(self, snapshot: Path) -> None:
        settings = CosmoSettings.parse({"initial_conditions": {"file": snapshot}})
        state = initial_state(settings)
        self.particles, self._physics = len(state.bodies.mass), physics_of(settings, state, 1.0)
        integrator = Integrator(self._physics, self.particles)
        state = integrator.start(state)
        # In the first step every star is due, and it loads the last kernels.
        self._state = integrator.advance(state, integrator.next_moment(state, state.moment + 1), lambda _: None)
        self.name = f"{self.particles:,} particles at z = {abs(math.expm1(-state.moment)):.2g}"
        self.seconds, self.updates = {1: math.inf, 2: math.inf}, 0

    def time(self, threads: int) -> None:
        gce.set_threads(threads)
        integrator, state = Integrator(self._physics, self.particles), self._state
        end = integrator.next_moment(state, state.moment + 1)
        reached = []
        seconds = wall_seconds(lambda: reached.append(integrator.advance(state, end, lambda _: None)))
        self.seconds[threads] = min(self.seconds[threads], seconds)
        self.updates = int(reached[0].tallies[UPDATES] - state.tallies[UPDATES])
        gce.set_threads(None)


def check(report: Report) -> None:
    if not {"snapshot", "coarse_snapshot"} <= report.paths.keys():
        report.skip("Threads and the cost of an update", "--snapshot and --coarse-snapshot, of evolved runs")
        return
    fine, coarse = steps = [_Step(report.paths[name]) for name in ("snapshot", "coarse_snapshot")]
    # Taking turns spreads a shared host's slow spells over all four.
    for _ in range(_ROUNDS):
        for step in steps:
            step.time(1)
            step.time(2)
    for step in steps:
        one, two = step.seconds.values()
        report.at_least(f"{step.name}: one thread ({one:.3g} s) over two ({two:.3g} s)", one / two, 1.7, "×")
    larger, smaller = (1e6 * step.seconds[1] / step.updates for step in steps)
    allowed = math.log(fine.particles) / math.log(coarse.particles)
    what = f"Cost of an update on one thread, {larger:.3g} µs over {smaller:.3g} µs, against the growth of log N"
    report.at_most(what, larger / smaller, allowed, "×")
