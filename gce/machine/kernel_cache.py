"""Compiled kernels on disk. Whatever goes wrong here costs a compilation, and never the run.

Numba's own cache numbers its files in an index, so writers that race can hand one processor another's code. It also
trusts what it reads, and notices changes only in a kernel's own file. Here an entry is one file with a checksum, named
by a hash of all that its code depends on. Paths and dates play no part, so copies of the same source share entries.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys
from numba.core.types.containers import BaseNamedTuple, BaseTuple

_LAYOUT = 1  # of an entry
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^(?:from|import) gce\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.M)
# Kernels' modules import from these, but nothing in them reaches compiled code.
_NEVER_COMPILED = [_PACKAGE / "machine" / f"{name}.py" for name in ("kernel_cache", "ranks", "sorting", "threads")]
_NUMBA_SWITCHES = (
    "OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_NRT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML",
)  # fmt: skip
_CHECKSUM_BYTES = 32
_takes_turns = False


@contextmanager
def taking_turns(is_wanted: bool) -> Iterator[None]:
    """For processes that need the same kernels at the same time: one compiles each, and the others load it."""
    global _takes_turns
    before, _takes_turns = _takes_turns, is_wanted
    try:
        yield
    finally:
        _takes_turns = before


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._folders: list[Path] = []
        # Sources are read now, as they are imported. Without any, as at a prompt, nothing is kept.
        with suppress(OSError, KeyError, AttributeError, TypeError):
            # The two files differ for a shared loop, whose code is teamwork's and whose body is its module's.
            module = Path(sys.modules[function.__module__].__file__)  # type: ignore[arg-type]
            digest = _digest(module, Path(function.__code__.co_filename))
            self._folders = [root / "gce" / digest for root in (_users_folder(), module.parent / "__pycache__")]

    @property
    def cache_path(self) -> str | None:
        return str(self._folders[0]) if self._folders else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self._folders:
            with suppress(Exception):
                path = folder / self._name(signature, context.codegen())
                stored = path.read_bytes()
                if stored[:_CHECKSUM_BYTES] == _checksum(path.name, stored[_CHECKSUM_BYTES:]):
                    arguments, parts = pickle.loads(stored[_CHECKSUM_BYTES:])
                    if arguments == _arguments(signature):
                        _prepare(context, stored)
                        return compiler.CompileResult._rebuild(context, *parts)
        return None

    @contextmanager
    def turn(self, signature: Any, context: Any) -> Iterator[None]:
        """Under `taking_turns`, wait for any process that is compiling, if this kernel is not there yet."""
        with ExitStack() as stack:
            with suppress(ImportError, OSError):  # without locks, each compiles for itself
                import fcntl

                name = self._name(signature, context.codegen()) if _takes_turns and self._folders else ""
                if name and not any((folder / name).exists() for folder in self._folders):
                    self._folders[0].parent.mkdir(parents=True, exist_ok=True)
                    fcntl.lockf(stack.enter_context((self._folders[0].parent / "lock").open("a")), fcntl.LOCK_EX)
            yield

    def save_overload(self, signature: Any, result: Any) -> None:
        # Code that holds an address, or is made for a function that was passed in, is good in this process only.
        if not self._folders or result.library.has_dynamic_globals or result.lifted or " at 0x" in str(signature):
            return
        reasons = []
        for folder in self._folders:
            try:
                content = serialize.dumps((_arguments(signature), result._reduce()))
                return _write(folder / self._name(signature, result.codegen), content)
            except Exception as error:
                reasons.append(getattr(error, "strerror", None) or type(error).__name__)
        _say_once(self._folders[0].parent, reasons[0])

    def _name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        key = (
            (_LAYOUT, sys.implementation.cache_tag, getattr(sys, "abiflags", ""), sys.flags.optimize),
            (numba.__version__, llvmlite.__version__, np.__version__),
            [getattr(numba.config, switch, None) for switch in _NUMBA_SWITCHES],
            codegen.magic_tuple(),  # the system, the processor and its features
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()],
            {name: sorted(value) if isinstance(value, set) else value for name, value in self._options.items()},
            [_described(argument) for argument in _arguments(signature)],
        )
        label = re.sub(r"\W", "", function.__qualname__.rpartition(".")[2])[:40]
        return f"{label}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"


def _prepare(context: Any, code: bytes) -> None:
    """Define the symbols that compiled code links to. Numba would load its whole compiler for that, in 0.3 s."""
    rtsys.initialize(context)
    if b"_numba_hashsecret" in code:  # the only others, which hashing text needs
        context.refresh()


def _users_folder() -> Path:
    return Path(numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111


def _arguments(signature: Any) -> tuple[Any, ...]:
    return tuple(sigutils.normalize_signature(signature)[0])


def _described(kind: Any) -> Any:
    """Numba's name for a named tuple leaves out its module and its fields, whose order the code depends on."""
    if not isinstance(kind, BaseTuple):
        return str(kind)
    named = (kind.instance_class.__module__, kind.fields) if isinstance(kind, BaseNamedTuple) else None
    return str(kind), named, [_described(member) for member in kind.types]


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")  # process ids repeat between machines
    try:
        partial.write_bytes(_checksum(path.name, content) + content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _say_once(folder: Path, reason: str) -> None:
    """Logged, since a warning can be turned into an error, and would be taken for one of the model's."""
    logging.getLogger("gce").warning(
        "gce: warning: cannot keep compiled kernels in %s (%s), so the next run compiles them again; "
        "set NUMBA_CACHE_DIR to a folder with room",
        folder,
        reason,
    )


@cache
def _digest(*files: Path) -> str:
    """A hash of these sources and of every gce module that they import from, however indirectly."""
    found = list(dict.fromkeys(files))
    seen = {*found, *_NEVER_COMPILED}
    for file in found:
        found += [other for other in _read(file)[1] if other not in seen]
        seen.update(_read(file)[1])
    return hashlib.sha256(b"".join(_read(file)[0] for file in found)).hexdigest()[:16]


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A source's hash, and the files of gce that it imports from at its top level."""
    source, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(source.decode(errors="replace")):
        path = _PACKAGE.joinpath(*module.split("."))
        if path.is_dir():
            imported += [path / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        else:
            imported.append(path.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [path for path in dict.fromkeys(imported) if path.is_file()]
