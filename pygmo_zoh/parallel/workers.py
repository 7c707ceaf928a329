"""Where tasks run: in this process, or in worker processes that end with it."""

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe
from typing import Any

from ..errors import InputError
from .child import ONE_THREAD, Child, serve
from .dispatch import Pool
from .isolation import open_isolated
from .losses import Losses
from .stopping import STOP_SIGNALS, holding_interrupts, interrupt, telling


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def __init__(self) -> None:
        self.slots: Callable[[], int] = lambda: 1
        self.losses = Losses()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


class Threads(ThreadPoolExecutor):
    """For tasks that spend their time in kernels, which hold no GIL."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.slots: Callable[[], int] = lambda: count
        self.losses = Losses()


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_blas_thread() -> Any:
    """A context. The matrices are too small to share out, and threads would change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


def may_start_workers() -> bool:
    """Python forbids a daemonic process to have children."""
    return not multiprocessing.current_process().daemon


@contextlib.contextmanager
def open_workers(count: int) -> Iterator[Pool]:
    """A pool whose tasks hear Ctrl-C. One worker is this process. No other outlives the context, or this process."""
    if count == 1:
        yield InProcess()
        return
    if not may_start_workers():
        raise InputError(
            "workers: this is a daemonic process, such as a worker of multiprocessing.Pool or of Dask, and Python lets "
            "it start no workers of its own. Give workers=1, or make the call from a process that is not daemonic, "
            "such as a worker of concurrent.futures.ProcessPoolExecutor."
        )
    # Workers hear of Ctrl-C from this process, since a signal may be sent to it alone.
    heard, tell = Pipe(duplex=False)
    new_worker = functools.partial(_Worker, heard)
    with heard, tell, telling(lambda: tell.send(None)), open_isolated(count, new_worker) as pool:
        pool.start_children()
        yield pool


class _Worker(Child):
    """A child that shares this process's streams and process group, and leaves stop signals to it."""

    def __init__(self, heard: Connection) -> None:
        self._heard = heard
        super().__init__()

    def _start(self, theirs: Connection) -> None:
        from multiprocessing import resource_tracker

        # Unlike multiprocessing, loky needs no __main__ guard.
        from loky.backend import get_context
        from loky.backend import resource_tracker as loky_tracker

        # These helper processes would die of SIGHUP. Each launch lifts a hold, so each has one of its own.
        for tracker in resource_tracker, loky_tracker:
            with holding_interrupts():
                tracker.ensure_running()
        arguments = os.getpid(), theirs, self._heard
        self._process = get_context("loky").Process(target=_work, args=arguments, env=ONE_THREAD)
        # Ctrl-C would kill it while it imports.
        with holding_interrupts():
            self._process.start()

    def status(self) -> int | None:
        return self._process.exitcode

    def end(self) -> None:
        from loky.backend.utils import kill_process_tree

        if self.status() is None:
            kill_process_tree(self._process)


def _work(parent_id: int, parent: Connection, heard: Connection) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent_id:
            if heard.poll():
                interrupt()
            time.sleep(0.1)
        os._exit(1)

    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    serve(parent)
