"""Any pygmo algorithm as a local solver that counts its calls, stops on time and loses nothing."""

from typing import Any, Self

import numpy as np
import pygmo as pg

from ..arrays import Array
from ..definition.udp import UDP, problem
from ..results.effort import Effort
from ..transcription.udp import program_of
from .outcome import Outcome, outcome_at
from .stopping import expired

IPOPT_DEFAULTS = {
    "tol": 1e-10,
    "constr_viol_tol": 1e-9,
    "max_iter": 2000,
    # Otherwise it ends just outside the bounds, where pygmo refuses to start again.
    "bound_relax_factor": 0.0,
    # Its linear algebra costs more than the evaluations, and these save up to a third of it.
    "min_refinement_steps": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "print_level": 0,
    "sb": "yes",
}
# For a start that is already good: do not push it into the interior.
IPOPT_WARM = {"mu_init": 1e-7, "bound_push": 1e-8, "bound_frac": 1e-8, "slack_bound_push": 1e-8}


def ipopt(options: dict[str, Any]) -> Any:
    """As a ``pygmo.algorithm``: a bare ``pygmo.ipopt`` cannot be pickled for a worker."""
    solver = pg.ipopt()
    for name, value in (IPOPT_DEFAULTS | options).items():
        kind = "string" if isinstance(value, str) else "integer" if isinstance(value, int) else "numeric"
        getattr(solver, f"set_{kind}_option")(name, value)
    return pg.algorithm(solver)


class _OutOfTime(Exception):
    pass


class _Watched:
    """Stands in for a UDP, and remembers the best point that it was asked about."""

    def __init__(self, udp: UDP, deadline: float) -> None:
        self._udp, self._deadline = udp, deadline
        self.best: Outcome | None = None
        self.fitness_calls = self.gradient_calls = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def fitness(self, x: Array) -> Array:
        if self.best is not None and expired(self._deadline):
            raise _OutOfTime
        self.fitness_calls += 1
        seen = outcome_at(program_of(self._udp), np.array(x), "out of time")
        if self.best is None or seen.rank < self.best.rank:
            self.best = seen
        return self._udp.fitness(x)

    def gradient(self, x: Array) -> Array:
        self.gradient_calls += 1
        return self._udp.gradient(x)

    def gradient_sparsity(self) -> Any:
        return self._udp.gradient_sparsity()

    def get_bounds(self) -> tuple[Array, Array]:
        return self._udp.get_bounds()

    def get_nec(self) -> int:
        return self._udp.get_nec()

    def get_nic(self) -> int:
        return self._udp.get_nic()


def run_algorithm(algorithm: Any, udp: UDP, x: Array, deadline: float) -> tuple[Outcome, Effort]:
    program, watched = program_of(udp), _Watched(udp, deadline)
    population = pg.population(problem(watched))
    population.push_back(x)
    assert watched.best is not None
    try:
        reached = algorithm.evolve(population).champion_x
        outcome = outcome_at(program, np.clip(reached, *udp.get_bounds()), "converged")
    except _OutOfTime:
        outcome = watched.best
    # The solver's own end point is more accurate than a passing one that just meets the tolerance.
    if not outcome.feasible and watched.best.rank < outcome.rank:
        outcome = outcome_at(program, watched.best.x, "stalled")
    return outcome, Effort(fitness_evaluations=watched.fitness_calls, gradient_evaluations=watched.gradient_calls)
