"""A function applied to many items: in this process, on local worker processes, or on a Dask cluster."""

import itertools
import math
import os
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from gce.errors import GceWarning, InputError, RunError
from gce.machine.limits import memory_limit
from gce.machine.threads import core_count
from gce.studies.cluster import Cluster, connected
from gce.studies.parcels import Answer, Done, Parcel, run_chunk
from gce.studies.processes import PARCELS_KEPT, Died, Processes

MAX_WORKERS = 1024
_SECONDS_PER_CHUNK = 0.2
_LARGEST_CHUNK = 500
_DEATHS_ALLOWED = 3
_BYTES_PER_WORKER = 300e6  # for a small model; the parent takes as much


class WorkerLost(RunError):
    """The error of an item that killed every worker that it was given to."""


def worker_count(count: int | None, scheduler: str | None) -> int:
    """The setting `workers`, checked. By default there is one for each core that we may use, if memory allows."""
    if count is not None and (type(count) is not int or not 1 <= count <= MAX_WORKERS):
        raise InputError(f"must be a whole number from 1 to {MAX_WORKERS}, not {count!r}", "workers")
    if count and scheduler:
        raise InputError("has no effect with a scheduler, which has its own", "workers")
    return count or max(int(min(core_count(), memory_limit() / _BYTES_PER_WORKER - 1)), 1)


@contextmanager
def open_workers(
    count: int | None = None,
    scheduler: str | None = None,
    files: Iterable[str | os.PathLike[str]] = (),
    modules: Sequence[str] = (),
) -> Iterator["Workers"]:
    """Workers that have this version of gce. A count of 1 works in this process.

    Dask's workers are sent any of `files`, given by absolute path, that they cannot see. Local ones start at once and
    import `modules`, while the caller goes on with its own preparations.
    """
    count = worker_count(count, scheduler)
    if scheduler:
        with connected(scheduler) as cluster:
            yield Workers(cluster, [Path(file) for file in files])
    elif count > 1:
        with ThreadPoolExecutor(count) as threads, closing(Processes(modules)) as processes:
            processes.start(count)
            yield Workers(_Local(count, threads, processes), [])
    else:
        yield Workers(None, [])


class _Local(NamedTuple):
    """A thread here waits on each process. The methods are those of a Cluster."""

    workers: int
    threads: ThreadPoolExecutor
    processes: Processes

    def size(self) -> int:
        return self.workers

    def pack(self, function: Callable[[Any], Any], _files: Iterable[Path]) -> Parcel:
        return Parcel.of(function, {})

    def submit(self, parcel: Parcel, chunk: bytes, _is_repeat: bool) -> Future[Any]:
        return self.threads.submit(self.processes.ask, parcel, chunk)

    def result(self, future: Future[Any]) -> bytes | None:
        return future.result()


class _Chunk(NamedTuple):
    numbered: list[tuple[int, Any]]
    deaths: int = 0
    is_repeat: bool = False

    @property
    def runs_alone(self) -> bool:
        """The last try has the machine's memory to itself."""
        return self.deaths == _DEATHS_ALLOWED - 1


class Workers:
    """A function is pickled when first seen, and unpickled once by each worker, so it can keep what it sets up.

    Changes made to it afterwards do not reach them. The items of a worker that dies run again on a new one.
    """

    def __init__(self, pool: _Local | Cluster | None, files: list[Path]) -> None:
        self._pool, self._files = pool, files
        self._parcels: deque[tuple[Any, Parcel]] = deque(maxlen=PARCELS_KEPT)
        self._said: set[str] = set()

    @property
    def size(self) -> int:
        """How many items can run at once."""
        return self._pool.size() if self._pool else 1

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """As a sampler expects of a pool: values in order, or the first error. Each warning is given once."""
        done = self.results(function, items)
        for text in dict.fromkeys(text for one in done for text in one.warnings if text not in self._said):
            self._said.add(text)
            warnings.warn(text, GceWarning, stacklevel=2)
        for one in done:
            if one.error:
                raise one.error
        return [one.value for one in done]

    def results(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Done]:
        """In order, and with the least delay: each worker gets one even share."""
        items = list(items)
        done = dict(itertools.chain(*self._run(function, items, max(math.ceil(len(items) / self.size), 1))))
        return [done[number] for number in range(len(items))]

    def stream(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[list[tuple[int, Done]]]:
        """Results as they arrive, each with its item's position. Items are drawn only as workers need them."""
        return self._run(function, items, None)

    def _run(
        self, function: Callable[[Any], Any], items: Iterable[Any], share: int | None
    ) -> Iterator[list[tuple[int, Done]]]:
        source = _Source(items, share)
        if self._pool is None:
            while chunk := source.take():
                yield source.answered(chunk, run_chunk(function, [item for _, item in chunk.numbered]))
            return
        pool, parcel = self._pool, self._parcel(self._pool, function)
        running: dict[Future[Any], _Chunk] = {}
        while True:
            # Each worker has a chunk in hand and one waiting.
            while len(running) < 2 * pool.size() and (chunk := source.take(list(running.values()))):
                sent = cloudpickle.dumps([item for _, item in chunk.numbered])
                running[pool.submit(parcel, sent, chunk.is_repeat)] = chunk
            if not running:
                return
            pool.size()  # notices when no worker is left
            for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
                chunk = running.pop(future)
                try:
                    reply = pool.result(future)
                except Died:
                    if lost := source.after_death(chunk):
                        yield lost
                    continue
                if reply is None:
                    source.repeat(chunk)
                elif isinstance(answer := pickle.loads(reply), RunError):
                    raise answer
                else:
                    yield source.answered(chunk, answer)

    def _parcel(self, pool: _Local | Cluster, function: Callable[[Any], Any]) -> Parcel:
        # A bound method is a new object each time that it is looked up.
        identity = getattr(function, "__self__", None), getattr(function, "__func__", function)
        for known, parcel in self._parcels:
            if known[0] is identity[0] and known[1] is identity[1]:
                return parcel
        self._parcels.append((identity, parcel := pool.pack(function, self._files)))
        return parcel


class _Source:
    """Cuts items into chunks, of a given `share` or else by the pace so far, and takes back those that did not run."""

    def __init__(self, items: Iterable[Any], share: int | None) -> None:
        self._fresh, self._share, self._size = enumerate(items), share, share or 1
        self._returned: deque[tuple[int, Any]] = deque()
        self._repeats: deque[_Chunk] = deque()

    def take(self, running: Sequence[_Chunk] = ()) -> _Chunk | None:
        if running and any(chunk.runs_alone for chunk in (*running, *itertools.islice(self._repeats, 1))):
            return None
        if self._repeats:
            return self._repeats.popleft()
        numbered = [self._returned.popleft() for _ in range(min(self._size, len(self._returned)))]
        numbered += itertools.islice(self._fresh, self._size - len(numbered))
        return _Chunk(numbered) if numbered else None

    def answered(self, chunk: _Chunk, answer: Answer) -> list[tuple[int, Done]]:
        count = len(answer.done)
        self._returned += chunk.numbered[count:]
        if not self._share or self._returned:
            fitting = _SECONDS_PER_CHUNK * count / max(answer.seconds, 1e-9)
            self._size = int(min(max(fitting, 1), 2 * self._size, _LARGEST_CHUNK))
        return [(number, done) for (number, _), done in zip(chunk.numbered, answer.done, strict=False)]

    def repeat(self, chunk: _Chunk) -> None:
        self._repeats.append(chunk._replace(is_repeat=True))

    def after_death(self, chunk: _Chunk) -> list[tuple[int, Done]]:
        """Items run again one by one, to find any that kills its worker."""
        if chunk.runs_alone:
            error = WorkerLost(f"its worker died {_DEATHS_ALLOWED} times, perhaps for lack of memory")
            return [(number, Done(None, error)) for number, _ in chunk.numbered]
        self._repeats += (_Chunk([one], chunk.deaths + 1) for one in chunk.numbered)
        return []
