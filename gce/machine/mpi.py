"""Ranks that talk through MPI.

No call blocks. A waiting rank yields its core, so more ranks than cores still make progress, and listens for the alarm
that a failing rank raises, so none waits for ever.
"""

import os
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from mpi4py import MPI

from gce.arrays import Array
from gce.errors import InputError, RunError
from gce.machine.ranks import Ranks

_POLLS_BETWEEN_ALARMS, _TAGS = 64, 2**15
_PATIENCE, _NAP = 0.2, 0.002  # seconds: after the first, as when another rank compiles, a rank naps between polls
_yield_core = getattr(os, "sched_yield", lambda: None)


class _Alarm(BaseException):
    """Another rank has failed."""


class MpiRanks(Ranks):
    def __init__(self, communicator: Any) -> None:
        super().__init__()
        self.number, self.count = communicator.Get_rank(), communicator.Get_size()
        self._parent, self._unfinished = communicator, list[Any]()
        self._connect()
        cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
        places = self.collected((MPI.Get_processor_name(), cores))
        self.on_this_host = sum(host == places[self.number][0] for host, _ in places)
        self.on_these_cores = places.count(places[self.number])

    def _connect(self) -> None:
        self._talk, self._alarms = self._parent.Dup(), self._parent.Dup()
        self._met = 0

    def close(self) -> None:
        """MPI has only some thousands of communicators to give."""
        self._talk.Free()
        self._alarms.Free()

    def gathered(self, array: Array) -> Array:
        own, everyones = np.ascontiguousarray(array), np.empty((self.count, *array.shape), array.dtype)
        self._meet(self._talk.Iallgather([own, MPI.BYTE], [everyones, MPI.BYTE]), own, everyones)
        return everyones

    def reduced(self, array: Array) -> Array:
        own, total = np.ascontiguousarray(array), np.empty(array.shape, array.dtype)
        self._meet(self._talk.Iallreduce(own, total), own, total)
        return total

    def transposed(self, counts: Array) -> Array:
        theirs = np.empty_like(counts)
        self._meet(self._talk.Ialltoall([counts, MPI.BYTE], [theirs, MPI.BYTE]), counts, theirs)
        return theirs

    def exchange(self, rows: Array, sent: Array, received: Array) -> Array:
        leaving, arriving = dict(_runs(sent)), dict(_runs(received))
        rows, arrived = np.ascontiguousarray(rows), np.empty((sum(received.tolist()), *rows.shape[1:]), rows.dtype)
        if not leaving and not arriving:
            return arrived
        if self.number in leaving:
            arrived[arriving.pop(self.number)] = rows[leaving.pop(self.number)]
        requests = [self._talk.Irecv([arrived[run], MPI.BYTE], rank) for rank, run in arriving.items()]
        for rank, run in leaving.items():
            requests.append(self._talk.Isend([part := rows[run], MPI.BYTE], rank))
            self.traffic.messages += 1
            self.traffic.bytes += part.nbytes
        self._wait(requests, rows, arrived)
        return arrived

    def _meet(self, request: Any, own: Array, result: Array) -> None:
        self.traffic.meetings += 1
        self._wait([request], own, result)
        self._met += 1

    def _wait(self, requests: list[Any], *buffers: Array) -> None:
        began, polls = time.perf_counter(), 0
        # MPI may still write to the buffers of a call that is given up.
        self._unfinished.append((requests, buffers))
        while not MPI.Request.Testall(requests):
            _yield_core()
            polls += 1
            if polls % _POLLS_BETWEEN_ALARMS == 0:
                # A meeting that the failing rank has left will end, so all stop after the same one.
                if any(self._alarms.Iprobe(tag=met % _TAGS) for met in (self._met, self._met - 1)):
                    raise _Alarm
                if time.perf_counter() - began > _PATIENCE:
                    time.sleep(_NAP)
        self._unfinished.pop()
        self.traffic.seconds += time.perf_counter() - began

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
            self.any(False)
        except BaseException as error:
            own = None if isinstance(error, _Alarm) else error
            rank, first = self._first_failure(own)
            if rank == self.number:
                raise
            raise first from None

    def _first_failure(self, own: BaseException | None) -> tuple[int, BaseException]:
        """Bring every rank here, and leave the calls that were under way behind on the old communicators."""
        if own:
            if isinstance(own, Exception) and not isinstance(own, InputError | RunError | OSError | MemoryError):
                own = RuntimeError(f"rank {self.number} failed:\n{''.join(traceback.format_exception(own))}")
            alarms = [
                self._alarms.Isend(b"", rank, self._met % _TAGS) for rank in range(self.count) if rank != self.number
            ]
            MPI.Request.Testall(alarms)
            self._unfinished.append(alarms)
        self._connect()
        return next((rank, error) for rank, error in enumerate(self.collected(own)) if error)


def _runs(counts: Array) -> Iterator[tuple[int, slice]]:
    start = 0
    for rank, count in enumerate(counts.tolist()):
        if count:
            yield rank, slice(start, start + count)
            start += count
