"""How the yields that wait on a particle enter the gas: all into the nearest particle, or shared around.

Shares are ∝ m (1 - r²/R²)³. R² = h² + d², for the nearest gas particle's smoothing length and distance, so that far
from all gas it is the near edge that takes them.
"""

import math

import numpy as np

from gce.arrays import Array, Floats
from gce.chemistry.ejecta import deliver
from gce.cosmo.physics.hosts import PARTICLE, RANK, SPREAD, hosts_of
from gce.cosmo.snapshot import GAS, STAR
from gce.cosmo.state import WIND
from gce.cosmo.step import Step
from gce.dynamics.neighbours import CANDIDATES, within
from gce.dynamics.outlines import Outlines
from gce.dynamics.tree import Tree
from gce.machine.compiled import kernel, leaf
from gce.machine.teamwork import Team

# The columns of a gift: the giver's place, R² (0 if it is not shared), the nearest gas (-1 if elsewhere) and its mass.
_SPREAD, _HOST, _MASS = 3, 4, 5


def hand_over(step: Step, tick: int, givers: Array) -> None:
    """Give the waiting yields of stars and winds to the gas; gas takes its own. What cannot be taken waits on."""
    bodies, baryons, gas = step.state.bodies, step.state.baryons, step.trees["gas"]
    kinds, places, offers = bodies.kind[givers], step.positions(tick, givers), baryons.waiting[givers]
    is_star = kinds == STAR
    hosts = hosts_of(step, tick, places, np.where(is_star | (kinds == WIND), np.int32(-1), givers))
    gifts = np.empty((len(givers), _MASS + 1))
    gifts[:, :3], gifts[:, _HOST], gifts[:, _MASS] = places, hosts[:, PARTICLE], bodies.mass[givers]
    gifts[:, _SPREAD] = hosts[:, SPREAD] * (kinds != GAS) if step.physics.shares_ejecta else 0.0
    left = _give_elsewhere(step, gas.outlines, gifts, hosts[:, RANK].astype(int), offers) if gas.outlines else 0.0
    if len(givers):
        _give(gas.tree, bodies.mass, baryons.composition, gifts, offers, step.team)
        baryons.waiting[givers] = offers = offers + left
        if not is_star.all():
            baryons.due[givers[~is_star]] = np.where(offers[~is_star].any(axis=1), 0.0, np.inf)


def _give_elsewhere(step: Step, outlines: Outlines, gifts: Floats, homes: Array, offers: Floats) -> Floats:
    """Take out of `offers` what falls to other ranks, and return what they refuse. `homes` are the hosts' ranks."""
    tree, state, team = step.trees["gas"].tree, step.state, step.team
    reached = outlines.reached_by(
        gifts[:, :3].copy(), np.where(gifts[:, _SPREAD] > 0, np.sqrt(gifts[:, _SPREAD]), -1.0)
    )
    is_away = homes != state.ranks.number
    reached[homes[is_away], is_away] = True
    errand, refused = outlines.errand(reached), np.zeros(offers.shape)
    leaving = gifts[errand.rows]
    leaving[homes[errand.rows] != errand.ranks, _HOST], gifts[is_away, _HOST] = -1, -1
    arrived, (shared, which) = errand.post.send(leaving), np.unique(errand.rows, return_inverse=True)
    if not len(arrived) and not len(shared):
        return refused
    own, theirs = _weights(tree, gifts[shared], team), errand.post.reply(_weights(tree, arrived, team))
    whole = own + np.bincount(which, theirs, len(shared))
    taken = errand.post.send(offers[errand.rows] * (theirs / whole[which])[:, None])
    offers[shared] *= (own / whole)[:, None]
    _give(tree, state.bodies.mass, state.baryons.composition, arrived, taken, team)
    np.add.at(refused, errand.rows, errand.post.reply(taken))
    return refused


@leaf
def _find_takers(tree: Tree, gift: Floats, ints: Array, shares: Array) -> tuple[int, float]:
    """List them in `ints[CANDIDATES]`. Return their number, and the sum of their `shares`."""
    count, whole, spread = 0, 0.0, gift[_SPREAD]
    for entry in range(within(tree, (gift[0], gift[1], gift[2]), math.sqrt(spread), ints, shares) if spread else 0):
        slot = ints[CANDIDATES, entry]
        shares[count], ints[CANDIDATES, count] = (
            tree.weight[slot] * (1.0 - shares[entry] / spread) ** 3,
            tree.order[slot],
        )
        if shares[count] > 0.0:
            count, whole = count + 1, whole + shares[count]
    if not count and gift[_HOST] >= 0:
        ints[CANDIDATES, 0], shares[0], count, whole = int(gift[_HOST]), 1.0, 1, 1.0
    return count, whole


@kernel
def _weights(tree: Tree, gifts: Floats, team: Team) -> Floats:
    weights = np.empty(len(gifts))
    for row in range(len(gifts)):
        weights[row] = _find_takers(tree, gifts[row], team.ints[0], team.floats[0, 0])[1]
    return weights


@kernel
def _give(tree: Tree, masses: Floats, compositions: Floats, gifts: Floats, offers: Floats, team: Team) -> None:
    """`offers` are fractions of the givers' masses, and become what is refused."""
    takers, shares, work = team.ints[0, CANDIDATES], team.floats[0, 0], np.empty((3, offers.shape[1]))
    offered, refused, left = work[0], work[1], work[2]
    for row in range(len(gifts)):
        (count, whole), offer = _find_takers(tree, gifts[row], team.ints[0], shares), offers[row]
        left[:] = 0.0
        for entry in range(count):
            ratio = gifts[row, _MASS] / masses[takers[entry]]
            part = ratio * (shares[entry] / whole)
            for i in range(len(offer)):
                offered[i], refused[i] = part * offer[i], 0.0
            deliver(compositions[takers[entry]], offered, refused)
            for i in range(len(offer)):
                left[i] += refused[i] / ratio
        for i in range(len(offer) if count else 0):
            offer[i] = left[i]
