"""The search for the fly-bys to make."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..definition.flybys import Flybys
from ..definition.udp import UDP, check_udp
from ..display.text import counted
from ..errors import InputError, check_integer
from ..parallel.cluster import open_slots
from ..parallel.dispatch import Job, Pool, dispatch
from ..parallel.limits import MAX_SECONDS
from ..parallel.losses import Died
from ..parallel.progress import progress_bar
from ..parallel.stopping import expired, gentle_interrupts, is_past
from ..parallel.workers import InProcess
from ..results.cut_short import warn_if_cut_short
from ..results.effort import Effort
from ..results.solution import Solution
from ..solvers.outcome import Outcome, stake
from ..transcription.interface import program_of
from ..unit_arrays import read_number
from .methods import Method
from .multistart import Search
from .optima import Optima
from .solve import check_search, conclude, describe
from .tournament import Route, rounds

DEFAULT_MOST, MAX_FLYBYS = 2, 10
# By default so many starts are shared out before any sequence is dropped, within these bounds for each.
_FIRST_STARTS, _FEWEST_EACH, _MOST_EACH = 96, 2, 16
_RETURNED = 10
# The most starts in one task. Its hops build on each other, but it is lost with its worker and may outlast Ctrl-C.
_TURN_STARTS = 16
# A pass that gains less than this share of the stake was of no use.
_WORTHWHILE = 2e-3
# The passes that are made before a search can count as settled; and without a budget, while nothing is feasible.
_LEAST_PASSES = 3


class Ranking(NamedTuple):
    # Verified, best first; or if there is none, the best failure alone.
    solutions: list[Solution]
    found: bool
    # How many sequences were tried, and how many there are.
    tried: int
    possible: int


def find_sequences(
    udp: UDP,
    *,
    flybys: Any,
    most: int = DEFAULT_MOST,
    solver: Any = "auto",
    options: Mapping[str, Any] | None = None,
    starts: int | None = None,
    seed: int = 0,
    budget: float | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> list[Solution]:
    """Search for the fly-bys to make after departure, in any order and with repeats.

    Returns a verified solution for each of the ten best sequences, best first. The one with no added fly-by competes
    too. Each has a ``udp`` of its own. The list is empty if nothing is feasible. Ctrl-C returns the best so far,
    and so does the loss of the workers. A search that is cut short says so in each solution's cautions, or if there is
    none in a ``RuntimeWarning``.

    Args:
        udp: a problem with dates. If it has encounters, the fly-bys come before the first.
        flybys: the bodies to choose from. Each is anything that a stop's ``body`` can be, the name of one of the
            problem's own, or an encounter's table such as ``{"body": "Earth", "least_altitude": "500 km"}``.
        most: the most fly-bys to add, up to 10.
        solver: as in :func:`solve`.
        options: as in :func:`solve`.
        starts: what each sequence gets before any is dropped. The default is from 2 to 16: more if they are few.
        seed: without a budget, the same seed gives the same answer for any number of workers.
        budget: the most seconds to search for. The search ends sooner once a long stretch of it has gained nothing.
        workers: the most processes.
        scheduler: as in :func:`solve`.
        progress: as in :func:`solve`.
    """
    search = SequenceSearch(udp, flybys, most, solver, options, starts, seed, budget, workers)
    ranking = search.run(scheduler, progress)
    if not ranking.found:
        warn_if_cut_short(ranking.solutions[0].effort)
        return []
    return ranking.solutions


class SequenceSearch:
    """Making one checks its arguments, and starts the budget's clock."""

    def __init__(
        self,
        udp: UDP,
        flybys: Any,
        most: int,
        solver: Any,
        options: Mapping[str, Any] | None,
        starts: int | None,
        seed: int,
        budget: float | None,
        workers: int,
    ) -> None:
        budget = read_number("budget", budget, "s")
        self._began, self._udp, self._budget = time.perf_counter(), check_udp(udp), budget
        checked = check_search(solver, options, starts, seed, budget, workers)
        self._method, self._starts, self._seed, self._deadline, self._workers = checked
        self._flybys, self._most = Flybys(self._udp, flybys), check_integer("most", most, 0, MAX_FLYBYS)
        self._possible = sum(len(self._flybys.names) ** count for count in range(self._most + 1))
        if starts is None:
            self._starts = min(max(_FIRST_STARTS // self._possible, _FEWEST_EACH), _MOST_EACH)
        for body in range(len(self._flybys.names)):
            try:
                self._flybys.problem((body,) * self._most)
            except InputError as error:
                raise InputError(f"With {counted(self._most, 'fly-by')}, {error} Or allow fewer fly-bys.") from None
        # Each holds what the turns of its sequence have found. None of them is run.
        self._searches: dict[Route, Search] = {}
        self._rng = np.random.default_rng(self._seed)
        # Whether the budget ended before the first pass had tried all its sequences.
        self._left_untried = False

    def run(self, scheduler: Any, progress: bool | None) -> Ranking:
        with gentle_interrupts():
            with (
                open_slots(self._workers, scheduler, self._deadline) as pool,
                progress_bar(progress, "sequences", self._budget) as advance,
            ):
                if self._workers > 1:
                    self._method.compile(self._udp)
                self._compete(pool, lambda: advance(time.perf_counter() - self._began, self._news()))
                shortfall = Effort(out_of_time=self._left_untried, worker_failure=pool.losses.reason)
            return self._conclude(shortfall)

    def _compete(self, pool: Pool, report: Callable[[], None]) -> None:
        size = 0
        for passes in itertools.count(1):
            began = time.time()
            before = self._standing(self._ranked()[0]) if self._ranked() else (math.inf, math.inf)
            schedule = rounds(len(self._flybys.names), self._most, size, self._standing)
            # Each of the first rounds tries sequences with one more fly-by.
            for number, (routes, multiple) in enumerate(schedule):
                self._play(pool, routes, multiple * self._starts, report)
                if passes == 1 and is_past(self._deadline):
                    self._left_untried = number < self._most or any(route not in self._searches for route in routes)
                if expired(self._deadline) or pool.losses.gave_up:
                    return
            if not self._ranked() or self._is_settled(passes, before):
                return
            # A pass that is cut short never gets to its leaders, so the last ones shrink to fit.
            room = (self._deadline - time.time()) / max(time.time() - began, 1e-3)
            size = max(size + math.floor(math.log2(min(max(room, 1e-3), 2))), 0)

    def _is_settled(self, passes: int, before: tuple[float, float]) -> bool:
        best = self._ranked()[0]
        leader = self._searches[best]
        if self._budget is None:
            return leader.solved or passes >= _LEAST_PASSES
        if not leader.solved or before[0] or passes < _LEAST_PASSES or leader.optima.best_starts < 2:
            return False
        program = program_of(leader.udp)
        gain = (before[1] - self._standing(best)[1]) / program.layout.mission.objective_size
        return gain < _WORTHWHILE * stake(program, leader.kept[0])

    def _play(self, pool: Pool, routes: list[Route], starts: int, report: Callable[[], None]) -> None:
        """Turns know only of earlier rounds, and are taken in order, so that no result depends on the workers."""
        answers: dict[int, tuple[Route, tuple[Optima, Effort] | Died]] = {}
        known = {route: self._searches[route].kept for route in routes if route in self._searches}
        places = itertools.count()
        taken = 0

        def take(place: int, route: Route, answer: tuple[Optima, Effort] | Died) -> None:
            nonlocal taken
            answers[place] = route, answer
            while taken in answers:
                self._add_turn(*answers.pop(taken))
                taken += 1

        def jobs() -> Iterator[Job]:
            for made in range(0, starts, _TURN_STARTS):
                for route in routes:
                    if self._searches and expired(self._deadline):
                        return
                    if route not in self._searches:
                        self._searches[route] = self._new_search(route)
                    seed, count = int(self._rng.integers(2**63)), min(starts - made, _TURN_STARTS)
                    turn = self._searches[route].udp, self._method, seed, count, self._deadline, known.get(route, [])
                    yield Job(_take_turn, turn, functools.partial(take, next(places), route))

        dispatch(pool, jobs(), per_slot=1, meanwhile=report)
        # If the pool gave up, these were waiting for an earlier turn that never came.
        for place in sorted(answers):
            self._add_turn(*answers[place])
        report()

    def _new_search(self, route: Route) -> Search:
        udp = self._flybys.problem(route)
        return Search(udp, self._method, self._seed, self._starts, self._starts, self._deadline)

    def _add_turn(self, route: Route, answer: tuple[Optima, Effort] | Died) -> None:
        if not isinstance(answer, Died):
            optima, effort = answer
            self._searches[route].optima.merge(optima)
            self._searches[route].effort += effort

    def _standing(self, route: Route) -> tuple[int, float]:
        """An outcome's rank, but in the user's units: each sequence may scale a cost in its own way."""
        search = self._searches[route]
        if not search.solved:
            return search.kept[0].rank if search.kept else (3, 0.0)
        return 0, search.kept[0].objective * program_of(search.udp).layout.mission.objective_size

    def _ranked(self) -> list[Route]:
        return sorted((route for route, search in self._searches.items() if search.kept), key=self._standing)

    def _news(self) -> str:
        ranked, best = self._ranked(), "none feasible"
        if ranked and (leader := self._searches[ranked[0]]).solved:
            way = "via " + "-".join(self._flybys.names[body] for body in ranked[0]) if ranked[0] else "as it is"
            best = f"{describe(leader.udp, leader.kept[0])} {way}"
        return f"{len(ranked)} tried, {best}"

    def _conclude(self, shortfall: Effort) -> Ranking:
        """``shortfall`` holds the reasons why the search as a whole was cut short, which every solution is given."""
        routes, solutions = self._ranked(), {}
        if () not in self._searches:
            self._searches[()] = self._new_search(())
        # A failure gets its last chance only if nothing else is left. If no turn ended, the problem itself stands in.
        for route in [route for route in routes if self._searches[route].solved] or routes[:1] or [()]:
            self._searches[route].effort += shortfall
            solution = conclude(self._searches[route], self._began)
            if solution.feasible and solution.verify():
                solutions[route] = solution
            if len(solutions) == _RETURNED:
                break
        ranked = [solutions[route] for route in sorted(solutions, key=self._standing)]
        return Ranking(ranked or [solution], bool(ranked), len(routes), self._possible)


class _Turn(Search):
    """A counted search that hops all the same."""

    def __init__(self, udp: UDP, method: Method, seed: int, count: int, deadline: float) -> None:
        super().__init__(udp, method, seed, 1, count, min(deadline, time.time() + MAX_SECONDS))
        self._count = count

    def _wants(self, index: int) -> bool:
        return index < self._count and super()._wants(index)


def _take_turn(
    udp: UDP, method: Method, seed: int, count: int, deadline: float, known: list[Outcome]
) -> tuple[Optima, Effort]:
    # A copy, as a worker has, so that the work space of a sequence does not outlive its turn.
    turn = _Turn(udp.replace(), method, seed, count, deadline)
    for outcome in known:
        turn.optima.keep(outcome)
    turn.run(InProcess(), lambda _: None)
    return turn.optima, turn.effort
