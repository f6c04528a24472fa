"""A function packed for workers, with the small files that it names, and what it makes of a chunk of items."""

import hashlib
import io
import pickle
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import cloudpickle

from gce.errors import GceWarning, InputError, RunError

_LONGEST_CHUNK_SECONDS = 1.0


class Done(NamedTuple):
    """One item's value, or else the error that it raised, and its own warnings."""

    value: Any
    error: BaseException | None = None
    warnings: tuple[str, ...] = ()


class Answer(NamedTuple):
    """For the first items of a chunk. The others did not run, since these took long enough to be worth saving."""

    done: list[Done]
    seconds: float


def run_chunk(function: Callable[[Any], Any], items: Sequence[Any]) -> Answer:
    """Warnings are global to a process, so only one thread of it may be in here."""
    done, began = [], time.perf_counter()
    with warnings.catch_warnings(record=True, action="always", category=GceWarning) as caught:
        for item in items:
            try:
                value, error = function(item), None
            except Exception as raised:
                value, error = None, raised
            said = (str(warning.message) for warning in caught if issubclass(warning.category, GceWarning))
            done.append(Done(value, error, tuple(said)))
            caught.clear()
            if time.perf_counter() - began > _LONGEST_CHUNK_SECONDS:
                break
    return Answer(done, time.perf_counter() - began)


class Parcel(NamedTuple):
    key: str
    content: bytes

    @classmethod
    def of(cls, function: Callable[[Any], Any], files: Mapping[str, bytes | int]) -> "Parcel":
        """`files` holds each file's content by its path, or only its size if it is too large to send."""
        return cls(uuid.uuid4().hex, pickle.dumps((dict(files), cloudpickle.dumps(function))))


class Unpacked:
    """A parcel on a worker. Wherever the function or an item holds a file's path, it gets that of the worker's copy."""

    def __init__(self, content: bytes, scratch: Path) -> None:
        files, function = pickle.loads(content)
        self._copies = _copies_of(files, scratch)
        self._function = self._localised(pickle.loads(function))

    def answer(self, chunk: bytes) -> Answer:
        answer = run_chunk(self._function, self._localised(pickle.loads(chunk)))
        answer = answer._replace(
            done=[one._replace(error=_sendable(one.error)) if one.error else one for one in answer.done]
        )
        return _rewritten(answer, self._as_the_user_knows_it) if self._copies else answer

    def _localised(self, value: Any) -> Any:
        return _rewritten(value, lambda text: self._copies.get(text, text)) if self._copies else value

    def _as_the_user_knows_it(self, text: str) -> str:
        for original, copy in self._copies.items():
            text = text.replace(copy, original)
        return text


def _copies_of(files: Mapping[str, bytes | int], scratch: Path) -> dict[str, str]:
    """Files keep their names and their neighbours. A folder's files that the worker can see are read in place."""
    unseen = [name for name, content in files.items() if not _is_there(Path(name), content)]
    folders, copies = {Path(name).parent for name in unseen}, {}
    for name, content in files.items():
        if isinstance(content, int):
            if name in unseen:
                raise RunError(f"a worker cannot see {name}, which is too large to send; put it on a shared disk")
        elif (folder := Path(name).parent) in folders:
            copy = scratch / hashlib.sha256(bytes(folder)).hexdigest()[:12] / Path(name).name
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            copies[name] = str(copy)
    return copies


def _is_there(path: Path, content: bytes | int) -> bool:
    try:
        size = path.stat().st_size
        return size == content if isinstance(content, int) else size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def _rewritten(value: Any, rewrite: Callable[[str], str]) -> Any:
    """A copy with `rewrite` applied to every text and path in it, however deep."""
    replacements: list[Any] = []

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if isinstance(part, str | PurePath) and (text := rewrite(str(part))) != str(part):
                replacements.append(type(part)(text))
                return len(replacements) - 1
            return None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: Any) -> Any:
            return replacements[number]

    Pickler(stream := io.BytesIO()).dump(value)
    stream.seek(0)
    return Unpickler(stream).load()


def _sendable(error: BaseException) -> BaseException:
    """Pickling drops a traceback, and some errors do not survive it."""
    if isinstance(error, InputError | RunError):
        return error
    trace = "On a worker:\n" + "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RunError(repr(error))
    error.add_note(trace)
    return error
