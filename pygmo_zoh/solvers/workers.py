"""Where tasks run: in this process, or in worker processes that end with it."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from ..propagation.chain import lapack
from .stopping import stop_on_interrupt

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    lapack()  # The controller sees only the libraries that are already loaded.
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
    # Unlike multiprocessing, loky needs no __main__ guard and can send classes defined in a script.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    stop_on_interrupt()
    threading.Thread(target=follow_parent, daemon=True).start()
