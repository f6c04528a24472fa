"""Array type names shared by the whole package, and aligned arrays."""

import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Array = NDArray[Any]


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """An array that starts on a cache line; a vector that straddles two takes twice as long to load."""
    return _aligned(np.zeros, shape, dtype)


def aligned_empty(shape: tuple[int, ...], dtype: Any = np.float64) -> Array:
    return _aligned(np.empty, shape, dtype)


def sparse_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that take memory only in the small pages that are written to. NumPy would ask for pages of 2 MB."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer(mmap.mmap(-1, size + 1, access=mmap.ACCESS_COPY), dtype, math.prod(shape)).reshape(shape)


def _aligned(allocate: Any, shape: tuple[int, ...], dtype: Any) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = allocate(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return np.asarray(raw[start : start + size].view(dtype).reshape(shape))
