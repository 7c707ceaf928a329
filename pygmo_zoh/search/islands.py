"""Multistart and basin hopping on a ``pygmo.archipelago``."""

import contextlib
import copy
import dataclasses
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np
import pygmo as pg

from ..definition.udp import UDP, check_udp, problem
from ..display.text import counted
from ..errors import InputError, check_integer
from ..parallel.dispatch import Pool
from ..parallel.isolation import MOST_TRIES
from ..parallel.limits import MAX_SEED, MAX_WORKERS, affordable_workers, check_count
from ..parallel.losses import Died, GaveUp, Losses
from ..parallel.progress import progress_bar
from ..parallel.stopping import expired, gentle_interrupts
from ..parallel.workers import Threads, may_start_workers, one_blas_thread, open_workers
from ..results.cut_short import warn_if_cut_short
from ..results.effort import Effort
from ..results.solution import Solution
from ..solvers.outcome import outcome_at
from ..transcription.interface import program_of
from .choice import choose_method
from .methods import Method, Task, run_task
from .multistart import Search, deadline_after

_DEFAULT_HOPS = 8
_MOST_RETURNED = 8
_MAX_ISLANDS = 1024
_MAX_HOPS = 10**9
_POLL_S = 0.005
# What ipyparallel raises when an engine dies. pygmo passes on only the text.
_ENGINE_ERROR = "EngineError"


def solve_on_islands(
    udp: UDP,
    *,
    islands: int = 4,
    hops: int | None = None,
    solver: Any = "auto",
    options: Mapping[str, Any] | None = None,
    migration: Any = False,
    island: Any = None,
    workers: int | None = None,
    seed: int = 0,
    budget: float | None = None,
    progress: bool | None = None,
) -> list[Solution]:
    """Search on a pygmo archipelago. Returns up to eight distinct feasible solutions, best first, or none.

    Each island makes a fresh start and then hops from its best result, or starts afresh while it has
    none that is feasible. Ctrl-C returns what has been found, and so does the loss of the workers. Each ``effort`` is
    that of the whole search. If that was cut short with nothing feasible, a ``RuntimeWarning`` says so.

    Args:
        udp: the problem, from :func:`load`.
        islands: how many.
        hops: on each island, after its first start; 0 for a plain multistart. The default is 8, or as
            many as the budget allows.
        solver: as in :func:`solve`.
        options: as in :func:`solve`.
        migration: True to pass each island's best to its neighbours on a ring, or a pygmo topology.
        island: a pygmo island, such as ``pygmo.mp_island()`` or ``pygmo.ipyparallel_island()``, whose
            workers stay yours. The default is processes that end with the call.
        workers: how many of those. The default is one for each island, up to the number of cores.
        seed: without migration or a budget, the same seed gives the same answer on any kind of island.
        budget: the most seconds to search for.
        progress: as in :func:`solve`.
    """
    began, udp, method = time.perf_counter(), check_udp(udp), choose_method(solver, options)
    count, seed = check_integer("islands", islands, 1, _MAX_ISLANDS), check_count("seed", seed, 0, MAX_SEED)
    deadline = deadline_after(budget)
    most = _DEFAULT_HOPS if budget is None else math.inf
    rounds = 1 + (most if hops is None else check_count("hops", hops, 0, _MAX_HOPS))
    archipelago = pg.archipelago(t=_topology(migration))
    total = count * rounds if rounds < math.inf else None

    with gentle_interrupts(), one_blas_thread(), np.errstate(all="ignore"):
        with (
            _open_island(island, workers, count) as (kind, losses),
            progress_bar(progress, "islands", total) as advance,
        ):
            # A placeholder for migrants to replace. Its evaluation fills the compile cache for the workers.
            population = pg.population(problem(udp), seed=0)
            population.push_back(udp.random_start(seed))
            udp.gradient(population.champion_x)
            for number in range(count):
                hopper = _Hopper(udp, method, seed, deadline, number, count)
                archipelago.push_back(udi=kind, algo=hopper, pop=population)
            _evolve(archipelago, rounds, deadline, losses, advance)
        found, *others = (each.get_algorithm().extract(_Hopper) for each in archipelago)
        found.gather(others)
        effort = found.finish() + Effort(seconds=time.perf_counter() - began, worker_failure=losses.reason)
    if not found.solved:
        warn_if_cut_short(effort)
        return []
    best, *rest = found.kept[:_MOST_RETURNED]
    first = Solution(udp, best.x, dataclasses.replace(effort, best_starts=found.optima.best_starts))
    return [first, *(Solution(udp, outcome.x, effort) for outcome in rest)]


class _Hopper(Search):
    """One island's search as a pygmo algorithm: an attempt for each evolution. The population holds its best."""

    def __init__(self, udp: UDP, method: Method, seed: int, deadline: float, number: int, count: int) -> None:
        super().__init__(udp, method, seed, count, count, deadline)
        self._index, self._stride = number, count

    def evolve(self, population: Any) -> Any:
        migrant = outcome_at(program_of(self.udp), population.get_x()[0], "converged")
        if migrant.feasible:
            self.optima.keep(migrant)
        task = Task(self.udp, self.seed, self._index, self.deadline)
        if self.solved:
            task = dataclasses.replace(task, parent=self.kept[0], known=(self.kept[0],))
        self._take(self._index, *run_task(self.method, task))
        self.move_on()
        population.set_x(0, self.kept[0].x)
        return population

    def move_on(self) -> None:
        """To this island's next attempt."""
        self._index += self._stride

    def gather(self, others: list["_Hopper"]) -> None:
        """Take over the other islands' results."""
        for other in others:
            self.effort += other.effort
            self.optima.merge(other.optima)


def _evolve(
    archipelago: Any, rounds: float, deadline: float, losses: Losses, advance: Callable[[float, str], None]
) -> None:
    """No island waits for another. pygmo's own wait would be deaf to Ctrl-C."""
    begun, working = [0] * len(archipelago), dict(enumerate(archipelago))
    failed_tries = [0] * len(archipelago)
    while working:
        for number, island in list(working.items()):
            if island.status not in (pg.evolve_status.idle, pg.evolve_status.idle_error):
                continue
            if _lost_its_engine(island):
                # The island is as it was before, so evolving it again repeats the same attempt.
                begun[number] -= 1
                failed_tries[number] += 1
            else:
                failed_tries[number] = 0
            if failed_tries[number] == MOST_TRIES:
                losses.give_up("The ipyparallel engines kept dying. Their logs say why. Start others, then try again.")
            if begun[number] < rounds and not (begun[number] and expired(deadline)) and not losses.gave_up:
                island.evolve()
                begun[number] += 1
            else:
                del working[number]
        done = sum(begun) - len(working)
        advance(done, counted(done, "start"))
        time.sleep(_POLL_S)


def _lost_its_engine(island: Any) -> bool:
    """Whether an idle island's last evolution ended so. Any other error of it is raised."""
    try:
        island.wait_check()
    except RuntimeError as error:
        if _ENGINE_ERROR not in str(error):
            raise
        return True
    return False


def _topology(migration: Any) -> Any:
    if isinstance(migration, bool):
        return pg.ring() if migration else pg.unconnected()
    if isinstance(migration, pg.topology):
        return migration
    try:
        return pg.topology(migration)
    except (TypeError, NotImplementedError):
        raise InputError(
            f"migration must be True, False or a topology such as pygmo.fully_connected(); got {migration!r}."
        ) from None


class _OwnIsland:
    """Unlike ``mp_island``, it shares no pool with the user, needs no ``__main__`` guard and hears Ctrl-C."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)

    def run_evolve(self, algorithm: Any, population: Any) -> tuple[Any, Any]:
        try:
            return self._pool.submit(_evolved, algorithm, population).result()
        except (Died, GaveUp):
            algorithm.extract(_Hopper).move_on()
            return algorithm, population


def _evolved(algorithm: Any, population: Any) -> tuple[Any, Any]:
    return algorithm, algorithm.evolve(population)


@contextlib.contextmanager
def _open_island(island: Any, workers: int | None, count: int) -> Iterator[tuple[Any, Losses]]:
    """The island for pygmo, and the tally of the attempts that were lost on it."""
    if island is None:
        default = (os.cpu_count() or 1) if may_start_workers() else 1
        most = default if workers is None else check_integer("workers", workers, 1, MAX_WORKERS)
        size = affordable_workers(min(count, most))
        # Each island has a thread of its own, and Ipopt cannot run in two at once.
        with Threads(1) if size == 1 else open_workers(size) as pool:
            yield _OwnIsland(pool), pool.losses
        return
    if isinstance(island, type) or not hasattr(island, "run_evolve"):
        raise InputError(
            f"island must be pygmo.mp_island(), pygmo.ipyparallel_island() or another with run_evolve; got {island!r}."
        )
    if workers is not None:
        raise InputError("workers sizes the default island only. Leave it out, and size your island's own pool.")
    yield island, Losses()
