"""Telling those who listen that a compiler is at work. Any compiler reports through :func:`compiling`."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

# Compilers do not say beforehand whether their cache holds the code, but loading it takes far less than this.
# It is processor time, so that a busy machine or a slow disk does not pass for a compile.
_NOTICED_AFTER_S = 1.0
_POLL_S = 0.1

_listeners: list[Callable[[bool], None]] = []


@contextlib.contextmanager
def hearing_compiles(listener: Callable[[bool], None]) -> Iterator[None]:
    """Call the listener, from any thread, with True when a compile is noticed and False when it ends.

    Compiles may overlap, so a listener counts them.
    """
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce_compile(under_way: bool) -> None:
    """Also for passing on what a worker process has heard."""
    for listener in list(_listeners):
        listener(under_way)


@contextlib.contextmanager
def compiling_elsewhere() -> Iterator[None]:
    """Put this around a wait for another process that compiles."""
    announce_compile(True)
    try:
        yield
    finally:
        announce_compile(False)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Put this around a call that either compiles or loads cached code. Only a compile is announced."""
    if not _listeners:
        yield
        return
    began, ended = time.process_time(), threading.Event()

    def watch() -> None:
        while time.process_time() - began < _NOTICED_AFTER_S:
            if ended.wait(_POLL_S):
                return
        announce_compile(True)
        ended.wait()
        announce_compile(False)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()
