"""When to stop early: at a deadline, on Ctrl-C, or on a signal that is taken for it."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

# SLURM ends a job with SIGTERM, and a terminal that closes sends SIGHUP.
STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))

_interrupted = threading.Event()
_listeners: list[Callable[[], None]] = []


class Terminated(KeyboardInterrupt):
    """A stop signal other than Ctrl-C's. Its argument is the signal's number."""


def interrupted() -> bool:
    return _interrupted.is_set()


def expired(deadline: float) -> bool:
    """The deadline is on the wall clock, which workers share."""
    return _interrupted.is_set() or is_past(deadline)


def is_past(deadline: float) -> bool:
    """Whether the time itself has run out, whatever signal has come."""
    return time.time() > deadline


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


def _on_interrupt(number: int, _: Any) -> None:
    if not _interrupted.is_set():
        interrupt()
    # Only Ctrl-C insists by coming twice. `timeout` and SLURM signal both a process and its group.
    elif number == signal.SIGINT:
        raise KeyboardInterrupt


def _terminate(number: int, _: Any) -> None:
    # A repeat must not break into the cleaning up.
    signal.signal(number, lambda *_: None)
    raise Terminated(number)


@contextlib.contextmanager
def _handling(replaced: tuple[Any, ...], handler: Callable[[int, Any], None]) -> Iterator[bool]:
    """Take over the stop signals that have one of these handlers. Gives whether there are any."""
    ours = threading.current_thread() is threading.main_thread()
    numbers = [number for number in STOP_SIGNALS if ours and signal.getsignal(number) in replaced]
    with contextlib.ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.signal(number, handler))
        yield bool(numbers)


def termination_as_interrupt() -> contextlib.AbstractContextManager[bool]:
    """Signals that would kill the process act as Ctrl-C does. That is a program's choice, and not a library's."""
    return _handling((signal.SIG_DFL,), _terminate)


@contextlib.contextmanager
def gentle_interrupts() -> Iterator[None]:
    """The first Ctrl-C only ends every deadline, so that solvers hand back what they have. The second raises.

    An exception would not do: Ipopt solves on after one, and then loses its result.
    """
    outermost = False
    try:
        with _handling((signal.default_int_handler, _terminate), _on_interrupt) as outermost:
            yield
    finally:
        if outermost:
            _interrupted.clear()


@contextlib.contextmanager
def holding_interrupts() -> Iterator[None]:
    """A stop signal waits until the context ends, and never reaches a process that is started in it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
