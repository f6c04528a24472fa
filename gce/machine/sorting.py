"""Ordering keys that are spread over ranks."""

import numpy as np

from gce.arrays import Array, Floats
from gce.machine.ranks import Ranks

_SAMPLES_PER_PART = 8


def cuts_of(keys: Array, weights: Floats | None, parts: int, ranks: Ranks) -> Array:
    """The keys that start all but the first of about `parts` runs of equal weight. No run is empty."""
    count = _SAMPLES_PER_PART * max(parts // ranks.count, 8)
    running = np.arange(1.0, len(keys) + 1) if weights is None else np.cumsum(weights, dtype=float)
    samples, total = np.zeros(count, keys.dtype), running[-1] if len(keys) else 0.0
    if total:
        samples = keys[np.searchsorted(running, (np.arange(count) + 0.5) * (total / count))]
    samples, shares = ranks.gathered(samples).ravel(), np.repeat(ranks.gathered(np.array(total)), count)
    samples, shares = samples[shares > 0], shares[shares > 0]
    if not len(samples):
        return samples
    order = np.argsort(samples, kind="stable")
    running = np.cumsum(shares[order])
    cuts = np.unique(samples[order[np.searchsorted(running, np.arange(1, parts) * (running[-1] / parts))]])
    return cuts[cuts > samples[order[0]]]


class InOrder:
    """Rows put in the order of their keys, with a run of them on each rank. Equal keys stay on one."""

    def __init__(self, keys: Array, ranks: Ranks, rows: Array | None = None) -> None:
        """With `rows`, only those take part."""
        self._rows = np.arange(len(keys)) if rows is None else rows
        owners = np.searchsorted(cuts_of(keys[self._rows], None, ranks.count, ranks), keys[self._rows], "right")
        self._post, leaving = ranks.sorted_post(owners)
        self._rows = self._rows[leaving]
        self._order = np.argsort(self._post.send(keys[self._rows]), kind="stable")
        counts = ranks.gathered(np.array(len(self._order)))
        self.start, self.total = int(counts[: ranks.number].sum()), int(counts.sum())

    def of(self, values: Array) -> Array:
        """This rank's run of the sorted values."""
        if self._post.ranks.count == 1:
            return values[self._rows[self._order]]
        return self._post.send(values[self._rows])[self._order]

    def put_back(self, run: Array, values: Array) -> None:
        """The reverse."""
        arrived = np.empty_like(run)
        arrived[self._order] = run
        values[self._rows] = self._post.reply(arrived)


def repeated(keys: Array, ranks: Ranks) -> Array:
    """Flags on all but the first of each key."""
    in_order, flags = InOrder(keys, ranks), np.empty(len(keys), bool)
    run = in_order.of(keys)
    in_order.put_back(np.append(False, run[1:] == run[:-1])[: len(run)], flags)
    return flags
