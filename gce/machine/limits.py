"""What the machine lets this process use."""

import math
import os
from contextlib import suppress
from pathlib import Path


def memory_limit() -> float:
    """Bytes of physical memory, or the container's limit if that is lower."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
