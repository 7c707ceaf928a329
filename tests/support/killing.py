"""Real deaths of real workers. Only processes that the test itself has started are killed."""

import contextlib
import math
import os
import signal
import threading
from pathlib import Path

import psutil

import pygmo_zoh as pz


def workers_of(process):
    """Its children that serve tasks, and not the helpers of multiprocessing or a compiler."""
    found = []
    for child in process.children():
        with contextlib.suppress(psutil.Error):
            if any(mark in " ".join(child.cmdline()) for mark in ("popen_loky", "parallel.child")):
                found.append(child)
    return found


@contextlib.contextmanager
def killing_workers(most=math.inf, when=lambda: True):
    """Kills this process's workers on sight, once ``when`` holds. Gives the set of those that were killed."""
    killed, ended = set(), threading.Event()

    def watch():
        while not ended.wait(0.02):
            for worker in workers_of(psutil.Process()) if when() else []:
                if len(killed) < most:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        worker.kill()
                        killed.add(worker.pid)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield killed
    finally:
        ended.set()
        watcher.join()


class Fatal:
    """Cone descent that signals its own process on some of its calls, which are counted over all processes.

    With ``parent`` it signals the process that started its own, which on a cluster is the Dask worker.
    """

    def __init__(self, folder, calls, number=signal.SIGKILL, parent=False):
        self.folder, self.calls, self.number, self.parent = Path(folder), calls, number, parent
        self.spared = os.getpid()

    def evolve(self, population):
        if os.getpid() != self.spared and self._count_call() in self.calls:
            assert not self.parent or os.getppid() != self.spared
            os.kill(os.getppid() if self.parent else os.getpid(), self.number)
        return pz.ConeDescent().evolve(population) if population.problem.is_(pz.UDP) else population

    def _count_call(self):
        """A file that only one process can make is the lock."""
        call = 0
        while True:
            with contextlib.suppress(FileExistsError):
                (self.folder / f"call-{call}").touch(exist_ok=False)
                return call
            call += 1

    @property
    def calls_made(self):
        return len(list(self.folder.glob("call-*")))


def from_call(first):
    return range(first, 10**9)
