"""A child process that runs one task at a time: its parent's side of the pipe, and its own."""

import contextlib
import ctypes
import json
import math
import os
import pickle
import signal
import subprocess
import sys
import time
import traceback
from multiprocessing.connection import Connection, Pipe
from typing import Any

from ..errors import InputError
from ..native.notice import announce_compile, hearing_compiles
from ..streams import forgiving_streams

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Whether a task worked, and the pickle of its result or its error.
Answer = tuple[bool, bytes]

# A child whose client has vanished ends after this long without a task.
_IDLE_S = 60.0
_POLL_S = 0.5
# The pipe closes just before the exit status is known. This is the longest wait for that.
_EXIT_S = 5.0
_PR_SET_PDEATHSIG = 1
_SERVE = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    f"from {__name__} import Connection, serve; serve(Connection(int(sys.argv[2])))"
)

# In a child, the way to its parent.
_parent: Connection | None = None


class Child:
    """Making one starts its process. A subclass says how that is started, watched and ended."""

    def __init__(self) -> None:
        self._pipe, theirs = Pipe()
        # Of the last task: when it began, or zero if it has not; and whether it overran what it was allowed.
        self.began = 0.0
        self.hung = False
        with theirs:
            self._start(theirs)

    def _start(self, theirs: Connection) -> None:
        raise NotImplementedError

    def status(self) -> int | None:
        """The exit status, or minus the signal that ended it. None while it lives."""
        raise NotImplementedError

    def end(self) -> None:
        """Kill it, with any processes that it started."""
        raise NotImplementedError

    def ask(self, task: bytes) -> Answer | None:
        """Run a pickled task. None if the process is dead."""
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
                elif self.status() is not None:
                    break
                else:
                    self.hung = time.monotonic() - self.began > limit
        for _ in range(compiles):
            announce_compile(False)
        patience = time.monotonic() + _EXIT_S
        while not self.hung and self.status() is None and time.monotonic() < patience:
            time.sleep(0.01)
        self.end()
        return None


class DetachedChild(Child):
    """Its own session keeps Ctrl-C away, and what it prints stays out of a command's JSON.

    Even a daemonic process, such as a Dask worker, may start one.
    """

    def _start(self, theirs: Connection) -> None:
        search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, search_path, str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            stdout=2,
            pass_fds=[theirs.fileno()],
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )

    def status(self) -> int | None:
        return self._process.poll()

    def end(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


def allow(seconds: float) -> None:
    """In a task: start its clock again, and count it as hung after this long."""
    assert _parent is not None
    _parent.send(("allow", seconds))


def serve(parent: Connection) -> None:
    """In a child: run the parent's tasks for as long as they come."""
    global _parent
    import cloudpickle

    if sys.platform == "linux":
        # Unlike a watching thread, this also ends a solver that hangs with the interpreter's lock held.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    _parent = parent
    passing_on = hearing_compiles(lambda under_way: parent.send(("compiling", under_way)))
    with contextlib.suppress(EOFError, OSError), forgiving_streams(), passing_on:
        while parent.poll(_IDLE_S):
            task = parent.recv_bytes()
            try:
                function, args, kwargs = _unpack(task)
                allow(math.inf)
                answer = "result", cloudpickle.dumps(function(*args, **kwargs))
            except (Exception, KeyboardInterrupt) as error:
                if not isinstance(error, InputError):
                    error.add_note(traceback.format_exc())
                answer = "error", cloudpickle.dumps(error)
            sys.stdout.flush()
            parent.send(answer)


def _unpack(task: bytes) -> Any:
    try:
        return pickle.loads(task)
    except Exception as error:
        raise InputError(
            f"A worker cannot load its task ({type(error).__name__}: {error}). Give it the same packages and "
            "files as this machine, with your algorithm's module."
        ) from None
