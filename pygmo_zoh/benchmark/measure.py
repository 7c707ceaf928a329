"""What a worker does: one run, or the timing of a transcription."""

import contextlib
import dataclasses
import functools
import json
import math
import platform
import time
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP, problem
from ..parallel.child import allow
from ..parallel.losses import Died
from ..parallel.workers import one_blas_thread
from ..propagation.compiled import without_compiling
from ..search.methods import Cone, Method, Task, run_task
from ..solvers.adapters.trial import reason
from ..transcription.program import FAILED
from ..version import __version__

# The statuses that a longer timeout could change.
TIMED_OUT = ("out of time", "hung")

_COMPILING_S = 600.0
# After its time a run is asked to stop. It is hung if it goes on for this long, and a tenth of its time, more.
_GRACE_S = 3.0
_TIMED_POINTS, _TIMED_PASSES = 8, 3
_PACKAGES = ("heyoka", "pygmo", "numba", "numpy", "scipy", "pykep", "cyipopt", "pygmo_plugins_nonfree")

_warm: set[tuple[str, str]] = set()


@dataclass(frozen=True)
class Result:
    """A broken run (crashed, hung or error) has a message, and None for what it cannot tell."""

    status: str
    seconds: float
    success: bool = False
    objective: float | None = None
    violation: float | None = None
    fitness_evaluations: int | None = None
    gradient_evaluations: int | None = None
    message: str | None = None
    software: str | None = None
    x: Array | None = None


def result_of(death: Died) -> Result:
    return Result("hung" if death.hung else "crashed", death.seconds, message=str(death))


def make_run(udp: UDP, method: Method, seed: int, start: int, timeout: float) -> Result:
    _warm_up(udp, method)
    # Some starts take a path that the warm-up did not.
    return without_compiling(lambda: _time_run(udp, method, seed, start, timeout))


def _time_run(udp: UDP, method: Method, seed: int, start: int, timeout: float) -> Result:
    allow(1.1 * timeout + _GRACE_S)
    began = time.perf_counter()
    try:
        outcome, effort = run_task(method, Task(udp, seed, start, time.time() + timeout))
    except Exception as error:
        message = f"{type(error).__name__}: {reason(error)}"[:500]
        return Result("error", time.perf_counter() - began, message=message, software=software())
    seconds = time.perf_counter() - began
    return Result(
        "out of time" if seconds > timeout else outcome.status,
        seconds,
        outcome.feasible,
        outcome.objective,
        outcome.violation,
        effort.fitness_evaluations,
        effort.gradient_evaluations,
        software=software(),
        x=outcome.x if outcome.feasible else None,
    )


def time_evaluations(udp: UDP) -> tuple[float, float]:
    """The paper's c and eta, at random points that can be flown. Each gradient follows a fitness, as in a solver."""
    _warm_up(udp, None)
    wrapped, rng = problem(udp), np.random.default_rng(0)
    points = [udp.random_start(rng) for _ in range(4 * _TIMED_POINTS)]
    points = sorted(points, key=lambda x: udp.fitness(x)[0] == FAILED)[:_TIMED_POINTS]
    seconds = np.empty((_TIMED_PASSES, len(points), 2))
    with one_blas_thread():
        for index in np.ndindex(seconds.shape):
            began = time.perf_counter()
            (wrapped.fitness, wrapped.gradient)[index[2]](points[index[1]])
            seconds[index] = time.perf_counter() - began
    fitness, gradient = np.median(seconds.min(axis=0), axis=0).tolist()
    return fitness, gradient / fitness


def _warm_up(udp: UDP, method: Method | None) -> None:
    """No run is charged for imports or compiling."""
    allow(_COMPILING_S)
    key = udp.get_name(), "cone" if isinstance(method, Cone) else ""
    if key in _warm:
        return
    with one_blas_thread():
        any(udp.gradient(udp.random_start(seed)).any() for seed in range(20))
    if isinstance(method, Cone):
        # The run itself will report any failure.
        with contextlib.suppress(Exception):
            run_task(dataclasses.replace(method, max_iterations=2), Task(udp, 0, 0, math.inf))
    _warm.add(key)


@functools.cache
def software() -> str:
    """The versions in this process, as JSON."""
    import importlib.metadata

    versions = {"pygmo_zoh": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return json.dumps(versions | {"platform": f"{platform.system()} {platform.machine()}"})
