"""Ways to make one attempt at a problem: from a fresh start, or by a hop from an earlier result."""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP
from ..errors import InputError
from ..parallel.stopping import expired
from ..parallel.workers import one_blas_thread
from ..results.effort import Effort
from ..solvers.adapters.general import IPOPT_WARM, ipopt
from ..solvers.adapters.mending import run_until_it_flies
from ..solvers.cone.approach import DOGGED, HURRIED, STEADY
from ..solvers.cone.descent import Descent
from ..solvers.cone.lifted import Lifted, Point
from ..solvers.cone.local import BEYOND_CONE_DESCENT, solve_locally
from ..solvers.cone.prospects import HORIZON, HURRIED_HORIZON, cannot_catch_up, same_basin
from ..solvers.cone.race import race
from ..solvers.outcome import Outcome
from ..transcription.interface import program_of
from ..transcription.program import FAILED, Program
from .guesses.hops import hop
from .guesses.starts import first_guess
from .paths import with_path, without_path

_PATIENT_SHARE = 0.25
# Of the starts after the first. Smoothing finds better optima, but fewer different ones.
_SMOOTH_SHARE = 0.25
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

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        """Last work on the best result of a search, in proportion to what that has ``spent``."""
        return best, Effort()


def run_task(method: Method, task: Task) -> tuple[Outcome, Effort]:
    with one_blas_thread(), np.errstate(all="ignore"):
        outcome, effort = method.attempt(task)
    return outcome, dataclasses.replace(effort, starts=1, feasible_starts=int(outcome.feasible))


def effort_of(lifted: Lifted) -> Effort:
    return Effort(fitness_evaluations=lifted.flights, gradient_evaluations=lifted.linearisations)


@dataclass(frozen=True)
class Cone(Method):
    """Cone descent from the library's own guesses."""

    name = "cone"

    tol: float = 1e-4
    max_iterations: int = 80

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        if program_of(task.udp).layout.mission.has_path_constraints:
            raise InputError(BEYOND_CONE_DESCENT)
        return self._descend(task, program_of(task.udp), self.max_iterations)

    def _descend(self, task: Task, program: Program, iterations: int) -> tuple[Outcome, Effort]:
        rng = task.rng
        lifted = Lifted(program.layout, task.deadline)
        if not task.index and task.parent is None and not program.layout.mission.dynamics.model.keplerian:
            # Without a dominant body no one path is the plainest, and the guess decides which optimum is found.
            return race(program, lifted, lambda: first_guess(lifted, rng, 0), self.tol, iterations), effort_of(lifted)
        point = first_guess(lifted, rng, task.index) if task.parent is None else hop(lifted, task.parent, rng)

        smooth = not task.index or rng.random() < _SMOOTH_SHARE
        hurried = bool(task.known) and task.deadline == np.inf
        # The best optima of rugged problems lie at the end of long, flat valleys, so with a budget
        # some descents run their full course.
        if task.known and not hurried and rng.random() < _PATIENT_SHARE:
            return solve_locally(program, lifted, point, self.tol, 3 * iterations, smooth=smooth), effort_of(lifted)

        def hopeless(descent: Descent) -> bool:
            if not task.known:
                return False
            if cannot_catch_up(descent, task.known[0].objective, HURRIED_HORIZON if hurried else HORIZON):
                return True
            return task.parent is None and any(_heads_for(descent.point, known) for known in task.known)

        patience = HURRIED if hurried else STEADY
        outcome = solve_locally(program, lifted, point, self.tol, iterations, hopeless, patience, smooth)
        return outcome, effort_of(lifted)

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        """The best attempt goes on, if it was cut short."""
        crawling = best.status == "iteration limit" and spent.starts > 1
        if best.nodes is None or (best.feasible and not crawling):
            return best, Effort()
        program = program_of(udp)
        lifted = Lifted(program.layout, deadline)
        point = lifted.start(lifted.variables.from_vector(best.x), best.nodes)
        outcome = solve_locally(program, lifted, point, self.tol, self.max_iterations * (1 + crawling), None, DOGGED)
        # Of two failures, the one that tried harder shows better what is wrong.
        kept = outcome.rank < best.rank or (not best.feasible and outcome.violation < 1.5 * best.violation)
        return outcome if kept else best, effort_of(lifted)


def _heads_for(point: Point, known: Outcome) -> bool:
    if known.nodes is None or known.status != "converged" or point.objective < known.objective:
        return False
    return same_basin(point.nodes, known.nodes)


@dataclass(frozen=True)
class Auto(Cone):
    """Cone descent, with Ipopt to take over on path constraints, or if its best result is unfinished."""

    name = "auto"

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        program = without_path(task.udp)
        # Without the path constraints most starts end at one optimum, so some hand over before they descend.
        early = program is not program_of(task.udp) and task.index % 2
        relaxed, effort = self._descend(task, program, 1 if early else self.max_iterations)
        outcome, more = with_path(task.udp, relaxed, task.deadline)
        return outcome, effort + more

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        effort = Effort()
        if not program_of(udp).layout.mission.has_path_constraints:
            best, effort = super().finish(udp, best, deadline, spent)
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
        rng = task.rng
        members = np.array([self._start(task, rng) for _ in range(self.population)])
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
