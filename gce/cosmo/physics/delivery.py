"""How the yields that wait on a particle enter the gas: all into the nearest particle, or shared around."""

import math

import numpy as np

from gce.arrays import Array, Floats
from gce.chemistry.ejecta import deliver
from gce.cosmo.background import Clock
from gce.cosmo.kicks import place_of
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import WIND, Baryons, Bodies
from gce.dynamics.neighbours import CANDIDATES, Vector, nearest, within
from gce.dynamics.tree import Tree
from gce.machine.compiled import inlined, kernel, leaf
from gce.machine.primitives import job
from gce.machine.teamwork import Team, share_out

GIVER_GRAIN = 32
_ITSELF = -2  # in place of the nearest slot, for gas


@kernel
def hand_over(
    tree: Tree, bodies: Bodies, baryons: Baryons, smoothing: Floats, clock: Clock, tick: int, givers: Array,
    is_shared: bool, team: Team,
) -> None:  # fmt: skip
    """Give the waiting yields of stars and winds to the gas; gas takes its own. What cannot be taken waits on."""
    slots, work = np.empty(len(givers), np.int32), np.empty((3, baryons.composition.shape[1]))
    share_out(team, job(_find_nearest, (tree, bodies, clock, tick, givers, slots, team)), len(givers), GIVER_GRAIN)
    takers, shares = team.ints[0, CANDIDATES], team.floats[0, 0]
    for row in range(len(givers)):
        giver, slot, count = givers[row], slots[row], 0
        if slot == -1:
            continue
        if is_shared and bodies.kind[giver] != GAS:
            closest = giver if slot == _ITSELF else tree.order[slot]
            place, theirs = place_of(bodies, clock, tick, giver), place_of(bodies, clock, tick, closest)
            count = _share_around(tree, place, theirs, smoothing[closest], team.ints[0], shares)
        if not count:
            takers[0], shares[0], count = giver if slot == _ITSELF else tree.order[slot], 1.0, 1
        _give(bodies, baryons, giver, takers[:count], shares[:count], work)
        if bodies.kind[giver] != STAR:
            baryons.due[giver] = 0.0 if baryons.waiting[giver].any() else np.inf


@leaf
def _find_nearest(
    first: int, end: int, thread: int, tree: Tree, bodies: Bodies, clock: Clock, tick: int, givers: Array,
    slots: Array, team: Team,
) -> None:  # fmt: skip
    for row in range(first, end):
        giver, slots[row] = givers[row], _ITSELF
        if bodies.kind[giver] == STAR or bodies.kind[giver] == WIND:
            slots[row] = nearest(tree, place_of(bodies, clock, tick, giver), team.ints[thread], team.floats[thread, 0])


@leaf
def _share_around(tree: Tree, place: Vector, closest: Vector, smoothing: float, ints: Array, shares: Array) -> int:
    """List the takers in `ints[CANDIDATES]`, with shares ∝ m (1 - r²/R²)³, and return their number.

    R² = h² + d², for the nearest gas particle's smoothing length and distance, so that far from all gas it is the
    near edge that takes them.
    """
    squared = smoothing**2
    for axis in range(3):
        apart = (place[axis] - closest[axis]) / tree.unit[axis]
        squared += ((apart - 2.0**32 * np.rint(apart / 2.0**32)) * tree.unit[axis]) ** 2
    count = 0
    for entry in range(within(tree, place, math.sqrt(squared), ints, shares)):
        slot = ints[CANDIDATES, entry]
        shares[count], ints[CANDIDATES, count] = (
            tree.weight[slot] * (1.0 - shares[entry] / squared) ** 3,
            tree.order[slot],
        )
        count += shares[count] > 0.0
    return count


@inlined
def _give(bodies: Bodies, baryons: Baryons, giver: int, takers: Array, shares: Array, work: Floats) -> None:
    waiting, offered, refused, left, whole = baryons.waiting[giver], work[0], work[1], work[2], 0.0
    for share in shares:
        whole += share
    left[:] = 0.0
    for entry in range(len(takers)):
        ratio = bodies.mass[giver] / bodies.mass[takers[entry]]
        part = ratio * (shares[entry] / whole)
        for i in range(len(waiting)):
            offered[i], refused[i] = part * waiting[i], 0.0
        deliver(baryons.composition[takers[entry]], offered, refused)
        for i in range(len(waiting)):
            left[i] += refused[i] / ratio
    for i in range(len(waiting)):
        waiting[i] = left[i]
