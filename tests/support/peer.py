"""pykep as a peer, in a process of its own, because its wheel corrupts memory beside heyoka's.

``peer.call("fitness", ...)`` runs the function of that name in ``pykep_jobs.py``. To add a job, add a
function there. Arguments and results are pickled, so keep them to plain data and numpy arrays.
"""

import contextlib
import importlib
import os
import pickle
import subprocess
import sys
import traceback
import types

from .tops import ROOT


class Peer:
    def __init__(self):
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=ROOT,
            env=os.environ | {"MPLBACKEND": "Agg"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._process.kill()
        self._process.communicate()

    def call(self, job, /, *arguments, **options):
        try:
            _send(self._process.stdin, (job, arguments, options))
            failure, result = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            raise RuntimeError(f"pykep's process ended with status {self._process.wait()} in {job!r}.") from None
        if failure:
            raise RuntimeError(f"{job!r} failed in pykep's process:\n{failure}")
        return result


def _send(pipe, message):
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve():
    # Solvers print from native code, which must not reach the pipe.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    sys.modules["pygmo_zoh"] = None  # Importing it is now an error.
    sys.modules["pykep.trajopt.gym"] = types.ModuleType("gym")  # The wheel lacks the data that it reads.
    importlib.import_module("pykep")  # Before heyoka.
    jobs = importlib.import_module(".pykep_jobs", __package__)

    with contextlib.suppress(EOFError):
        while True:
            job, arguments, options = pickle.load(sys.stdin.buffer)
            try:
                _send(replies, (None, getattr(jobs, job)(*arguments, **options)))
            except Exception:
                _send(replies, (traceback.format_exc(), None))
    os._exit(0)  # The integrators' destructors would crash.


if __name__ == "__main__":
    _serve()
