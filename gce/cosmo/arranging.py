"""The State that a global step works on: each particle on its rank, with neighbours side by side in memory."""

from dataclasses import replace

import numpy as np

from gce.arrays import Array, sparse_zeros
from gce.cosmo.state import State
from gce.dynamics.curve import frame, sorted_keys
from gce.machine.ranks import Post
from gce.machine.teamwork import LIGHT_GRAIN, Team, shared_loop, with_room

_MOSTLY_ZERO = tuple(f"baryons/{name}" for name in ("waiting", "birth", "released", "threshold", "formed"))


def arranged(before: State, owners: Array | None, team: Team, takes_over: bool = False) -> State:
    """A copy; or, if it `takes_over`, a State that gets the memory of the one before, which is left empty."""
    arrays, is_first = before.arrays(), before.ranks.is_first
    baryons, count = before.baryon_count, len(before.bodies.mass)
    kinds = [_Kind(before, slice(0, baryons), owners, team), _Kind(before, slice(baryons, count), owners, team)]
    if takes_over:
        before.set_arrays({})
    for name, array in arrays.items():
        present = kinds[: 1 if name.startswith(State.BARYONIC) else 2]
        zeros = sparse_zeros if name in _MOSTLY_ZERO else np.zeros
        arrays[name] = zeros((sum(len(kind.order) for kind in present), *array.shape[1:]), array.dtype)
        for kind, rows in zip(present, np.split(arrays[name], [len(kinds[0].order)]), strict=False):
            kind.fill(rows, array, team)
    # Each rank counts its own share of a step, and the first carries what came before.
    totals = {"produced": before.produced * is_first, "tallies": before.tallies * is_first}
    state = replace(before, **totals, history=list(before.history), work=before.work[:0].copy())  # type: ignore[arg-type]
    state.set_arrays(arrays)
    return state


class _Kind:
    """The baryons, or the others. In `order`, those that arrive are numbered on from the present ones."""

    def __init__(self, state: State, present: slice, owners: Array | None, team: Team) -> None:
        positions, self._present = state.bodies.position[present], present
        rows = np.arange(len(positions), dtype=np.int32)
        self._leaving: tuple[Post, Array] | None = None
        if owners is not None:
            stays = owners[present] == state.ranks.number
            post, order = state.ranks.sorted_post(owners[present][~stays])
            self._leaving = post, rows[~stays][order]
            arrived = self._arrivals(positions)
            rows = np.append(rows[stays], np.arange(len(rows), len(rows) + len(arrived), dtype=np.int32))
            positions = np.concatenate([positions.compress(stays, axis=0), arrived])
        self.order = rows
        if len(rows):
            self.order = sorted_keys(positions, *frame(positions, state.box), rows, with_room(team, len(rows)))[1]

    def _arrivals(self, own: Array) -> Array:
        return self._leaving[0].send(own.take(self._leaving[1], axis=0)) if self._leaving else own[:0]

    def fill(self, rows: Array, array: Array, team: Team) -> None:
        own = np.ascontiguousarray(array[self._present])
        arrived = self._arrivals(own)
        if not len(rows):
            return
        if array.itemsize == 1:
            np.concatenate([own, arrived]).take(self.order, axis=0, out=rows)
            return
        word, width = f"i{array.itemsize}", rows.size // len(rows)
        words = (one.view(word).reshape(len(one), width) for one in (own, arrived, rows))
        _gather(team, len(rows), self.order, *words)


@shared_loop(8 * LIGHT_GRAIN)
def _gather(first: int, end: int, _: int, order: Array, own: Array, arrived: Array, rows: Array) -> None:
    """Zeros are not written, so that pages with nothing else cost no memory."""
    for row in range(first, end):
        source = own[order[row]] if order[row] < len(own) else arrived[order[row] - len(own)]
        for column in range(rows.shape[1]):
            if source[column]:
                rows[row, column] = source[column]
