"""Ways to make one attempt at a problem: from a fresh start, or by a hop from an earlier result."""

import copy
import dataclasses
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP
from ..parallel.stopping import expired
from ..parallel.workers import one_blas_thread
from ..results.effort import Effort
from ..solvers.adapters.general import IPOPT_WARM, ipopt
from ..solvers.adapters.mending import run_until_it_flies
from ..solvers.cone.log import HEADER, exit_line, step_line
from ..solvers.cone.run import DOGGED, HURRIED, STEADY, Guess, Run, runs
from ..solvers.outcome import Outcome, marked_if_late, outcome_at
from ..transcription.interface import program_of
from ..transcription.program import FAILED, Program
from .guesses.hops import hop
from .guesses.itinerary import prepare_screen
from .guesses.starts import first_guess
from .optima import worth_reaching
from .prospects import HORIZON, HURRIED_HORIZON, Basin, cannot_catch_up
from .race import GUESSES, race

_PATIENT_SHARE = 0.25
# Of the starts after the first. Smoothing finds better optima, but fewer different ones.
_SMOOTH_SHARE = 0.25
# One attempt in so many keeps the path constraints from its guess on, in case they lead far from the optimum without.
_DIRECT_EVERY = 4
# Of the bounds' width: how far a hop moves each variable for a solver that knows nothing of trajectories.
_BLIND_HOP = 0.1


@dataclass(frozen=True)
class Task:
    udp: UDP
    seed: int
    index: int
    deadline: float
    # The result to hop from, if this is no fresh start.
    parent: Outcome | None = None
    # The best feasible results so far, best first.
    known: tuple[Outcome, ...] = ()

    @property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.index])


class Method:
    name: str

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        raise NotImplementedError

    def improve(self, task: Task, guess: Guess) -> tuple[Outcome, Effort]:
        """An attempt from the user's guess, which has no nodes if it is a bare vector."""
        raise NotImplementedError

    def compile(self, udp: UDP) -> None:
        """Fill the caches on disk, so that workers need not each compile the same code."""
        udp.gradient(udp.random_start(0))

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        """Last work on the best result of a search, in proportion to what that has ``spent``."""
        return best, Effort()


def run_task(method: Method, task: Task) -> tuple[Outcome, Effort]:
    with one_blas_thread(), np.errstate(all="ignore"):
        outcome, effort = method.attempt(task)
    outcome = marked_if_late(outcome, task.deadline)
    if task.parent is not None:
        outcome = dataclasses.replace(outcome, hopped_from=task.parent.objective)
    return outcome, dataclasses.replace(effort, starts=1, feasible_starts=int(outcome.feasible))


@dataclass(frozen=True)
class Cone(Method):
    """Cone descent from the library's own guesses."""

    name = "cone"

    tol: float = 1e-4
    max_iterations: int = 80
    # Whether to print a line for each step, on standard error.
    verbose: bool = False

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        program = program_of(task.udp)
        if not program.layout.mission.has_path_constraints or task.index % _DIRECT_EVERY == _DIRECT_EVERY - 1:
            return self._descend(task, program)
        outcome, effort = self._continue(task, program)
        if outcome.feasible or task.index:
            return outcome, effort
        direct, more = self._descend(task, program)
        return min(outcome, direct, key=lambda each: each.rank), effort + more

    def improve(self, task: Task, guess: Guess) -> tuple[Outcome, Effort]:
        with runs(program_of(task.udp), task.deadline) as (run,):
            if self.verbose:
                print(f"\nThe guess\n{HEADER}", file=sys.stderr)
            run.watch = self.watch(None)
            if not guess.nodes or not run.start(guess) < np.inf:
                run.start_near(guess.x)
            outcome, effort = run.solve(self.tol, self.max_iterations, DOGGED), run.effort
            if self.verbose:
                print(exit_line(outcome), file=sys.stderr)
        return outcome, effort

    def compile(self, udp: UDP) -> None:
        prepare_screen(program_of(udp).layout.mission)
        with runs(program_of(udp)) as (run,), np.errstate(all="ignore"):
            run.start(first_guess(run.program.layout, np.random.default_rng(0), 0))

    def _continue(self, task: Task, program: Program) -> tuple[Outcome, Effort]:
        """From an optimum without the path constraints. That descent is cheaper, and passes through what they bar."""
        relaxed, effort = self._descend(task, program.relaxed)
        if relaxed.status == "abandoned":
            return relaxed, effort
        before = outcome_at(program, relaxed.x, relaxed.status, relaxed.nodes)
        if before.feasible or not relaxed.feasible or relaxed.nodes is None:
            return before, effort
        with runs(program, task.deadline) as (run,):
            if self.verbose:
                print(f"\nWith the path constraints\n{HEADER}", file=sys.stderr)
            run.watch = self.watch(None)
            run.start(Guess(relaxed.x, relaxed.nodes))
            after = self._solve(run, task, task.rng, self.max_iterations)
            if self.verbose:
                print(exit_line(after), file=sys.stderr)
            # Of two failures, one that flies shows better what is wrong.
            outcome = after if after.feasible or after.status == "abandoned" else before
            return dataclasses.replace(outcome, barred=True), effort + run.effort

    def _descend(self, task: Task, program: Program) -> tuple[Outcome, Effort]:
        rng, layout, iterations = task.rng, program.layout, self.max_iterations
        prepare_screen(layout.mission)
        # Without a dominant body no one path is the plainest, and the guess decides which optimum is found.
        races = not task.index and task.parent is None and not layout.mission.dynamics.model.keplerian
        with runs(program, task.deadline, GUESSES if races else 1) as field:
            if self.verbose:
                print(f"\nStart {task.index + 1}\n{HEADER}", file=sys.stderr)
            for run in field:
                run.watch = self.watch(None)
            if races:
                outcome = race(field, lambda: first_guess(layout, rng, 0), self.tol, iterations, task.deadline)
            else:
                run.start(
                    first_guess(layout, rng, task.index) if task.parent is None else hop(layout, task.parent, rng)
                )
                outcome = self._solve(run, task, rng, iterations)
            if self.verbose:
                print(exit_line(outcome), file=sys.stderr)
            return outcome, sum((run.effort for run in field), Effort())

    def _solve(self, run: Run, task: Task, rng: np.random.Generator, iterations: int) -> Outcome:
        smooth, hurried = not task.index or rng.random() < _SMOOTH_SHARE, task.deadline == np.inf
        if not task.known:
            return run.solve(self.tol, iterations, STEADY, smooth)
        # The best optima of rugged problems lie at the end of long, flat valleys, so with a budget
        # some descents run their full course.
        if not hurried and rng.random() < _PATIENT_SHARE:
            return run.solve(self.tol, 3 * iterations, STEADY, smooth)
        settled = [each for each in task.known if task.parent is None and each.status == "converged"]
        basins = [(each.objective, Basin(np.concatenate(each.nodes))) for each in settled if each.nodes]
        target = task.known[0].objective if task.parent else worth_reaching(run.program, task.known[0])

        def hopeless(run: Run) -> bool:
            if cannot_catch_up(run, target, HURRIED_HORIZON if hurried else HORIZON):
                return True
            return any(run.objective >= objective and basin.holds(run) for objective, basin in basins)

        run.watch = self.watch(hopeless)
        return run.solve(self.tol, iterations, HURRIED if hurried else STEADY, smooth)

    def watch(self, hopeless: Callable[[Run], bool] | None) -> Callable[[Run], bool] | None:
        def aloud(run: Run) -> bool:
            print(step_line(run), file=sys.stderr)
            return hopeless is not None and hopeless(run)

        return aloud if self.verbose else hopeless

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        """The best attempt goes on, if it was cut short."""
        crawling = best.status == "iteration limit" and spent.starts > 1
        if best.nodes is None or (best.feasible and not crawling):
            return best, Effort()
        with runs(program_of(udp), deadline) as (run,):
            run.start(Guess(best.x, best.nodes))
            outcome, effort = run.solve(self.tol, self.max_iterations * (1 + crawling), DOGGED), run.effort
        # Of two failures, the one that tried harder shows better what is wrong.
        kept = outcome.rank < best.rank or (not best.feasible and outcome.violation < 1.5 * best.violation)
        return outcome if kept else best, effort


@dataclass(frozen=True)
class Auto(Cone):
    """Cone descent, with Ipopt to take over if its best result is unfinished."""

    name = "auto"

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        best, effort = super().finish(udp, best, deadline, spent)
        # To Ipopt, path rows are dense, and hold only at the nodes.
        if program_of(udp).layout.mission.has_path_constraints:
            return best, effort
        # Ipopt's iterations cost more than the descent's, in proportion to the segments.
        steps = min(spent.gradient_evaluations // 4, max(8000 // udp.nseg, 20), 200)
        if best.status not in ("iteration limit", "infeasible") or best.violation >= FAILED or spent.starts == 1:
            return best, effort
        options = {"max_iter": max(steps, 20)} | (IPOPT_WARM if best.feasible else {})
        outcome, more = run_until_it_flies(ipopt(options), udp, best.x, deadline)
        return min(best, outcome, key=lambda candidate: candidate.rank), effort + more


@dataclass(frozen=True)
class General(Method):
    """A pygmo algorithm from random starts, as in the paper."""

    name: str
    algorithm: Any
    population: int = 1

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        return self._evolve(task, [])

    def improve(self, task: Task, guess: Guess) -> tuple[Outcome, Effort]:
        layout = program_of(task.udp).layout
        return self._evolve(task, [guess.x.clip(layout.lower, layout.upper)])

    def _evolve(self, task: Task, given: list[Array]) -> tuple[Outcome, Effort]:
        rng = task.rng
        members = np.array(given + [self._start(task, rng) for _ in range(self.population - len(given))])
        # A copy with the task's own seed, so that no attempt depends on those before it.
        algorithm = copy.deepcopy(self.algorithm)
        if algorithm.has_set_seed():
            algorithm.set_seed(int(rng.integers(2**32)))
        return run_until_it_flies(algorithm, task.udp, members, task.deadline)

    @staticmethod
    def _start(task: Task, rng: np.random.Generator) -> Array:
        udp = task.udp
        layout = program_of(udp).layout
        widths = layout.upper - layout.lower
        widths[layout.boundary_columns] = layout.widths
        for _ in range(20):
            x = udp.random_start(rng)
            if task.parent is not None:
                x = np.clip(
                    task.parent.x + _BLIND_HOP * widths * rng.uniform(-1, 1, len(x)), layout.lower, layout.upper
                )
            # No solver can leave a point that cannot be flown.
            if expired(task.deadline) or udp.gradient(x).any():
                break
        return x
