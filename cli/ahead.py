"""Shortening a zone's first run with a second core.

Numba compiles on one thread. While this process compiles the continuum, another compiles the particles into the cache.
Nothing waits for it: if it fails or is late, the kernel is compiled here as usual.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core import event

from gce.machine.threads import thread_count

# A burst needs the particles' kernel, and not the continuum's.
_BURST = (sys.executable, "-P", "-c", "import gce; gce.ssp(n=1, steps=1)")
_BEFORE_PARTICLES = ("gce.stars.tabulation", "gce.zones.zone_continuum")


@contextmanager
def compiling_particles_ahead() -> Iterator[None]:
    class Starter(event.Listener):
        may_start = thread_count() > 1

        def on_start(self, started: Any) -> None:
            if self.may_start and started.data["dispatcher"].py_func.__module__ in _BEFORE_PARTICLES:
                self.may_start = False
                with suppress(OSError):
                    null = subprocess.DEVNULL
                    other = stack.enter_context(subprocess.Popen(_BURST, stdin=null, stdout=null, stderr=null))
                    stack.callback(other.kill)
                    if hasattr(os, "setpriority"):  # on a busy machine it must not slow this process down
                        os.setpriority(os.PRIO_PROCESS, other.pid, 19)

        def on_end(self, _: Any) -> None:
            """Nothing to add."""

    with ExitStack() as stack, event.install_listener("numba:compile", Starter()):
        yield
