"""The decorator for Numba kernels, with a cache that notices changes in the files a kernel calls."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from gce\.([\w.]+) import", re.M)


def compiled(**options: Any) -> Callable[[F], F]:
    """numba.njit with `options`, cached in the user's cache folder, where one can be written."""

    def decorate(function: F) -> F:
        settings = {"nogil": True, "error_model": "numpy", **options}
        # Numba reads its cache folder when it decorates, and checks only the kernel's own file.
        users_folder = numba.config.CACHE_DIR
        root = Path(users_folder or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
        numba.config.CACHE_DIR = str(root / "gce" / _digest(function.__module__.removeprefix("gce.")))
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # no folder can be written
            return numba.njit(**settings)(function)
        finally:
            numba.config.CACHE_DIR = users_folder

    return decorate


# For kernels that allocate nothing: without reference counting, passing arrays costs nothing.
leaf = compiled(_nrt=False)
# A call passes every field of every array in a tuple, so small helpers of hot loops are merged into their callers.
inlined = compiled(_nrt=False, forceinline=True)
kernel = compiled()
# For a kernel that takes another as an argument. It is pasted into its caller, since such a call cannot be cached.
template: Callable[[F], F] = numba.njit(inline="always")


@cache
def _source(module: str) -> str:
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _digest(module: str) -> str:
    """A hash of a module's source and of every gce module that it imports from, however indirectly."""
    modules = [module]
    for name in modules:
        modules += [imported for imported in dict.fromkeys(_IMPORT.findall(_source(name))) if imported not in modules]
    return hashlib.sha256("".join(map(_source, modules)).encode()).hexdigest()[:16]
