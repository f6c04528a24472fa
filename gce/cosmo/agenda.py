"""Whose steps end next, found without looking at the particles that have not changed."""

from typing import NamedTuple

import numpy as np

from gce.arrays import Array
from gce.cosmo.background import TICKS
from gce.machine.compiled import leaf
from gce.machine.primitives import job
from gce.machine.teamwork import Team, share_out

_BLOCK, _GRAIN = 64, 256  # particles in a block, and blocks in a task


class Agenda(NamedTuple):
    active: Array  # by particle
    listed: Array  # starts with the active particles, in order
    soonest: Array  # by block: the first tick at which one of its steps ends
    counts: Array  # by block: how many end then
    starts: Array  # by block: its place in `listed`


def agenda_for(particles: int) -> Agenda:
    blocks = np.zeros((3, -(-particles // _BLOCK)), np.int32)
    return Agenda(np.ones(particles, np.bool_), np.arange(particles, dtype=np.int32), *blocks)


@leaf
def note_change(agenda: Agenda, particle: int) -> None:
    """For a step that has been cut short."""
    agenda.soonest[particle // _BLOCK] = 0


@leaf
def soonest_end(agenda: Agenda, ends: Array, previous: int, team: Team) -> tuple[int, int]:
    """The next tick at which a step ends, and the number that end then."""
    share_out(team, job(_review, (agenda, ends, previous)), len(agenda.soonest), _GRAIN)
    now, count = TICKS, 0
    for tick in agenda.soonest:
        now = min(now, tick)
    for block in range(len(agenda.soonest)):
        agenda.starts[block] = count
        count += agenda.counts[block] * (agenda.soonest[block] == now)
    return now, count


@leaf
def activate(agenda: Agenda, ends: Array, now: int, team: Team) -> None:
    """Flag and list the particles of the tick that `soonest_end` gave."""
    share_out(team, job(_activate, (agenda, ends, now)), len(agenda.soonest), _GRAIN)


@leaf
def _review(first: int, end: int, _: int, agenda: Agenda, ends: Array, previous: int) -> None:
    for block in range(first, end):
        if agenda.soonest[block] <= previous:
            members, soonest, count = slice(block * _BLOCK, (block + 1) * _BLOCK), TICKS, 0
            for tick in ends[members]:
                soonest = min(soonest, tick)
            for tick in ends[members]:
                count += tick == soonest
            agenda.soonest[block], agenda.counts[block], agenda.active[members] = soonest, count, False


@leaf
def _activate(first: int, end: int, _: int, agenda: Agenda, ends: Array, now: int) -> None:
    for block in range(first, end):
        if agenda.soonest[block] == now:
            row, particle = agenda.starts[block], block * _BLOCK
            while row < agenda.starts[block] + agenda.counts[block]:
                agenda.listed[row], agenda.active[particle] = particle, ends[particle] == now
                row, particle = row + (ends[particle] == now), particle + 1
