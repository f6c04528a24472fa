"""Giving memory back to the system."""

import ctypes
import sys

_MMAP_THRESHOLD = -3  # the number of this option of mallopt


def keep_no_freed_arrays() -> None:
    """For the rest of the process. GNU's allocator would keep those of up to 32 MB, and rarely find a use for them."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.mallopt(_MMAP_THRESHOLD, 2**19)
        library.malloc_trim(0)
