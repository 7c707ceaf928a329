"""The global search: fresh starts, then monotonic basin hopping while there is time."""

import collections
import concurrent.futures
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np

from ..definition.udp import UDP
from ..parallel import dispatch
from ..parallel.limits import check_seconds
from ..parallel.losses import Died, GaveUp
from ..parallel.parcels import Parcel
from ..parallel.stopping import expired, interrupted, is_past
from ..parallel.workers import one_blas_thread
from ..results.effort import Effort
from ..solvers.outcome import Outcome, marked_if_late, outcome_at
from ..transcription.interface import program_of
from ..transcription.mission import Mission
from ..transcription.revolutions import date_cycles
from .lineages import Lineage, Lineages, gains
from .methods import Method, Task, run_task
from .optima import Optima
from .pool import ROUND, Pool

# How many of the best results a task is told of.
_TOLD = 3
# How long running tasks get to hand back what they have, after Ctrl-C.
_GRACE_S = 2.0
_POLL_S = 0.2
# Where dates are free, the share of the attempts that hop from the best results of all, and not within a lineage.
_ELITE_SHARE = 0.25
# A wide window gets so many starts for each period that its dates can move by, up to a limit.
_PER_CYCLE, _MOST_FOR_WIDTH = 12, 256
# It ends in half that once so many have reached the best, and takes up to so many times more while it still improves.
_CONFIRMED, _MOST_EXTENSION = 4, 2
# Any other problem of up to so many segments goes on to so many attempts, unless its best is confirmed.
_SMALL, _IN_DOUBT = 100, 80
# The best optima that graze a body are narrow, and take many hops to find. Fewer do if nothing comes so close.
_FOR_CLOSE_PASSES, _WHILE_CLEAR = 12 * ROUND, 2 * ROUND

# A task's index, its result and its cost, once it has ended.
Attempt = Future[tuple[int, Outcome, Effort]]


class Search:
    """``starts`` fresh starts, more of them up to ``most_starts`` while none is feasible, then hops to the deadline.

    If ``adaptive``, it also hops without a deadline, for as long as the problem and the results call for.
    """

    def __init__(
        self,
        udp: UDP,
        method: Method,
        seed: int,
        starts: int,
        most_starts: int,
        deadline: float,
        adaptive: bool = False,
    ) -> None:
        self.udp, self.method, self.seed, self.deadline = udp, method, seed, deadline
        self.starts, self._most_starts = starts, most_starts
        self.optima = Optima(udp)
        self.effort = Effort()
        self._rng, mission = np.random.default_rng(seed), program_of(udp).layout.mission
        self._lineages = Lineages(len(mission.transfers)) if mission.has_free_dates else None
        self._pool = Pool(program_of(udp)) if mission.limits_close_passes else None
        self._adaptive, self._last_gain, self._owners = adaptive, 0, dict[int, Lineage]()
        self.wide_starts = _starts_for_width(mission) if adaptive else 0

    @property
    def kept(self) -> list[Outcome]:
        """The best distinct results, best first."""
        return self.optima.kept

    @property
    def solved(self) -> bool:
        return bool(self.kept) and self.kept[0].feasible

    @property
    def width(self) -> float:
        """The most tasks that are ever run at once."""
        return math.inf if self.deadline < math.inf else min(max(4, self.starts // 8), self._most_starts)

    def run(self, workers: dispatch.Pool, report: Callable[["Search"], None]) -> None:
        """Without a deadline, a task knows of the results a fixed number of tasks back and no others.

        That makes the answer the same for any number of workers.
        """
        timed = self.deadline < math.inf
        running: collections.deque[Attempt] = collections.deque()
        index, shared = 0, Parcel((self.udp, self.method))
        while True:
            slots = workers.slots()
            # Without a deadline the window opens gradually, so that the first results guide most of the others.
            window = slots + (slots > 1) if timed else min(self.width, 1 + self.effort.starts)
            while len(running) < window and self._wants(index) and not workers.losses.gave_up:
                running.append(workers.submit(_attempt, shared, self._task(index)))
                index += 1
            if not running:
                break
            if interrupted():
                self._take_last(workers, running)
                break
            awaited = list(running) if timed else [running[0]]
            for future in concurrent.futures.wait(awaited, _POLL_S, concurrent.futures.FIRST_COMPLETED).done:
                if isinstance(future.exception(), Died | GaveUp):
                    running.remove(future)
                elif future.exception() is None or not interrupted():
                    running.remove(future)
                    self._take(*future.result())
            report(self)
        self.effort += Effort(worker_failure=workers.losses.reason)

    def finish(self) -> Effort:
        """Do the last work on the best result, if there is time. Returns the whole effort, with why it ended early."""
        program, finishing_was_stopped = program_of(self.udp), False
        if not self.kept:
            # No worker finished an attempt. A result that is not feasible still carries the reason.
            self.optima.keep(outcome_at(program, self.udp.random_start(self.seed), "infeasible"))
        elif not expired(self.deadline):
            with one_blas_thread(), np.errstate(all="ignore"):
                best, more = self.method.finish(self.udp, self.kept[0], self.deadline, self.effort)
            finishing_was_stopped = marked_if_late(best, self.deadline).status == "out of time"
            self.optima.replace_best(best)
            self.effort += more
        needed_more_time = self.optima.convergence.needed_more_time(program, self.kept[0], self.starts)
        out_of_time = is_past(self.deadline) and (needed_more_time or finishing_was_stopped)
        return Effort(self.method.name, interrupted=interrupted(), out_of_time=out_of_time) + self.effort

    def _take_last(self, workers: dispatch.Pool, running: collections.deque[Attempt]) -> None:
        """After Ctrl-C, take what the running tasks hand back. They are waited for if there is nothing else to show."""
        while not self.kept and concurrent.futures.wait(running, _POLL_S).not_done:
            # A cluster that counts no workers gives up.
            workers.slots()
        for future in concurrent.futures.wait(running, _GRACE_S).done:
            if future.exception() is None:
                self._take(*future.result())

    def _wants(self, index: int) -> bool:
        if (index and expired(self.deadline)) or (self.solved and program_of(self.udp).layout.has_fixed_objective):
            return False
        # More starts help to meet the rows, and not with what the rows cannot see.
        settled = self.solved or (bool(self.kept) and self.kept[0].cause != "rows")
        if self.deadline < math.inf or index < (self.starts if settled else self._most_starts):
            return True
        if self._pool is not None:
            return index < min(self.wide_starts, math.inf if self.solved and self._pool.barred else _WHILE_CLEAR)
        confirmed = self.optima.best_starts >= _CONFIRMED
        if not self.wide_starts:
            return self._adaptive and self.solved and not confirmed and self.udp.nseg <= _SMALL and index < _IN_DOUBT
        wanted = min(max(self.wide_starts, 2 * self._last_gain), _MOST_EXTENSION * self.wide_starts)
        return index < (wanted // 2 if confirmed else wanted)

    def _task(self, index: int) -> tuple[Any, ...]:
        """The fields of a task, but for its problem."""
        parents = [outcome for outcome in self.kept if outcome.feasible]
        parent, may_hop = None, index >= self.starts and (self.deadline < math.inf or self._adaptive)
        if self._pool is not None and may_hop:
            parent = self._pool.parent(index)
            parents = [parent] if parent else []
        elif self._lineages is not None and may_hop and not (parents and self._rng.random() < _ELITE_SHARE):
            lineage = self._owners[index] = self._lineages.turn(index)
            parent, parents = lineage.parent(self._rng), [lineage.best] if lineage.best else []
        elif parents and may_hop and (index % 2 or self._lineages is not None):
            parent = parents[min(int(self._rng.geometric(0.4)), len(parents)) - 1]
        return self.seed, index, self.deadline, parent, tuple(parents[:_TOLD])

    def _take(self, index: int, outcome: Outcome, effort: Effort) -> None:
        self.effort += effort
        program = program_of(self.udp)
        if gains(program, outcome, next(iter(self.kept), None)):
            self._last_gain = self.effort.starts
        if index in self._owners:
            self._owners.pop(index).take(program, outcome)
        if self._pool is not None:
            self._pool.take(index, outcome)
        self.optima.take(outcome)


def _attempt(shared: Parcel[tuple[UDP, Method]], fields: tuple[Any, ...]) -> tuple[int, Outcome, Effort]:
    udp, method = shared.content
    task = Task(udp, *fields)
    return task.index, *run_task(method, task)


def _starts_for_width(mission: Mission) -> int:
    """What close passes call for, or a window by how many periods its dates can move; none if the first few will do."""
    if mission.limits_close_passes:
        return _FOR_CLOSE_PASSES
    count = round(_PER_CYCLE * date_cycles(mission))
    return min(count, _MOST_FOR_WIDTH) if count > 3 * _PER_CYCLE else 0


def deadline_after(budget: float | None) -> float:
    return math.inf if budget is None else time.time() + check_seconds("budget", budget)
