"""Reading a benchmark store without the library, and watching the command that fills it."""

import contextlib
import sqlite3
import subprocess
import sys
import time

import psutil

from .tops import ROOT

# All that a run's identity should fix.
REPEATABLE = (
    "problem, nseg, cut, time_encoding, throttle, solver, seed, start, "
    "status, success, objective, violation, fitness_evaluations, gradient_evaluations"
)


def query(path, statement):
    with contextlib.closing(sqlite3.connect(path, timeout=30)) as connection, connection:
        return connection.execute(statement).fetchall()


def runs_in(path, columns=REPEATABLE):
    order = "problem, nseg, cut, time_encoding, throttle, solver, seed, start"
    return query(path, f"SELECT {columns} FROM runs JOIN transcriptions ON id = transcription ORDER BY {order}")


def count_runs(path):
    """Also of a store that is not made yet."""
    with contextlib.suppress(sqlite3.OperationalError):
        return query(path, "SELECT count(*) FROM runs")[0][0] if path.exists() else 0
    return 0


def start_bench(path, *flags, **options):
    command = [sys.executable, "-m", "pygmo_zoh", "bench", "run", str(path), *map(str, flags)]
    return psutil.Popen(
        command, cwd=ROOT, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
