"""When to stop early: at a deadline, or on Ctrl-C."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

_interrupted = threading.Event()
_listeners: list[Callable[[], None]] = []


def interrupted() -> bool:
    return _interrupted.is_set()


def expired(deadline: float) -> bool:
    """The deadline is on the wall clock, which workers share."""
    return _interrupted.is_set() or time.time() > deadline


def interrupt() -> None:
    """End every deadline in this process, and tell those who listen."""
    _interrupted.set()
    for listener in list(_listeners):
        listener()


@contextlib.contextmanager
def telling(listener: Callable[[], None]) -> Iterator[None]:
    """Call the listener on Ctrl-C."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def _on_interrupt(*_: Any) -> None:
    if _interrupted.is_set():
        raise KeyboardInterrupt
    interrupt()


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


@contextlib.contextmanager
def holding_interrupts() -> Iterator[None]:
    """Ctrl-C waits until the context ends, and never reaches a process that is started in it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    # The first new process would launch it, and its launch lifts the hold.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
