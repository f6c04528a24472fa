"""Giving memory back to the system."""

import ctypes
import sys


def release_free_memory() -> None:
    """GNU's allocator keeps freed arrays of up to 32 MB, among which the next ones rarely fit."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
