"""The one call from a problem to its best trajectory."""

import dataclasses
import functools
import time
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..definition.udp import UDP, check_udp, has_open_grid
from ..display.findings import describe_objective
from ..display.text import counted
from ..errors import check_integer
from ..parallel.cluster import open_slots
from ..parallel.limits import MAX_SEED, MAX_STARTS, MAX_WORKERS, affordable_workers, check_count
from ..parallel.progress import progress_bar
from ..parallel.stopping import gentle_interrupts, interrupted
from ..results.effort import Effort
from ..results.solution import Solution, with_alternatives, with_experiment
from ..solvers.outcome import Outcome
from ..transcription.interface import program_of
from ..unit_arrays import read_number
from .causes.experiment import find_cause
from .choice import choose_method
from .guided import Guided, read_guess
from .methods import Cone, Method
from .multistart import Search, deadline_after
from .spirals.ascent import better_of, search_spiral, spiral_outline

DEFAULT_STARTS = 16
MOST_DEFAULT_STARTS = 128
_AFTER_FAILED_SPIRAL = 2


def solve(
    udp: UDP,
    *,
    guess: Solution | ArrayLike | None = None,
    solver: Any = "auto",
    options: Mapping[str, Any] | None = None,
    starts: int | None = None,
    seed: int = 0,
    budget: float | None = None,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Solution:
    """Search for the best trajectory on the problem's own grid. It needs no guess.

    A spiral of 20 revolutions or more whose grid you have not chosen comes back on a finer one, in ``solution.udp``.

    Ctrl-C ends the search and returns the best so far. If nothing feasible was found, the result has
    ``feasible`` false and says why. A worker that dies is replaced; if that keeps failing, the best so far is returned
    too. ``effort.cut_short`` and the cautions tell of a search that ended before it was done.

    Args:
        udp: the problem, from :func:`load`.
        guess: a :class:`Solution` of this or a neighbouring problem, or a decision vector of this one. It is the first
            start, and by default the only one if it ends feasible.
        solver: ``"auto"``, ``"cone"``, ``"ipopt"``, ``"slsqp"`` (or ``"nlopt"``), ``"auglag"``, ``"snopt7"``,
            ``"cyipopt"``, or any pygmo algorithm object.
        options: the solver's own, such as ``{"tol": 1e-8}``. An algorithm object takes only ``population``.
        starts: the number of starts. The default is 16, and up to 128 while none is feasible. It then hops on if few
            have reached the best, or if the problem is of a kind that has many optima.
        seed: without a budget, the same seed gives the same answer for any number of workers.
        budget: seconds to search for. Time left after the starts goes to basin hopping and more starts.
        workers: the most processes. No more are started than the search can use and the machine can carry.
        scheduler: a Dask scheduler's address or a ``dask.distributed.Client``, to search on its workers instead.
        progress: whether to draw a bar on standard error. The default is to draw it on a terminal.
    """
    began, udp = time.perf_counter(), check_udp(udp)
    budget = read_number("budget", budget, "s")
    method, count, seed, deadline, workers = check_search(solver, options, starts, seed, budget, workers)
    most = MOST_DEFAULT_STARTS if starts is None else count
    known: list[Outcome] = []
    start, spent, adaptive = None, Effort(), starts is None and guess is None and isinstance(method, Cone)
    if guess is not None:
        start, known = read_guess(udp, guess)
    # Over the spiral too, or the search in time would begin as if there had been no Ctrl-C.
    with gentle_interrupts():
        if isinstance(method, Cone) and (outline := spiral_outline(udp, guess)):
            spiral, spent = search_spiral(udp, outline, method, seed, starts, deadline, progress)
            if spiral is not None and outline.is_long and has_open_grid(udp):
                return better_of(spiral, guess)
            if spiral is not None and guess is None:
                method = Guided(method, read_guess(udp, spiral)[0])
            elif outline.is_long and starts is None:
                # Starts in time are slow here, and seldom do what those in longitude could not.
                count, most, adaptive = _AFTER_FAILED_SPIRAL, _AFTER_FAILED_SPIRAL, False
        if start is not None:
            method, count = Guided(method, start), 1 if starts is None else count
        search = Search(udp, method, seed, count, most, deadline, adaptive)
        search.effort += dataclasses.replace(spent, starts=0, feasible_starts=0, out_of_time=False)
        for outcome in known:
            search.optima.keep(outcome)
        if interrupted():
            # New workers would not hear of it.
            workers, scheduler = 1, None
        if scheduler is None:
            workers = affordable_workers(int(min(workers, search.width)))

        with (
            open_slots(workers, scheduler, deadline) as pool,
            progress_bar(progress, "search", budget or max(count, search.wide_starts)) as advance,
        ):
            if workers > 1:
                method.compile(udp)

            def report(search: Search) -> None:
                done = search.effort.starts if budget is None else time.perf_counter() - began
                best = describe(udp, search.kept[0]) if search.solved else "none feasible"
                advance(done, f"{counted(search.effort.starts, 'start')}, {best}")

            search.run(pool, report)
        solution = conclude(search, began)
    return with_experiment(solution, functools.partial(find_cause, udp, solution.effort, solve))


def conclude(search: Search, began: float) -> Solution:
    """Finish a search's best result, and hand it over with the others."""
    udp, optima = search.udp, search.optima
    effort = search.finish()
    effort = dataclasses.replace(effort, seconds=time.perf_counter() - began, best_starts=optima.best_starts)
    return with_alternatives(Solution(udp, optima.kept[0].x, effort), [(udp, each.x) for each in optima.alternatives])


def check_search(
    solver: Any, options: Mapping[str, Any] | None, starts: int | None, seed: int, budget: float | None, workers: int
) -> tuple[Method, int, int, float, int]:
    """The method, the count of starts, the seed, the deadline and the most workers."""
    return (
        choose_method(solver, options),
        DEFAULT_STARTS if starts is None else check_count("starts", starts, 1, MAX_STARTS),
        check_count("seed", seed, 0, MAX_SEED),
        deadline_after(budget),
        check_integer("workers", workers, 1, MAX_WORKERS),
    )


def describe(udp: UDP, outcome: Outcome) -> str:
    """A feasible result's objective, in the user's units."""
    return f"best {describe_objective(program_of(udp).layout.mission, outcome.objective)}"
