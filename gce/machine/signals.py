"""Ctrl-C and SIGTERM, put off until a run can stop cleanly."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class Signalled(BaseException):
    """Raised, with the signal's name, where it is safe to stop. The compiler would catch an Exception."""


@contextmanager
def noting_signals() -> Iterator[list[str]]:
    """A list that gets the name of each signal that asks the run to stop. Only the main thread can have one."""
    received: list[str] = []
    names: dict[int, str] = {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM"} if _is_main_thread() else {}
    handlers = {number: signal.signal(number, lambda number, _: received.append(names[number])) for number in names}
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def stopping_the_compiler(received: list[str]) -> Iterator[None]:
    """Raise Signalled between compiler passes. Raised in the handler, it could be lost in a callback from LLVM."""

    class Stopper(event.Listener):
        def on_start(self, _: Any) -> None:
            if received and _is_main_thread():
                raise Signalled(received[0])

        def on_end(self, _: Any) -> None:
            """The next pass looks again."""

    with event.install_listener("numba:run_pass", Stopper()):
        yield


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
