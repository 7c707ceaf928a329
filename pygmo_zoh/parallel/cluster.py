"""Tasks on a Dask cluster."""

import contextlib
import logging
import math
import pickle
import sys
import time
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from ..errors import InputError
from .child import Answer
from .dispatch import Pool
from .isolation import Isolated, end_children, open_isolated
from .limits import affordable_workers
from .losses import GaveUp, Unserved
from .stopping import expired
from .workers import open_workers

_CONNECT_S = 10
_RECOUNT_S = 2.0
# How long a cluster that has lost all its workers is given to find another, unless Dask's setting says otherwise.
_NO_WORKERS_S = 60.0
_NO_WORKERS_SETTING = "distributed.scheduler.no-workers-timeout"
_CLIENT_LOGS = (
    "distributed.batched",
    "distributed.client",
    "distributed.core",
    "distributed.utils",
    "tornado.application",
)


class _WorkerThreads(Executor):
    """Dask's own executor leaves a task waiting for ever if the scheduler is lost while its answer is fetched."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._tasks: weakref.WeakSet[Any] = weakref.WeakSet()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        import asyncio

        async def fetch(task: Any) -> Any:
            return await task

        task = self._client.submit(function, *args, pure=False, **kwargs)
        self._tasks.add(task)
        return asyncio.run_coroutine_threadsafe(fetch(task), self._client.loop.asyncio_loop)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._client.cancel(list(self._tasks))


class _Cluster(Isolated):
    """Dask itself runs the tasks of a lost worker again. The pool gives up if the cluster fails, or has no workers."""

    def __init__(self, client: Any, deadline: float, crash_is_answer: bool) -> None:
        import dask.config
        import dask.utils

        super().__init__(_WorkerThreads(client), self._count_threads, crash_is_answer=crash_is_answer)
        self._client, self._address = client, client.scheduler.address
        self._deadline = deadline
        self._patience = dask.utils.parse_timedelta(dask.config.get(_NO_WORKERS_SETTING, None) or _NO_WORKERS_S)
        self._count, self._counted = 0, -math.inf
        # When its last worker was found gone. The first may wait for hours in a queue, so the clock does not run then.
        self._deserted = math.inf

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        # If the cluster is out of reach, the children retire by themselves.
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._threads.shutdown()
                self._client.run(end_children, self.name, on_error="ignore")

    def _count_threads(self) -> int:
        """Workers come and go."""
        if time.monotonic() - self._counted > _RECOUNT_S and not self.losses.gave_up:
            with contextlib.suppress(GaveUp), self._giving_up_on_errors():
                self._note_count(sum(self._client.nthreads().values()))
        return max(self._count, 1)

    def _note_count(self, count: int) -> None:
        now = time.monotonic()
        if not count and (self._count or self._counted < 0):
            print(f"pygmo-zoh: waiting for a worker to join {self._address}.", file=sys.stderr)
            self._deserted = now if self._count else math.inf
        self._count, self._counted = count, now
        if count:
            return
        if now - self._deserted > self._patience:
            self.give_up(
                f"The Dask cluster at {self._address} lost all its workers, and none joined within "
                f"{self._patience:g} s. Their logs say why. Start others, then try again."
            )
        elif expired(self._deadline):
            self.give_up(
                f"The Dask cluster at {self._address} had no worker when the work was ended. Start some with "
                "`dask worker`, then try again."
            )

    def _send(self, task: bytes, future: Future[Any]) -> None:
        with contextlib.suppress(GaveUp), self._giving_up_on_errors():
            super()._send(task, future)

    def _answer(self, sent: Future[Answer]) -> Answer:
        from distributed import KilledWorker

        with self._giving_up_on_errors():
            try:
                return sent.result()
            except KilledWorker:
                return False, pickle.dumps(Unserved("each Dask worker that ran it was lost: KilledWorker"))

    @contextlib.contextmanager
    def _giving_up_on_errors(self) -> Iterator[None]:
        """A task's own errors come back as results, so any other is the cluster's."""
        try:
            yield
        except Exception as error:
            said = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}".rstrip(":. ")
            self.give_up(
                f"The Dask cluster at {self._address} failed ({said}). Check that its scheduler still runs and "
                "that its workers have this version of pygmo_zoh, then try again."
            )
            raise GaveUp(self.losses.reason) from None


@contextlib.contextmanager
def open_pool(
    workers: int, scheduler: Any, deadline: float = math.inf, crash_is_answer: bool = False
) -> Iterator[Isolated]:
    """Processes on this machine, or with a scheduler (an address or a client) on its cluster.

    A cluster without workers is not waited for past the deadline. :class:`Isolated` explains ``crash_is_answer``.
    """
    if scheduler is None:
        with open_isolated(workers, crash_is_answer=crash_is_answer) as pool:
            yield pool
        return
    if workers != 1:
        raise InputError(
            "workers counts processes on this machine, and a scheduler has its own. Give only one of them."
        )
    with _connect(scheduler) as client:
        pool = _Cluster(client, deadline, crash_is_answer)
        try:
            yield pool
        finally:
            pool.shutdown()


def open_slots(workers: int, scheduler: Any, deadline: float = math.inf) -> contextlib.AbstractContextManager[Pool]:
    """A pool whose tasks hear Ctrl-C, unless they are on a cluster. One worker is this process."""
    if scheduler is None:
        return open_workers(affordable_workers(workers))
    return open_pool(workers, scheduler, deadline)


@contextlib.contextmanager
def _quietly(client: Any) -> Iterator[Any]:
    """Dask would log tracebacks for a lost scheduler, which we explain in one line."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    with contextlib.ExitStack() as stack:
        for log in map(logging.getLogger, _CLIENT_LOGS):
            log.addFilter(has_no_traceback)
            stack.callback(log.removeFilter, has_no_traceback)
        yield stack.enter_context(client)


def _connect(scheduler: Any) -> contextlib.AbstractContextManager[Any]:
    """A client of the user's stays open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(f"A scheduler needs Dask ({error}). Install it: pip install 'dask[distributed]'") from None
    if isinstance(scheduler, Client):
        if scheduler.asynchronous or scheduler.status != "running":
            raise InputError("The Dask client is closed or asynchronous. Pass a running, blocking one, or an address.")
        return contextlib.nullcontext(scheduler)
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(
            f"scheduler must be an address such as 'tcp://host:8786', or a dask.distributed.Client; got {scheduler!r}."
        )
    try:
        return _quietly(Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with `dask scheduler`, and give the "
            "address that it prints, such as tcp://host:8786."
        ) from None
