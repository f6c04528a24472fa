"""Workers on a Dask cluster.

Each thread of a Dask worker hands its chunks to a process of its own. Threads would share the interpreter's lock and
each other's warnings, and a crash in one would take down the rest.
"""

import math
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gce.errors import GceWarning, InputError, RunError
from gce.io.companions import SMALL_BYTES, with_companions
from gce.studies.parcels import Parcel
from gce.studies.processes import PARCELS_KEPT, Died, Processes
from gce.version import VERSION

_CONNECT_SECONDS = 4
_SECONDS_BETWEEN_COUNTS = 1.0
_SECONDS_WITHOUT_WORKERS = 30.0  # enough for Dask to restart one
_IDLE_SECONDS = 60.0  # after which a process ends, so that none long outlives its study


class Cluster:
    """The client's side."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._executor = client, address, client.get_executor(pure=False)
        self._threads, self._counted, self._last_seen = -1, -math.inf, math.inf
        self._call = _checked_call()
        self._on_every_worker("greet")
        self.size()

    def size(self) -> int:
        """The number of threads. It waits for the first without limit, since a batch queue can take hours."""
        now = time.monotonic()
        if self._client.status != "running":
            raise CancelledError
        if now - self._counted > _SECONDS_BETWEEN_COUNTS:
            before, self._threads, self._counted = self._threads, sum(self._client.nthreads().values()), now
            if self._threads:
                self._last_seen = now
            elif before:
                self._last_seen = now if before > 0 else math.inf
                state = "yet; waiting for them" if before < 0 else f"left; waiting {_SECONDS_WITHOUT_WORKERS:g} s"
                warnings.warn(f"the scheduler at {self._address} has no workers {state}", GceWarning, stacklevel=2)
            elif now - self._last_seen > _SECONDS_WITHOUT_WORKERS:
                raise RunError(f"the scheduler at {self._address} has no workers left; start some, and use --resume")
        return max(self._threads, 1)

    def pack(self, function: Callable[[Any], Any], files: Iterable[Path]) -> Parcel:
        sizes = {path: path.stat().st_size for file in files for path in with_companions(file)}
        parcel = Parcel.of(
            function,
            {str(path): size if size > SMALL_BYTES else path.read_bytes() for path, size in sizes.items()},
        )
        self._on_every_worker("keep", *parcel)
        return parcel

    def submit(self, parcel: Parcel, chunk: bytes, is_repeat: bool) -> Future[Any]:
        """A worker that joined later lacks the parcel and answers None, so a repeat brings it along."""
        return self._executor.submit(self._call, "relay", parcel.key, parcel.content if is_repeat else None, chunk)

    def result(self, future: Future[Any]) -> bytes | None:
        import distributed

        if self._last_seen == math.inf:  # the first worker may come and go between two counts
            self._threads, self._counted = 1, -math.inf
        try:
            answer = self._accepted(future.result())
        except distributed.KilledWorker:
            raise Died from None
        if answer == b"":
            raise Died
        return answer

    def _on_every_worker(self, *arguments: Any) -> None:
        for reply in self._client.run(self._call, *arguments, on_error="return").values():
            if not isinstance(reply, OSError):  # a worker that has just died
                self._accepted(reply)

    def _accepted(self, reply: Any) -> Any:
        if isinstance(reply, BaseException):
            raise RunError(f"a Dask worker cannot run gce: {reply!r}")
        if isinstance(reply, str):
            raise RunError(reply)
        return reply


def _checked_call() -> Callable[..., Any]:
    """Calls a function of this module on a worker, or says in text why not.

    A closure travels whole. A function that Dask had to import would hang it wherever gce is missing.
    """
    version = VERSION

    def call(name: str, *arguments: Any) -> Any:
        import importlib
        import socket

        where, cure = f"a Dask worker on {socket.gethostname()}", f"install gce {version} there"
        try:
            if (found := importlib.import_module("gce").__version__) != version:
                return f"{where} has gce {found}; {cure}"
            return getattr(importlib.import_module("gce.studies.cluster"), name)(*arguments)
        except (ImportError, AttributeError) as error:
            return f"{where} cannot import gce ({error}); {cure}"

    return call


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        import distributed
    except ImportError:
        raise InputError("needs the cluster extra: pip install '.[cluster]' in gce's folder", "scheduler") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r} ({error})", "scheduler") from None
    try:
        yield Cluster(client, address)
    except (CancelledError, distributed.comm.CommClosedError) as error:
        raise RunError(f"lost the scheduler at {address}; --resume runs what is missing") from error
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)


# The rest runs on Dask's workers.
_lock = threading.Lock()
_parcels: dict[str, bytes] = {}
_processes: Processes | None = None


def greet() -> None:
    """That it can be called is the answer."""


def keep(key: str, content: bytes | None) -> bytes | None:
    """A parcel's content, if it is given now or was lately."""
    with _lock:
        if content := _parcels.pop(key, content):
            _parcels[key] = content
        for old in list(_parcels)[:-PARCELS_KEPT]:
            del _parcels[old]
    return content


def relay(key: str, content: bytes | None, chunk: bytes) -> bytes | str | None:
    """An empty answer means that the process died."""
    global _processes
    if (content := keep(key, content)) is None:
        return None
    with _lock:
        if _processes is None:
            _processes = Processes()
            threading.Thread(target=_end_idle, args=(_processes,), daemon=True).start()
    try:
        return _processes.ask(Parcel(key, content), chunk)
    except Died:
        return b""
    except RunError as error:
        return str(error)


def _end_idle(processes: Processes) -> None:
    while True:
        time.sleep(_IDLE_SECONDS / 4)
        processes.end_idle(_IDLE_SECONDS)
