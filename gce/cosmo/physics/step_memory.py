"""Steps of stars and dark matter that lengthen only slowly.

Leapfrog keeps an orbit's energy only while its step stays the same. In a bulge, whose softened centre pulls on
nothing, √(2ηε/|g|) changes several times in each orbit, and every change heats it.
"""

import numpy as np

from gce.cosmo.background import TICKS
from gce.cosmo.snapshot import DARK, STAR
from gce.cosmo.step import Moment, Piece


class StepMemory(Piece):
    """It comes before gravity, which sets the steps anew."""

    def predict(self, now: Moment) -> None:
        step, bodies, memory = self.step, self.step.state.bodies, self.step.physics.step_memory
        if memory:
            kinds = bodies.kind[step.listed]
            self._rows = step.listed[(kinds == STAR) | (kinds == DARK)]
            gyr_per_tick = (np.polyval(step.clock.time, 1.0) - step.clock.time[-1]) / TICKS
            elapsed = (now.tick - bodies.begin[self._rows]) * gyr_per_tick
            self._longest = bodies.wanted[self._rows] * (1 + elapsed / memory)

    def update(self, now: Moment) -> None:
        if self.step.physics.step_memory:
            wanted = self.step.state.bodies.wanted
            wanted[self._rows] = np.minimum(wanted[self._rows], self._longest)
            self.step.timed("kicks")
