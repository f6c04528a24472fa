"""SPH across ranks: groups borrow the records of their neighbours on other ranks, anew for every sum.

A borrowed record takes a row after those of the tree's own slots, and the kernels treat it like any other.
"""

from typing import NamedTuple

import numpy as np

from gce.arrays import Array
from gce.dynamics.neighbours import CANDIDATES, Search, collect
from gce.dynamics.outlines import BOX_REACH, Outlines, unpacked
from gce.dynamics.sph import NOTHING_BORROWED, Borrowed
from gce.dynamics.tree import Tree
from gce.machine.compiled import leaf
from gce.machine.primitives import atomic_add
from gce.machine.ranks import Post
from gce.machine.teamwork import Team, shared_loop

_ENTRIES_PER_BOX = 256  # a first guess


class Loan(NamedTuple):
    post: Post  # sends a row for each slot `lent`, and replies with one for each that is borrowed
    lent: Array


def borrow(tree: Tree, boxes: Array, mutual: bool, outlines: Outlines, team: Team) -> tuple[Borrowed, Loan]:
    """Agree on the other ranks' gas within the reach of each box and, if `mutual`, that which reaches it."""
    ranks, gaps = outlines.ranks, outlines.gaps(boxes, mutual)
    errand = outlines.errand(gaps == 0)
    covered = np.maximum(gaps.min(axis=0), boxes.view(np.float32)[:, BOX_REACH])
    if errand.post.is_empty:
        none = NOTHING_BORROWED._replace(edges=np.zeros(len(boxes) + 2, np.int64), covered=covered)
        return none, Loan(errand.post, none.entries)
    entries, lent, counts, totals = _answer(tree, errand.post.send(boxes[errand.rows]), mutual, errand.post, team)
    counts, coming = errand.post.reply(counts), np.zeros((2, ranks.count), np.int64)
    runs, edges = np.empty((len(counts), 3), np.int64), np.zeros(len(boxes) + 2, np.int64)
    if len(counts):
        _list_runs(errand.rows, errand.ranks, counts, len(tree.order), runs, edges, coming)
    entries = ranks.exchange(entries, totals[0], coming[0])
    return Borrowed(edges, runs, entries, covered), Loan(Post(ranks, totals[1], coming[1]), lent)


def _answer(tree: Tree, boxes: Array, mutual: bool, post: Post, team: Team) -> tuple[Array, Array, Array, Array]:
    """The candidates of all boxes, the slots to lend, and how many of either there are by box and by rank."""
    counts, totals = np.empty((len(boxes), 2), np.int32), np.zeros((2, len(post.received)), np.int64)
    starts, capacity, needed = np.empty(len(boxes), np.int64), 0, _ENTRIES_PER_BOX * len(boxes)
    while capacity < needed:
        capacity, found, used = needed, np.empty(needed, np.int32), np.zeros(1, np.int64)
        _collect_all(team, len(boxes), tree, boxes, mutual, starts, counts, found, used, team)
        needed = int(used[0])
    entries, lent = np.empty(needed, np.int32), np.empty(needed, np.int32)
    if needed:
        lent = lent[: _number(found, starts, post.received, team.ints[0, 0], counts, totals, entries, lent)]
    else:
        counts[:] = 0
    return entries, lent, counts, totals


@shared_loop(4)
def _collect_all(
    first: int, end: int, thread: int, tree: Tree, boxes: Array, mutual: bool, starts: Array, counts: Array,
    found: Array, used: Array, team: Team,
) -> None:  # fmt: skip
    ints = team.ints[thread]
    for row in range(first, end):
        centre, half, reach = unpacked(boxes[row])
        count = collect(tree, Search(centre, half, reach, mutual, reach), ints, team.floats[thread])
        starts[row], counts[row, 0] = atomic_add(used, 0, count), count
        for entry in range(count if starts[row] + count <= len(found) else 0):
            found[starts[row] + entry] = ints[CANDIDATES, entry]


@leaf
def _number(
    found: Array, starts: Array, asked: Array, places: Array, counts: Array, totals: Array, entries: Array, lent: Array
) -> int:
    """Lend each slot once to a rank, and give the `entries` as places among those. Return the number lent.

    `places` is by slot and may start with any values, since one counts only if `lent` agrees with it.
    """
    row = entry = total = 0
    for rank in range(len(asked)):
        base = total
        for _ in range(asked[rank]):
            before = total
            for slot in found[starts[row] : starts[row] + counts[row, 0]]:
                if not (base <= places[slot] < total and lent[places[slot]] == slot):
                    places[slot], lent[total] = total, slot
                    total += 1
                entries[entry] = places[slot] - base
                entry += 1
            counts[row, 1] = total - before
            totals[0, rank] += counts[row, 0]
            row += 1
        totals[1, rank] = total - base
    return total


@leaf
def _list_runs(rows: Array, ranks: Array, counts: Array, slots: int, runs: Array, edges: Array, totals: Array) -> None:
    """Sort the answers by box, as in `Borrowed`, and add up their entries and records by rank."""
    for row in rows:
        edges[row + 2] += 1
    for row in range(2, len(edges)):
        edges[row] += edges[row - 1]
    start, base = 0, slots
    for answer in range(len(rows)):
        if answer and ranks[answer] != ranks[answer - 1]:
            base += totals[1, ranks[answer - 1]]
        run = runs[edges[rows[answer] + 1]]
        run[0], run[1], run[2] = start, start + counts[answer, 0], base
        edges[rows[answer] + 1] += 1
        start += counts[answer, 0]
        for kind in range(2):
            totals[kind, ranks[answer]] += counts[answer, kind]
