"""Ways to make one attempt at a problem: from a fresh start, or by a hop from an earlier result."""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP
from ..errors import InputError
from ..results.effort import Effort
from ..transcription.program import FAILED, Program
from ..transcription.udp import program_of
from .cone.descent import Descent
from .cone.lifted import Lifted
from .cone.local import BEYOND_CONE_DESCENT, solve_locally
from .general import IPOPT_WARM, ipopt, run_algorithm
from .guesses.hops import hop
from .guesses.starts import first_guess
from .outcome import Outcome
from .paths import with_path, without_path
from .stopping import expired
from .workers import one_blas_thread

# A descent is abandoned if this many more steps at its best recent pace would not beat the best result.
_HORIZON = 25
_TRIAL_STEPS = 6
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
    # The best feasible objective so far.
    to_beat: float = np.inf

    @property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.index])


class Method:
    name: str

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        raise NotImplementedError

    def finish(self, udp: UDP, best: Outcome, deadline: float) -> tuple[Outcome, Effort]:
        """Last work on the best result of a search."""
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

    tol: float = 1e-5
    max_iterations: int = 150

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        if program_of(task.udp).layout.mission.has_path_constraints:
            raise InputError(BEYOND_CONE_DESCENT)
        return self._descend(task, program_of(task.udp), self.max_iterations)

    def _descend(self, task: Task, program: Program, iterations: int) -> tuple[Outcome, Effort]:
        rng = task.rng
        lifted = Lifted(program.layout, task.deadline)
        point = first_guess(lifted, rng, task.index) if task.parent is None else hop(lifted, task.parent, rng)

        def hopeless(descent: Descent) -> bool:
            behind = descent.point.objective - task.to_beat
            return len(descent.gains) >= _TRIAL_STEPS and behind > _HORIZON * max(descent.gains[-3:])

        return solve_locally(program, lifted, point, self.tol, iterations, hopeless), effort_of(lifted)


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

    def finish(self, udp: UDP, best: Outcome, deadline: float) -> tuple[Outcome, Effort]:
        if best.status not in ("iteration limit", "infeasible") or best.violation >= FAILED:
            return best, Effort()
        # Ipopt's iterations cost in proportion to the segments, and more.
        options = {"max_iter": min(max(8000 // udp.nseg, 20), 200)} | (IPOPT_WARM if best.feasible else {})
        outcome, effort = run_algorithm(ipopt(options), udp, best.x, deadline)
        return min(best, outcome, key=lambda candidate: candidate.rank), effort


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
        return run_algorithm(algorithm, task.udp, members, task.deadline)

    @staticmethod
    def _start(task: Task, rng: np.random.Generator) -> Array:
        udp = task.udp
        lower, upper = udp.get_bounds()
        for _ in range(20):
            x = udp.random_start(rng)
            if task.parent is not None:
                x = np.clip(task.parent.x + _BLIND_HOP * (upper - lower) * rng.uniform(-1, 1, len(x)), lower, upper)
            # No solver can leave a point that cannot be flown.
            if expired(task.deadline) or udp.gradient(x).any():
                break
        return x
