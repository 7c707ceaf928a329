"""The optimal cost of many two-body legs."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, Mask
from ..dynamics.scales import MU_SUN_KM3_S2
from ..errors import InputError, check_choice, check_flag, check_integer
from ..parallel.cluster import open_slots
from ..parallel.dispatch import Job, dispatch
from ..parallel.limits import MAX_WORKERS, usable_cores
from ..parallel.losses import Died
from ..parallel.progress import progress_bar
from ..parallel.stopping import gentle_interrupts, interrupted
from ..parallel.workers import Threads
from ..results.solution import Solution
from .batches import solve_rows
from .leg_batch import (
    ARRIVAL,
    BAD_ROW,
    EXHAUST_VELOCITY,
    FINAL_MASS,
    GAVE_UP,
    GRADIENT,
    INITIAL_MASS,
    MASS,
    N_RESULTS,
    NOT_REACHED,
    SOLVED,
    TOF,
    TOO_HEAVY,
    VERDICT,
)
from .leg_capacity import check_capacity
from .leg_figures import fault_in, table_of
from .leg_solution import solution_of

MAX_NSEG = 2000
# A task has about this many segments: a fraction of a second here, and some seconds on a cluster.
_TASK_SEGMENTS, _CLUSTER_TASK_SEGMENTS = 2560, 40_000
_TASKS_PER_WORKER = 4
_REASONS = {
    NOT_REACHED: "it was interrupted before this leg",
    SOLVED: "",
    TOO_HEAVY: "the spacecraft is heavier than the heaviest that was found to fly it",
    GAVE_UP: "no guess led to a flight at any mass; more segments may, or solve with many starts",
}


class Gradient(NamedTuple):
    """The derivatives of the objective, in SI units, to the arguments of the same names."""

    departure: Array
    arrival: Array
    tof: Array
    mass: Array


class Legs:
    """What :func:`solve_legs` returns. Each array has an entry for each leg, and is NaN where that is not feasible.

    ``legs[i]`` is a :class:`Solution`, made when it is asked for.
    """

    # An earlier release's pickle has none of its own.
    _worker_failure = ""

    def __init__(
        self,
        figures: Array,
        results: Array,
        shape: tuple[int, ...],
        nseg: int,
        objective: str,
        worker_failure: str = "",
    ) -> None:
        self._worker_failure = worker_failure
        self._figures, self._results = (each.reshape(*shape, each.shape[1]) for each in (figures, results))
        self._nseg, self._objective = nseg, objective

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, index: Any) -> Solution:
        figures, verdict = self._one(index)
        if verdict >= BAD_ROW or (verdict != SOLVED and self._objective == "initial_mass"):
            raise InputError(f"Leg {index} has no trajectory: {self.reason(index)}. Choose one that is feasible.")
        return solution_of(figures, self._nseg, self._objective, f"leg {index}")

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"<Legs: {', '.join(f'{count} {status}' for status, count in counts) or 'none'}>"

    @functools.cached_property
    def status(self) -> NDArray[np.str_]:
        """``"solved"``, ``"infeasible"``, or ``"unsolved"`` if that could not be told: see :meth:`reason`."""
        verdicts = self._results[..., VERDICT]
        return np.array(["unsolved", "solved", "infeasible"])[(verdicts == SOLVED) + 2 * (verdicts == TOO_HEAVY)]

    @property
    def feasible(self) -> Mask:
        """Whether each is solved."""
        return self._results[..., VERDICT] == SOLVED

    @property
    def interrupted(self) -> bool:
        """Whether some legs were never reached. They are unsolved."""
        return bool((self._results[..., VERDICT] == NOT_REACHED).any())

    @property
    def worker_failure(self) -> str:
        """Why legs were left unsolved for want of workers, with the remedy. It is empty if none was."""
        return self._worker_failure

    @property
    def initial_mass(self) -> Array:
        """In kg: as given, or the greatest that can fly the leg."""
        return self._results[..., INITIAL_MASS].copy()

    @property
    def final_mass(self) -> Array:
        """In kg."""
        return self._results[..., FINAL_MASS].copy()

    @property
    def delta_v(self) -> Array:
        """In m/s."""
        return self._figures[..., EXHAUST_VELOCITY] * np.log(self.initial_mass / self.final_mass)

    @property
    def gradient(self) -> Gradient:
        """Of the final mass; or of the initial mass, if that is the objective. Its arrays are read-only."""
        own = self._results[..., GRADIENT:]
        own.flags.writeable = False
        return Gradient(own[..., :ARRIVAL], own[..., ARRIVAL:TOF], own[..., TOF], own[..., MASS])

    def reason(self, index: Any) -> str:
        """Why a leg is not solved, such as what is wrong with its row; empty if it is."""
        figures, verdict = self._one(index)
        if verdict == NOT_REACHED and self._worker_failure:
            return f"no worker finished this leg. {self._worker_failure}".removesuffix(".")
        return fault_in(figures, verdict - BAD_ROW) if verdict >= BAD_ROW else _REASONS[verdict]

    def _one(self, index: Any) -> tuple[Array, int]:
        verdict = self._results[..., VERDICT][index]
        if np.ndim(verdict):
            raise InputError(
                f"An index must name one leg of {self.feasible.shape}; got {index!r}. Slice the arrays instead."
            )
        return self._figures[index], int(verdict)


def solve_legs(
    departure: ArrayLike,
    arrival: ArrayLike,
    tof: ArrayLike,
    *,
    thrust: ArrayLike,
    isp: ArrayLike,
    mass: ArrayLike | None = None,
    mu: ArrayLike = 1e9 * MU_SUN_KM3_S2,
    excess_speed: Any = (0.0, 0.0),
    objective: str = "final_mass",
    nseg: int = 20,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Legs:
    """Find the least propellant for each of many legs between fixed states, from no guess.

    Bare numbers are in SI units, as in pykep; quantities and durations are converted. The arguments broadcast against
    each other. A bad or masked row spoils only itself. Ctrl-C returns the legs that are finished.

    Args:
        departure: a position and a velocity in each row, (n, 6).
        arrival: the same.
        tof: the flight times.
        thrust: the most.
        isp: in seconds.
        mass: at departure.
        mu: of the central body. The default is the Sun's.
        excess_speed: the most at departure and the most at arrival. ``inf`` is a fly-past.
        objective: ``"final_mass"``; or ``"initial_mass"`` for the heaviest spacecraft that can fly each leg, which
            takes no ``mass``.
        nseg: the equal segments of a leg.
        workers: the most threads. A leg's result does not depend on them, or on the other legs.
        scheduler: as in :func:`solve`.
        progress: as in :func:`solve`.
    """
    check_choice("objective", objective, ("final_mass", "initial_mass"))
    if (mass is None) != (objective == "initial_mass"):
        raise InputError('Give either mass, in kg, or objective="initial_mass", which finds the greatest.')
    nseg, workers = check_integer("nseg", nseg, 1, MAX_NSEG), check_integer("workers", workers, 1, MAX_WORKERS)
    numbers = {"tof": tof, "mass": math.nan if mass is None else mass, "thrust": thrust, "isp": isp, "mu": mu}
    check_shape = functools.partial(check_capacity, nseg=nseg, threads=min(workers, usable_cores()))
    figures, shape = table_of(departure, arrival, excess_speed, check_shape, **numbers)
    # A few legs are done before a bar or a thread could be.
    if (
        0 < len(figures) * nseg <= _TASK_SEGMENTS
        and scheduler is None
        and not check_flag("progress", progress or False)
    ):
        results, worker_failure = solve_rows(figures, nseg, objective), ""
    else:
        results, worker_failure = _spread(figures, nseg, objective, workers, scheduler, progress)
    return Legs(figures, results, shape or (1,), nseg, objective, worker_failure)


def _spread(
    figures: Array, nseg: int, objective: str, workers: int, scheduler: Any, progress: bool | None
) -> tuple[Array, str]:
    """The results, and why workers left any legs unsolved."""
    results, done = np.full((len(figures), N_RESULTS), np.nan), 0
    results[:, VERDICT] = NOT_REACHED

    def take(rows: slice, answer: Array | Died) -> None:
        nonlocal done
        if not isinstance(answer, Died):
            results[rows], done = answer, done + len(answer)
            advance(done, f"{done:,} of {len(figures):,}")

    def jobs(size: int) -> Iterator[Job]:
        for first in range(0, len(figures), size):
            if interrupted():
                return
            rows = slice(first, first + size)
            yield Job(solve_rows, (figures[rows], nseg, objective), functools.partial(take, rows))

    threads = min(workers, usable_cores())
    opened: Any = (
        Threads(threads)
        if threads > 1 and scheduler is None
        else open_slots(workers if scheduler is not None else 1, scheduler)
    )
    with gentle_interrupts(), opened as pool, progress_bar(progress, "legs", len(figures)) as advance:
        most = (_TASK_SEGMENTS if scheduler is None else _CLUSTER_TASK_SEGMENTS) // nseg
        dispatch(pool, jobs(min(most, len(figures) // (_TASKS_PER_WORKER * pool.slots()) + 1)))
        return results, pool.losses.reason
