"""Tasks in child processes that may be killed, crash or hang without harm to any other task.

Each thread of a pool, here or in a Dask worker, keeps one child and watches it. If the child dies, the thread starts
another and gives it the same task, so the answer does not change. A process pool would not do: one death fails all its
tasks, and Dask's workers may not start one.
"""

import contextlib
import functools
import pickle
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from ..errors import InputError
from .child import Answer, Child, DetachedChild
from .limits import affordable_workers
from .losses import Died, GaveUp, Killed, Losses, Unserved

# A task is lost once so many processes have died in it, or so many before they began it.
MOST_TRIES = 3
_MOST_FALSE_STARTS = 5

_lock = threading.Lock()
_children: dict[tuple[str, int], Child] = {}
_ended_pools: set[str] = set()


class Isolated(Executor):
    """Sends each task through ``threads``, which may be on other machines, to a child of the thread.

    A lost task's future fails with :class:`Died`. Once the pool has given up, all others fail with :class:`GaveUp`.
    ``losses`` says why.

    Args:
        threads: where the children are watched from.
        slots: gives how many tasks run at once.
        new_child: starts a child.
        crash_is_answer: whether a task that crashes or hangs has given its answer, as a benchmark's run has. It is then
            not tried again, and does not count as lost.
    """

    def __init__(
        self,
        threads: Executor,
        slots: Callable[[], int],
        new_child: Callable[[], Child] = DetachedChild,
        crash_is_answer: bool = False,
    ) -> None:
        self.slots = slots
        self.name = uuid.uuid4().hex
        self.losses = Losses()
        self._threads = threads
        self._new_child = new_child
        self._crash_is_answer = crash_is_answer
        self._unfinished: set[Future[Any]] = set()
        # Answers arrive in many threads.
        self._settling = threading.RLock()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        import cloudpickle

        try:
            task = cloudpickle.dumps((function, args, kwargs))
        except (pickle.PicklingError, TypeError, RuntimeError) as error:
            raise InputError(
                f"The solver or the problem cannot be sent to a worker ({error}). Make it picklable."
            ) from None
        future: Future[Any] = Future()
        with self._settling:
            if self.losses.gave_up:
                future.set_exception(GaveUp(self.losses.reason))
                return future
            self._unfinished.add(future)
        self._send(task, future)
        return future

    def start_children(self) -> None:
        """Start them all now, so that they import while this process prepares their tasks."""
        nothing = pickle.dumps((int, (), {}))
        for _ in range(self.slots()):
            self._threads.submit(isolated_task, self.name, nothing, self._new_child, self._crash_is_answer)

    def give_up(self, reason: str) -> None:
        """Fail every unfinished task. The first reason stands."""
        with self._settling:
            if not self.losses.gave_up:
                self.losses.give_up(reason)
            while self._unfinished:
                self._unfinished.pop().set_exception(GaveUp(self.losses.reason))

    def _send(self, task: bytes, future: Future[Any]) -> None:
        sent = self._threads.submit(isolated_task, self.name, task, self._new_child, self._crash_is_answer)
        sent.add_done_callback(functools.partial(self._relay, future))

    def _answer(self, sent: Future[Answer]) -> Answer:
        return sent.result()

    def _relay(self, future: Future[Any], sent: Future[Answer]) -> None:
        try:
            worked, pickled = self._answer(sent)
            answer = pickle.loads(pickled)
        except BaseException as error:
            worked, answer = False, error
        is_lost = isinstance(answer, Killed | Unserved) or (isinstance(answer, Died) and not self._crash_is_answer)
        with self._settling:
            if future not in self._unfinished:
                return
            self._unfinished.remove(future)
            # The tally comes first, so that whoever waits for the future finds it up to date.
            if is_lost:
                self.losses.note_loss(answer)
            else:
                self.losses.note_answer()
            (future.set_result if worked else future.set_exception)(answer)
            if self.losses.gave_up:
                self.give_up(self.losses.reason)


@contextlib.contextmanager
def open_isolated(
    count: int, new_child: Callable[[], Child] = DetachedChild, crash_is_answer: bool = False
) -> Iterator[Isolated]:
    """On this machine. No child outlives the context, or this process."""
    count = affordable_workers(count)
    with ThreadPoolExecutor(count) as threads:
        pool = Isolated(threads, lambda: count, new_child, crash_is_answer)
        try:
            yield pool
        finally:
            end_children(pool.name)


def isolated_task(pool: str, task: bytes, new_child: Callable[[], Child], crash_is_answer: bool) -> Answer:
    """Run a task in this thread's child, and again in a new one if that dies."""
    tries = false_starts = 0
    while tries < MOST_TRIES and false_starts < _MOST_FALSE_STARTS:
        try:
            child = _child_of(pool, new_child)
        except OSError as error:
            death: Died = Unserved(f"no process could be started: {error}")
        else:
            if (answer := child.ask(task)) is not None:
                return answer
            death = _death_of(child)
        if isinstance(death, Unserved):
            false_starts += 1
        elif crash_is_answer and not isinstance(death, Killed):
            break
        else:
            tries += 1
    return False, pickle.dumps(death)


def end_children(pool: str) -> None:
    with _lock:
        _ended_pools.add(pool)
        for key in [key for key in _children if key[0] == pool]:
            _children.pop(key).end()


def _child_of(pool: str, new_child: Callable[[], Child]) -> Child:
    with _lock:
        if pool in _ended_pools:
            raise InputError("The work was stopped. Start it again.")
        for key in [key for key, child in _children.items() if child.status() is not None]:
            del _children[key]
        key = pool, threading.get_ident()
        if key not in _children:
            _children[key] = new_child()
        return _children[key]


def _death_of(child: Child) -> Died:
    status = child.status() or 0
    cause = f"{signal.strsignal(-status)} (signal {-status})" if status < 0 else f"exit status {status}"
    if not child.began:
        return Unserved(f"its process ended before the task began: {cause}")
    seconds = time.monotonic() - child.began
    if child.hung:
        return Died("no answer, well after its time ran out", True, seconds)
    kind = Killed if -status in (signal.SIGKILL, signal.SIGTERM) else Died
    return kind(f"its process ended: {cause}", False, seconds)
