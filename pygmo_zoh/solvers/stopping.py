"""When to stop early: at a deadline, or on Ctrl-C."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

_interrupted = threading.Event()


def interrupted() -> bool:
    return _interrupted.is_set()


def expired(deadline: float) -> bool:
    """The deadline is on the wall clock, which workers share."""
    return _interrupted.is_set() or time.time() > deadline


def _on_interrupt(*_: Any) -> None:
    if _interrupted.is_set():
        raise KeyboardInterrupt
    _interrupted.set()


@contextlib.contextmanager
def gentle_interrupts() -> Iterator[None]:
    """The first Ctrl-C only ends every deadline, so that solvers hand back what they have. The second raises.

    An exception would not do: Ipopt solves on after one, and then loses its result.
    """
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _interrupted.clear()


def stop_on_interrupt() -> None:
    """For a worker, which gets the terminal's Ctrl-C along with its parent."""
    signal.signal(signal.SIGINT, lambda *_: _interrupted.set())
