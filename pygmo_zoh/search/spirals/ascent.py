"""The search for a spiral: several starts on its fewest revolutions, and the best of them up through the levels."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...definition.udp import UDP, has_open_grid, recipe_of
from ...parallel.progress import progress_bar
from ...parallel.stopping import expired, interrupted, is_past
from ...parallel.workers import one_blas_thread
from ...propagation.stepping import TURN
from ...results.effort import Effort
from ...results.solution import Solution
from ...solvers.cone.run import DOGGED, STEADY, runs
from ...solvers.outcome import Outcome, stake
from ...transcription.interface import program_of
from ..lineages import LEAST_GAIN
from ..methods import Cone
from .levels import Abridged, next_level, program_at
from .outline import Outline, first_guess, outline_of
from .timing import in_time

_STARTS, _MOST_STARTS = 4, 16
# The most steps at a level are this many, over the square root of its segments; the lower ones have done the most.
_STEPS = 2000
# Added in turn to the true spiral: all if it is short, where they decide the optimum; else until one is feasible.
_EXTRA_TURNS = (0.0, 1.0, -1.0, 0.5, -0.5)


def spiral_outline(udp: UDP, guess: Any) -> Outline | None:
    """None unless the longitude should be the clock. On their own grid, users keep their guess and their count."""
    outline = outline_of(program_of(udp).layout.mission)
    if outline is None or (outline.is_long and has_open_grid(udp) and (guess is None or isinstance(guess, Solution))):
        return outline
    return None if outline.counted or guess is not None else outline


def search_spiral(
    udp: UDP, outline: Outline, method: Cone, seed: int, starts: int | None, deadline: float, progress: bool | None
) -> tuple[Solution | None, Effort]:
    """A feasible solution on a free grid of its own, or None; and the work done."""
    with (
        one_blas_thread(),
        np.errstate(all="ignore"),
        progress_bar(progress, "spiral", None) as advance,
    ):
        ascent = _Ascent(udp, outline, method, deadline, lambda note: advance(0, note))
        return ascent.run(seed, starts), ascent.effort


def better_of(spiral: Solution, guess: Any) -> Solution:
    """A spiral needs no guess, but one that solves the same problem is not lost."""
    if guess is None or not guess.feasible or recipe_of(guess.udp)[1] != recipe_of(spiral.udp)[1]:
        return spiral
    return Solution(guess.udp, guess.x, spiral.effort) if guess.objective < spiral.objective else spiral


class _Ascent:
    def __init__(
        self, udp: UDP, outline: Outline, method: Cone, deadline: float, report: Callable[[str], None]
    ) -> None:
        self._udp, self._outline, self._method, self._deadline, self._report = udp, outline, method, deadline, report
        self.effort, self._began = Effort(solver=method.name), time.perf_counter()

    def run(self, seed: int, starts: int | None) -> Solution | None:
        spiral = self._search(seed, starts)
        while spiral is not None and not spiral.level.final and not interrupted():
            spiral = self._climb(spiral)
        return self._as_solution(spiral) if spiral is not None and spiral.level.final else None

    def _climb(self, spiral: Abridged) -> Abridged:
        tried: list[tuple[Abridged, Outcome]] = []
        for turns in _EXTRA_TURNS:
            guess = next_level(self._udp, spiral, turns * TURN)
            self._report(f"{guess.level.angle / TURN:.0f} of {spiral.whole_angle / TURN:.0f} revolutions")
            tried.append((guess, self._descend(guess)))
            if not guess.level.final or interrupted() or (self._outline.is_long and tried[-1][1].feasible):
                break
        guess, outcome = min(tried, key=lambda pair: pair[1].rank)
        self.effort += Effort(out_of_time=is_past(self._deadline) and outcome.status == "out of time")
        return guess._replace(x=outcome.x)

    def _search(self, seed: int, starts: int | None) -> Abridged | None:
        level, method, found = self._outline.first_level, self._method, list[Outcome]()
        program, zonals = program_at(self._udp, level), program_of(self._udp).layout.mission.dynamics.model.zonals
        for index in range(starts or _MOST_STARTS):
            solved = any(outcome.feasible for outcome in found)
            if (index and expired(self._deadline)) or (solved and starts is None and index >= _STARTS):
                break
            with runs(program) as (run,):
                run.watch = method.watch(None)
                run.start(first_guess(program.layout, level, zonals, np.random.default_rng([seed, index]), index > 0))
                found.append(run.solve(method.tol, method.max_iterations, STEADY, smooth=True))
                self.effort += run.effort + Effort(starts=1, feasible_starts=int(found[-1].feasible))
        best = min(found, key=lambda outcome: outcome.rank)
        near = best.objective + LEAST_GAIN * stake(program, best)
        reached = sum(outcome.feasible and outcome.objective <= near for outcome in found)
        self.effort = dataclasses.replace(self.effort, best_starts=reached)
        return Abridged(level, program, best.x) if best.feasible else None

    def _descend(self, guess: Abridged) -> Outcome:
        """Once the budget is spent it only restores feasibility, without which there would be nothing to show."""
        steps = min(self._method.max_iterations, round(_STEPS / guess.level.nseg**0.5))
        is_late = is_past(self._deadline)
        with runs(guess.program) as (run,):
            run.watch = self._method.watch(None)
            run.start_near(guess.x)
            outcome = run.solve(self._method.tol, 0 if expired(self._deadline) else steps, DOGGED)
            self.effort += run.effort
        return dataclasses.replace(outcome, status="out of time") if is_late else outcome

    def _as_solution(self, spiral: Abridged) -> Solution | None:
        udp, outcome = in_time(self._udp, spiral)
        effort = dataclasses.replace(self.effort, seconds=time.perf_counter() - self._began, interrupted=interrupted())
        return Solution(udp, outcome.x, effort) if outcome.feasible else None
