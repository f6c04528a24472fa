"""The future ejecta of all the stars in a well-mixed zone.

Summing over every past population at every step costs steps². Instead populations book their future ahead:
exact amounts between ages that lie further apart as they grow old, at a constant rate in between. Reading
that back takes one addition a step.
"""

from typing import NamedTuple

import numpy as np

from gce.arrays import Floats, Ints
from gce.machine.compiled import inlined, leaf
from gce.stars.response import N_COUNTS


class Schedule(NamedTuple):
    time: Floats  # edges of the steps
    lumps: Floats  # [step, output]: what is due within one step
    rate_changes: Floats  # [step, output]
    rate: Floats
    returning: Ints  # particles that turn back into gas, by step
    born: Floats  # [step, species]: the composition of the stars formed
    surviving: Floats  # their mass at the end of the run
    produced: Floats  # the net yields of all stars by the end of the run
    waiting: Floats  # yields that are due, but that the gas could not take yet
    work: Floats  # scratch: three rows of outputs


def empty_schedule(time: Floats, width: int, *rings: int) -> Schedule:
    """For compositions of `width` entries. With a number of rings, a stack of them for `schedule_of`."""
    steps, outputs = len(time) - 1, width + N_COUNTS
    return Schedule(
        time=time,
        lumps=np.zeros((*rings, steps, outputs)),
        rate_changes=np.zeros((*rings, steps + 1, outputs)),
        rate=np.zeros((*rings, outputs)),
        returning=np.zeros(steps, np.int64),
        born=np.zeros((*rings, steps, width)),
        surviving=np.zeros((*rings, steps)),
        produced=np.zeros((*rings, width)),
        waiting=np.zeros((*rings, width)),
        work=np.zeros((3, outputs)),
    )


@inlined
def schedule_of(stack: Schedule, ring: int) -> Schedule:
    return Schedule(
        stack.time, stack.lumps[ring], stack.rate_changes[ring], stack.rate[ring], stack.returning, stack.born[ring],
        stack.surviving[ring], stack.produced[ring], stack.waiting[ring], stack.work,
    )  # fmt: skip


@inlined
def book(schedule: Schedule, start: int, end: int, amounts: Floats) -> None:
    """Release `amounts` evenly between two edges."""
    if end == start + 1:
        for i in range(len(amounts)):
            schedule.lumps[start, i] += amounts[i]
        return
    per_time = 1.0 / (schedule.time[end] - schedule.time[start])
    for i in range(len(amounts)):
        schedule.rate_changes[start, i] += amounts[i] * per_time
        schedule.rate_changes[end, i] -= amounts[i] * per_time


@leaf
def collect(schedule: Schedule, step: int, due: Floats) -> None:
    """What is due in this step. Call it once for each step, in order."""
    duration = schedule.time[step + 1] - schedule.time[step]
    for i in range(len(due)):
        schedule.rate[i] += schedule.rate_changes[step, i]
        due[i] = schedule.lumps[step, i] + schedule.rate[i] * duration
