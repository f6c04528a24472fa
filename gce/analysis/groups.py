"""Friends-of-friends groups."""

import numpy as np
from numba import int64
from scipy.spatial import cKDTree

from gce.arrays import Array, Floats
from gce.dynamics.fitting import fitted_tree
from gce.dynamics.neighbours import CHOSEN, GROUP_SIZE, MEMBERS, choose, collect, list_members, search_around
from gce.dynamics.tree import Tree
from gce.machine.compiled import leaf
from gce.machine.teamwork import team_for


def friends_of_friends(positions: Floats, box: Floats | None, length: float) -> Array:
    """Each particle's group, numbered from the largest down."""
    count, team = len(positions), team_for(len(positions))
    tree, roots = fitted_tree(positions, box, np.ones(count), np.zeros(count), GROUP_SIZE, team), np.arange(count)
    _link(tree, float(length), np.ones(count, np.bool_), roots, team.ints[0], team.floats[0])
    labels = np.empty(count, np.int64)
    labels[tree.order] = np.argsort(np.argsort(-np.bincount(roots), kind="stable"))[roots]
    return labels


@leaf
def _root(parents: Array, slot: int) -> int:
    while parents[slot] != slot:
        parents[slot] = parents[parents[slot]]
        slot = parents[slot]
    return slot


@leaf
def _link(tree: Tree, length: float, everyone: Array, parents: Array, ints: Array, floats: Array) -> None:
    """Union-find over slots; `parents` ends up holding each slot's root."""
    for group in range(len(tree.groups) - 1):
        members = ints[MEMBERS, : list_members(tree, group, everyone, ints)]
        search = search_around(tree, members, length, False)
        candidates = collect(tree, search, ints, floats)
        for slot in members:
            own = _root(parents, int64(slot))
            for other in ints[CHOSEN, : choose(tree, search, slot, length, candidates, ints, floats)]:
                theirs = _root(parents, int64(other))
                parents[max(own, theirs)] = min(own, theirs)
                own = min(own, theirs)
    for slot in range(len(parents)):
        parents[slot] = _root(parents, slot)


def members_of(labels: Array, count: int) -> list[Array]:
    """The rows of each of the first `count` groups."""
    ends = np.cumsum(np.bincount(labels, minlength=count)[:count])
    return np.split(np.argsort(labels, kind="stable"), ends)[:count]


def haloes(dark: Floats, others: Floats, box: Floats | None, length: float) -> tuple[Array, Array]:
    """Groups of dark matter, and of `others`, each of which joins its nearest dark particle."""
    labels = friends_of_friends(dark, box, length)
    return labels, labels[cKDTree(dark, boxsize=box).query(others)[1]] if len(others) else np.zeros(0, int)
