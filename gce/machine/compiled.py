"""The decorators for Numba kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

from gce.machine.kernel_cache import KernelCache
from gce.machine.linked import Kernel

F = TypeVar("F", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[F], F]:
    """numba.njit with `options`, cached in the user's cache folder, where one can be written."""

    def decorate(function: F) -> F:
        settings = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        dispatcher = Kernel(function, targetoptions=settings)
        dispatcher._cache = KernelCache(function, settings)
        return dispatcher

    return decorate


# For kernels that allocate nothing: without reference counting, passing arrays costs nothing.
leaf = compiled(_nrt=False)
# A call passes every field of every array in a tuple, so small helpers of hot loops are merged into their callers.
inlined = compiled(_nrt=False, forceinline=True)
kernel = compiled()
# For a kernel that takes another as an argument. It is pasted into its caller, since such a call cannot be cached.
template: Callable[[F], F] = numba.njit(inline="always")
