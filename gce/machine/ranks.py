"""The processes that share one simulation. By default there is one, and every exchange is with itself.

All ranks must make the same calls in the same order. Every result is the same on each, to the last bit.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gce.arrays import Array
from gce.errors import InputError

T = TypeVar("T")
_LARGEST_GATHERED = 2**16  # entries, over all ranks


@dataclass
class Traffic:
    """What one rank has sent and waited for."""

    messages: int = 0
    bytes: int = 0  # in those messages
    meetings: int = 0  # calls in which all ranks take part
    seconds: float = 0.0


class Ranks:
    """One process alone. `gce.machine.mpi` has the class for several."""

    number, count = 0, 1
    on_this_host = on_these_cores = 1  # the ranks that share this one's memory, and those that share its cores

    def __init__(self) -> None:
        self.traffic = Traffic()

    def gathered(self, array: Array) -> Array:
        """Every rank's array, along a new first axis."""
        return array[None]

    def reduced(self, array: Array) -> Array:
        """The sum of large arrays."""
        return array

    def transposed(self, counts: Array) -> Array:
        """Given a number for each rank, the number that each has for this one."""
        return counts

    def exchange(self, rows: Array, sent: Array, received: Array) -> Array:
        """Send `sent[k]` consecutive rows to rank k, and return the rows that arrive, in the order of the ranks."""
        return rows

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the block raises on any rank, it stops and raises the same error on all."""
        yield

    def close(self) -> None:
        """After the last exchange."""

    @property
    def is_first(self) -> bool:
        return self.number == 0

    def sum(self, value: Any) -> Any:
        if self.count == 1:
            return value
        array = np.asarray(value)
        return self.reduced(array) if array.size * self.count > _LARGEST_GATHERED else self.gathered(array).sum(axis=0)

    def max(self, value: Any) -> Any:
        return value if self.count == 1 else self.gathered(np.asarray(value)).max(axis=0)

    def any(self, value: Any) -> bool:
        return bool(self.max(bool(value)))

    def collected(self, value: T) -> list[T]:
        """Every rank's small object."""
        if self.count == 1:
            return [value]
        own = np.frombuffer(pickle.dumps(value), np.uint8)
        everyones = self.gathered(np.pad(own, (0, self.max(len(own)) - len(own))))
        return [pickle.loads(row.tobytes()) for row in everyones]

    def each(self, work: Callable[[], T]) -> list[T]:
        """Every rank's result. Bad input or a failed file on one is raised on all, which may catch it and go on."""
        if self.count == 1:
            return [work()]
        try:
            outcome: tuple[Any, Exception | None] = work(), None
        except (InputError, OSError) as error:
            outcome = None, error
        results, errors = zip(*self.collected(outcome), strict=True)
        for failure in filter(None, errors):
            raise failure
        return list(results)

    def first(self, work: Callable[[], T]) -> T:
        """The result of work that only the first rank does."""
        return self.each(work if self.is_first else lambda: None)[0]  # type: ignore[return-value]

    def share_of(self, total: int, rank: int | None = None) -> slice:
        """A rank's even share of a range."""
        rank = self.number if rank is None else rank
        return slice(total * rank // self.count, total * (rank + 1) // self.count)

    def post(self, destinations: Array) -> "Post":
        """For rows that are in the order of their ranks."""
        sent = np.bincount(destinations, minlength=self.count)
        return Post(self, sent, self.transposed(sent))

    def sorted_post(self, destinations: Array) -> tuple["Post", Array]:
        """For rows in any order, and the order in which to send them."""
        return self.post(destinations), np.argsort(destinations.astype(np.min_scalar_type(self.count)), kind="stable")


class Post(NamedTuple):
    """An agreement on how many rows go to each rank, and come from each. Only those with rows then talk."""

    ranks: Ranks
    sent: Array
    received: Array

    @property
    def is_empty(self) -> bool:
        return not (np.count_nonzero(self.sent) or np.count_nonzero(self.received))

    def send(self, rows: Array) -> Array:
        return self.ranks.exchange(rows, self.sent, self.received)

    def reply(self, rows: Array) -> Array:
        """A row back for each that came."""
        return self.ranks.exchange(rows, self.received, self.sent)


ALONE = Ranks()


def check_enough(particles: int, ranks: Ranks) -> None:
    """Even shares must leave no rank empty."""
    if ranks.count > 1 and particles < 4 * ranks.count**2:
        raise InputError(f"{particles:,} particles are too few for {ranks.count} ranks")
