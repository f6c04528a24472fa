"""Moving a team from OpenMP to the pool once other programs want its cores.

OpenMP waits for every thread at the end of each loop, so one that has lost its core holds up all the short ones.
"""

import sys
import time

import numpy as np

from gce.machine.teamwork import Team, move_to_pool, threading_of
from gce.machine.threads import chosen_threading

if sys.platform != "win32":
    import resource

_GLANCE = 0.25  # seconds between looks
# Busy means that at this many looks in a row, threads were interrupted so often a second and lacked so many cores.
_LOOKS, _INTERRUPTIONS, _MISSING_CORES = 3, 40.0, 0.25


class Courtesy:
    """It leaves alone a team whose user chose OpenMP."""

    def __init__(self, team: Team) -> None:
        self._team, self._before, self._busy, self.threading = team, _readings(), 0, threading_of(team)

    def look(self) -> None:
        """Call this often, between loops."""
        if self.threading != "openmp" or chosen_threading() != "auto" or time.monotonic() - self._before[0] < _GLANCE:
            return
        before, self._before = self._before, _readings()
        elapsed, used, interruptions = np.subtract(self._before, before)
        is_short = len(self._team.ints) - used / elapsed > _MISSING_CORES
        self._busy = self._busy + 1 if is_short and interruptions > _INTERRUPTIONS * elapsed else 0
        if self._busy == _LOOKS:
            move_to_pool(self._team)
            self.threading = "openmp, then pool"


def _readings() -> tuple[float, float, int]:
    """The clock, the process's CPU time, and how often the system has taken a core from it."""
    interruptions = resource.getrusage(resource.RUSAGE_SELF).ru_nivcsw if sys.platform != "win32" else 0
    return time.monotonic(), time.process_time(), interruptions
