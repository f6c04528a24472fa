"""Worker processes on this machine, which answer one chunk at a time through a pair of pipes.

Unlike the standard library's pools, they do not import the caller's script again, and one's death harms no other.
"""

import gc
import json
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NoReturn

import cloudpickle

from gce.errors import RunError
from gce.machine.threads import set_threads
from gce.studies.parcels import Parcel, Unpacked

PARCELS_KEPT = 4
_FAILED_STARTS_ALLOWED = 3
_READY = b"gce's worker is ready\n"
# Ctrl-C reaches every process of a terminal, and is the parent's to handle.
_START = """
import json, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:], scratch, modules = json.loads(sys.argv[1])
from gce.studies.processes import serve
serve(scratch, modules)
"""
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class Died(Exception):
    """The worker was lost while it had the chunk."""


class Processes:
    """As many processes as there are threads that `ask` at once. `modules` are imported while they wait."""

    def __init__(self, modules: Sequence[str] = (), scratch: str | None = None) -> None:
        self._modules, self._scratch = modules, scratch or tempfile.gettempdir()
        self._all: set[_Process] = set()
        self._idle: list[_Process] = []
        self._lock, self._failed_starts, self._is_closed = threading.Lock(), 0, False

    def start(self, count: int) -> None:
        with self._lock:
            self._idle += [self._started() for _ in range(count)]

    def ask(self, parcel: Parcel, chunk: bytes) -> bytes:
        """The pickled Answer, or the pickled error that kept the worker from giving one."""
        with self._lock:
            process = self._idle.pop() if self._idle else self._started()
        try:
            answer = process.ask(parcel, chunk)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            status = process.end()
            with self._lock:
                self._all.discard(process)
                self._failed_starts += not process.is_ready
            if self._failed_starts >= _FAILED_STARTS_ALLOWED and not process.is_ready:
                raise RunError(f"worker processes end as they start, with status {status}") from None
            raise Died from None
        with self._lock:
            self._idle.append(process)
            self._failed_starts = 0
        return answer

    def end_idle(self, seconds: float) -> None:
        with self._lock:
            for process in [process for process in self._idle if time.monotonic() - process.last_used >= seconds]:
                self._idle.remove(process)
                self._all.discard(process)
                process.end()

    def close(self) -> None:
        with self._lock:
            self._is_closed, ending = True, list(self._all)
        for process in ending:
            process.kill()
        for process in ending:
            process.end()

    def _started(self) -> "_Process":
        if self._is_closed:
            raise Died
        self._all.add(process := _Process(Path(self._scratch, f"gce-{uuid.uuid4().hex}"), self._modules))
        return process


class _Process:
    def __init__(self, scratch: Path, modules: Sequence[str]) -> None:
        arguments = json.dumps([[str(entry) for entry in sys.path], str(scratch), modules])
        self._child: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        self._scratch, self.is_ready, self.last_used = scratch, False, time.monotonic()
        self._keys: list[str] = []

    def ask(self, parcel: Parcel, chunk: bytes) -> bytes:
        while not self.is_ready:  # past anything that a site's start-up prints
            if not (line := self._child.stdout.readline()):
                raise EOFError
            self.is_ready = line.endswith(_READY)
        content = None if parcel.key in self._keys else parcel.content
        self._keys = [*(key for key in self._keys if key != parcel.key), parcel.key][-PARCELS_KEPT:]
        _send(self._child.stdin, (self._keys, content, chunk))
        answer: bytes = pickle.load(self._child.stdout)
        self.last_used = time.monotonic()
        return answer

    def kill(self) -> None:
        self._child.kill()

    def end(self) -> int:
        self.kill()
        status: int = self._child.wait()
        for pipe in (self._child.stdin, self._child.stdout):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return status


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(scratch: str, modules: Sequence[str]) -> None:
    """A worker's life, which ends as soon as its parent's does."""
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a function prints must not get among the answers

    def leave() -> NoReturn:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(incoming))
        leave()

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(100_000)  # searching the big libraries for garbage as they load costs 0.2 s
    set_threads(1)
    for module in modules:
        import_module(module)
    with suppress(BrokenPipeError):
        outgoing.write(_READY)
        outgoing.flush()
        _answer(requests.get, outgoing, Path(scratch))
    leave()


def _answer(request: Callable[[], Any], outgoing: IO[bytes], scratch: Path) -> NoReturn:
    kept: dict[str, Any] = {}
    while True:
        keys, content, chunk = request()
        kept, key = {key: kept.get(key, content) for key in keys}, keys[-1]
        try:
            if isinstance(kept[key], bytes):
                kept[key] = Unpacked(kept[key], scratch / key)
            answer = cloudpickle.dumps(kept[key].answer(chunk))
        except Exception as error:
            problem = error if isinstance(error, RunError) else RunError(f"a worker cannot take the work: {error!r}")
            answer = pickle.dumps(problem)
        sys.stdout.flush()
        _send(outgoing, answer)
