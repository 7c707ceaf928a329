"""A real Dask scheduler and workers, in processes of their own on loopback."""

import contextlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import psutil

from .stores import wait_until
from .tops import ROOT

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def dask_cluster(count, *worker_flags):
    """Gives its ``address``, a ``client``, and the processes ``scheduler`` and ``workers``."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
            process = psutil.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            stack.callback(_end, process)
            return process

        file = Path(folder, "scheduler.json")
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(file))
        flags = ["--scheduler-file", str(file), "--local-directory", folder, "--nthreads", "1", *worker_flags]
        workers = [start("worker", *flags) for _ in range(count)]
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = re.search(r"tcp://127\.0\.0\.1:\d+", file.read_text())[0]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=90)
            yield SimpleNamespace(address=address, client=client, scheduler=scheduler, workers=workers)


def _end(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            member.kill()
    process.wait()
