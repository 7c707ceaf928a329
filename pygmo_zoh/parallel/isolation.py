"""Tasks in child processes that may crash or hang without harm to any other task.

Each thread of a pool, here or in a Dask worker, keeps one child and watches it. A process pool would not do: one
death fails all its tasks, and Dask's workers may not start one.
"""

import contextlib
import ctypes
import json
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from multiprocessing.connection import Connection, Pipe
from typing import Any

from ..errors import InputError
from ..native.notice import announce_compile, hearing_compiles
from ..streams import forgiving_streams
from .limits import affordable_workers
from .workers import ONE_THREAD

# A child whose client has vanished ends after this long without a task.
_IDLE_S = 60.0
_POLL_S = 0.5
_PR_SET_PDEATHSIG = 1
_SERVE = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import _serve; _serve(sys.argv[2])"

_lock = threading.Lock()
_children: dict[tuple[str, int], "_Child"] = {}
_ended_pools: set[str] = set()
# In a child, the way to its parent.
_parent: Connection | None = None


class Died(RuntimeError):
    """A task's process crashed, or was ended because it hung."""

    def __init__(self, message: str, hung: bool, seconds: float) -> None:
        super().__init__(message, hung, seconds)
        self.hung, self.seconds = hung, seconds

    def __str__(self) -> str:
        return str(self.args[0])


class Isolated(Executor):
    """Sends each task through ``threads``, which may be on other machines, to a child of the thread."""

    def __init__(self, threads: Executor, slots: Callable[[], int]) -> None:
        self._threads, self.slots, self.name = threads, slots, uuid.uuid4().hex

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        import cloudpickle

        try:
            task = cloudpickle.dumps((function, args, kwargs))
        except (pickle.PicklingError, TypeError, RuntimeError) as error:
            raise InputError(
                f"The solver or the problem cannot be sent to a worker ({error}). Make it picklable."
            ) from None
        future: Future[Any] = Future()

        def relay(sent: Future[tuple[bool, bytes]]) -> None:
            try:
                worked, answer = self._answer(sent)
                (future.set_result if worked else future.set_exception)(pickle.loads(answer))
            except BaseException as error:
                future.set_exception(error)

        self._send(task).add_done_callback(relay)
        return future

    def _send(self, task: bytes) -> Future[tuple[bool, bytes]]:
        return self._threads.submit(isolated_task, self.name, task)

    def _answer(self, sent: Future[tuple[bool, bytes]]) -> tuple[bool, bytes]:
        return sent.result()


@contextlib.contextmanager
def open_isolated(count: int) -> Iterator[Isolated]:
    """On this machine. No child outlives the context, or this process."""
    count = affordable_workers(count)
    with ThreadPoolExecutor(count) as threads:
        pool = Isolated(threads, lambda: count)
        try:
            yield pool
        finally:
            end_children(pool.name)


def allow(seconds: float) -> None:
    """In a task: start its clock again, and count it as hung after this long."""
    assert _parent is not None
    _parent.send(("allow", seconds))


def isolated_task(pool: str, task: bytes) -> tuple[bool, bytes]:
    """Whether the task worked, and the pickle of its result or its error."""
    for last_try in False, True:
        child = _child_of(pool)
        if (answer := child.ask(task)) is not None:
            return answer
        status = child.process.returncode
        # A task is not to blame if its process was killed from outside, or had just retired.
        if last_try or child.hung or (child.began and -status not in (signal.SIGKILL, signal.SIGTERM)):
            break
    cause = f"{signal.strsignal(-status)} (signal {-status})" if status < 0 else f"exit status {status}"
    if not child.began:
        message = f"A worker process ended before its task began: {cause}. Run `pygmo-zoh doctor` on that machine."
        return False, pickle.dumps(InputError(message))
    message = "no answer, well after its time ran out" if child.hung else f"its process ended: {cause}"
    return False, pickle.dumps(Died(message, child.hung, time.monotonic() - child.began))


def end_children(pool: str) -> None:
    with _lock:
        _ended_pools.add(pool)
        for key in [key for key in _children if key[0] == pool]:
            _children.pop(key).end()


def _child_of(pool: str) -> "_Child":
    with _lock:
        if pool in _ended_pools:
            raise InputError("The work was stopped. Start it again.")
        for key in [key for key, child in _children.items() if child.process.poll() is not None]:
            del _children[key]
        key = pool, threading.get_ident()
        if key not in _children:
            _children[key] = _Child()
        return _children[key]


class _Child:
    def __init__(self) -> None:
        self._pipe, theirs = Pipe()
        self.began, self.hung = 0.0, False
        search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])
        with theirs:
            # Its own session keeps Ctrl-C away, and what it prints must stay out of a command's JSON.
            self.process = subprocess.Popen(
                [sys.executable, "-c", _SERVE, search_path, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD,
                start_new_session=True,
            )

    def ask(self, task: bytes) -> tuple[bool, bytes] | None:
        """None if the process is dead."""
        self.began, limit, compiles = 0.0, math.inf, 0
        with contextlib.suppress(EOFError, OSError):
            self._pipe.send_bytes(task)
            while not self.hung:
                if self._pipe.poll(_POLL_S):
                    kind, content = self._pipe.recv()
                    if kind == "allow":
                        self.began, limit = time.monotonic(), content
                    elif kind == "compiling":
                        compiles += 1 if content else -1
                        announce_compile(content)
                    else:
                        return kind == "result", content
                elif self.process.poll() is not None:
                    break
                else:
                    self.hung = time.monotonic() - self.began > limit
        for _ in range(compiles):
            announce_compile(False)
        if not self.hung:
            # The pipe closes just before the exit status is known.
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
        self.end()
        return None

    def end(self) -> None:
        """With any processes that it started."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def _serve(descriptor: str) -> None:
    global _parent
    import cloudpickle

    if sys.platform == "linux":
        # Unlike a watching thread, this also ends a solver that hangs with the interpreter's lock held.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    _parent = parent = Connection(int(descriptor))
    passing_on = hearing_compiles(lambda under_way: parent.send(("compiling", under_way)))
    with contextlib.suppress(EOFError, OSError), forgiving_streams(), passing_on:
        while _parent.poll(_IDLE_S):
            task = _parent.recv_bytes()
            try:
                function, args, kwargs = _unpack(task)
                allow(math.inf)
                answer = "result", cloudpickle.dumps(function(*args, **kwargs))
            except Exception as error:
                if not isinstance(error, InputError):
                    error.add_note(traceback.format_exc())
                answer = "error", cloudpickle.dumps(error)
            sys.stdout.flush()
            _parent.send(answer)


def _unpack(task: bytes) -> Any:
    try:
        return pickle.loads(task)
    except Exception as error:
        raise InputError(
            f"A worker cannot load its task ({type(error).__name__}: {error}). Give it the same packages and "
            "files as this machine, with your algorithm's module."
        ) from None
