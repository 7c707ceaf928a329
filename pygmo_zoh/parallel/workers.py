"""Where tasks run: in this process, or in worker processes that end with it."""

import contextlib
import functools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from ..native.notice import announce_compile, hearing_compiles
from ..streams import forgiving_streams
from .stopping import STOP_SIGNALS, holding_interrupts, interrupt, telling

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# In a worker, the contexts that last as long as it does.
_for_life = contextlib.ExitStack()


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


class Threads(ThreadPoolExecutor):
    """For tasks that spend their time in kernels, which hold no GIL."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.slots = lambda: count


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """A context. The matrices are too small to share out, and threads would change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@contextlib.contextmanager
def open_workers(count: int) -> Iterator[Executor]:
    """No worker outlives the context, or this process."""
    if count == 1:
        yield InProcess()
        return
    from multiprocessing import resource_tracker

    # Unlike multiprocessing, loky needs no __main__ guard and can send classes defined in a script.
    from loky import ProcessPoolExecutor
    from loky.backend import get_context
    from loky.backend import resource_tracker as loky_tracker

    # These helper processes would die of SIGHUP. Each launch lifts a hold, so each has one of its own.
    for tracker in resource_tracker, loky_tracker:
        with holding_interrupts():
            tracker.ensure_running()

    # Workers hear of Ctrl-C from this process, since a signal may be sent to it alone.
    heard, tell = get_context().Pipe(duplex=False)
    compiles, tell_compile = get_context().Pipe(duplex=False)
    ends = os.getpid(), heard, tell_compile
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=ends, env=ONE_THREAD)
    with heard, tell, telling(lambda: tell.send(None)), _passing_on(compiles, tell_compile):
        try:
            # The first task starts the workers, which Ctrl-C would kill while they import.
            with holding_interrupts():
                pool.submit(int)
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _passing_on(compiles: Any, tell_compile: Any) -> Iterator[None]:
    """Announce the workers' compiles in this process."""

    def listen() -> None:
        for under_way in iter(compiles.recv, None):
            announce_compile(under_way)

    listener = threading.Thread(target=listen, daemon=True)
    with compiles, tell_compile:
        listener.start()
        try:
            yield
        finally:
            tell_compile.send(None)
            listener.join()


def _start_worker(parent: int, heard: Any, tell_compile: Any) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            if heard.poll():
                interrupt()
            time.sleep(0.1)
        os._exit(1)

    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    _for_life.enter_context(forgiving_streams())
    _for_life.enter_context(hearing_compiles(tell_compile.send))
    threading.Thread(target=follow_parent, daemon=True).start()
