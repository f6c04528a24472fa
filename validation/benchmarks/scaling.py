"""How the cost of `cosmo` follows the threads, their back end and the particles, from the ends of finished runs."""

import math
from pathlib import Path

import gce
from gce.cosmo.integrator import Integrator
from gce.cosmo.state import UPDATES
from gce.inputs.simulation import physics_of
from gce.io.checkpoints import load_checkpoint
from gce.settings.cosmo import CosmoSettings
from validation.benchmarks.timing import wall_seconds
from validation.report import Report

_ROUNDS = 9  # on a shared host, one step's time varies by a fifth from round to round
_TEAMS = ((1, "pool"), (2, "openmp"), (2, "pool"))


class _Step:
    """The same global step, again and again."""

    def __init__(self, run: Path) -> None:
        settings = CosmoSettings.parse(gce.load(run).settings)
        if not (loaded := load_checkpoint(run)):
            raise FileNotFoundError(f"{run} has no checkpoint")
        state = self._state = loaded[0]
        self.particles, self._physics = len(state.bodies.mass), physics_of(settings, state, 1.0)
        self.name = f"{self.particles:,} particles at z = {abs(math.expm1(-state.moment)):.2g}"
        self.seconds, self.updates = dict.fromkeys(_TEAMS, math.inf), 0

    def time(self, team: tuple[int, str]) -> None:
        gce.set_threads(*team)
        integrator, state = Integrator(self._physics, self.particles), self._state
        end = integrator.next_moment(state, state.moment + 1)
        reached = []
        seconds = wall_seconds(lambda: reached.append(integrator.advance(state, end, lambda _: None)))
        self.seconds[team] = min(self.seconds[team], seconds)
        self.updates = int(reached[0].tallies[UPDATES] - state.tallies[UPDATES])
        gce.set_threads(None)


def check(report: Report) -> None:
    if not {"run", "coarse_run"} <= report.paths.keys():
        report.skip("Threads and the cost of an update", "--run and --coarse-run")
        return
    fine, coarse = steps = [_Step(report.paths[name]) for name in ("run", "coarse_run")]
    coarse.time(_TEAMS[0])  # loads the kernels
    # Taking turns spreads a shared host's slow spells over them all.
    for _ in range(_ROUNDS):
        for step in steps:
            for team in _TEAMS:
                step.time(team)
    for step in steps:
        one, two, pool = step.seconds.values()
        report.at_least(f"{step.name}: one thread ({one:.3g} s) over two ({two:.3g} s)", one / two, 1.7, "×")
        report.at_most(f"OpenMP's time over the pool's ({pool:.3g} s)", two / pool, 1.1, "×")
    larger, smaller = (1e6 * step.seconds[_TEAMS[0]] / step.updates for step in steps)
    allowed = math.log(fine.particles) / math.log(coarse.particles)
    what = f"Cost of an update on one thread, {larger:.3g} µs over {smaller:.3g} µs, against the growth of log N"
    report.at_most(what, larger / smaller, allowed, "×")
