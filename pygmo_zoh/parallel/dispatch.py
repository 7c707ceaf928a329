"""Keeping the workers busy, with few tasks in flight."""

import concurrent.futures
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from .losses import Died, GaveUp, Losses

_TASKS_PER_SLOT = 2
_RECOUNT_S = 1.0


class Pool(Protocol):
    # How many tasks it runs at once.
    slots: Callable[[], int]
    losses: Losses

    def submit(self, function: Callable[..., Any], /, *args: Any) -> concurrent.futures.Future[Any]: ...


class Job(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    # Takes what the function returned, or how its process died.
    take: Callable[[Any], None]


def dispatch(
    pool: Pool, jobs: Iterator[Job], per_slot: int = _TASKS_PER_SLOT, meanwhile: Callable[[], None] = lambda: None
) -> None:
    """Run the jobs, drawing each only when there is room for it.

    ``meanwhile`` is called before each wait, so every second. If the pool gives up, the unfinished jobs are dropped and
    no more are drawn; its ``losses`` say why.
    """
    running: dict[concurrent.futures.Future[Any], Job] = {}
    while True:
        room = max(per_slot * pool.slots() - len(running), 0)
        for job in itertools.islice(jobs, 0 if pool.losses.gave_up else room):
            running[pool.submit(job.function, *job.arguments)] = job
        if not running:
            return
        meanwhile()
        done = concurrent.futures.wait(running, _RECOUNT_S, concurrent.futures.FIRST_COMPLETED).done
        # Results first, so that none is lost to another task's error.
        for future in sorted(done, key=lambda future: future.exception() is not None):
            job, error = running.pop(future), future.exception()
            if not isinstance(error, GaveUp):
                job.take(error if isinstance(error, Died) else future.result())
