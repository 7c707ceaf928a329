"""Any pygmo algorithm as a local solver that counts its calls, stops on time and loses nothing."""

import contextlib
import copy
from typing import Any

import numpy as np
import pygmo as pg

from ...arrays import Array
from ...definition.udp import UDP, problem
from ...parallel.stopping import expired
from ...results.effort import Effort
from ...transcription.interface import program_of
from ...transcription.program import FEASIBILITY_TOLERANCE
from ..outcome import Outcome, outcome_at

# The paper's settings, and silence.
IPOPT_PLAIN = {"tol": 1e-10, "max_iter": 2000, "print_level": 0, "sb": "yes"}
IPOPT_DEFAULTS = IPOPT_PLAIN | {
    "constr_viol_tol": 1e-9,
    # Otherwise it ends just outside the bounds, where pygmo refuses to start again.
    "bound_relax_factor": 0.0,
    # Its linear algebra costs more than the evaluations, and these save up to a third of it.
    "min_refinement_steps": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
}
# For a start that is already good: do not push it into the interior.
IPOPT_WARM = {"mu_init": 1e-7, "bound_push": 1e-8, "bound_frac": 1e-8, "slack_bound_push": 1e-8}


def with_options(solver: Any, options: dict[str, Any]) -> Any:
    """Ipopt or SNOPT as a ``pygmo.algorithm``: a bare one cannot be pickled for a worker."""
    for name, value in options.items():
        kind = "string" if isinstance(value, str) else "integer" if isinstance(value, int) else "numeric"
        getattr(solver, f"set_{kind}_option")(name, value)
    return pg.algorithm(solver)


def ipopt(options: dict[str, Any]) -> Any:
    return with_options(pg.ipopt(), IPOPT_DEFAULTS | options)


class Stop(BaseException):
    """Raised in an evaluation to end a solver. An algorithm that catches ``Exception`` lets it through."""


class _Watch:
    """Counts the evaluations of a UDP, ends them on time, and remembers the best point."""

    def __init__(self, udp: UDP, deadline: float, offsets: Array | float) -> None:
        self._udp, self._deadline, self._offsets, self._stopped = udp, deadline, offsets, False
        self.best: Outcome | None = None
        self.fitness_calls = self.gradient_calls = 0

    def twin(self) -> UDP:
        """A true UDP, for algorithms that extract it. pygmo's copies of it report here too."""
        twin = copy.deepcopy(self._udp)
        vars(twin).update(fitness=self._fitness, batch_fitness=self._batch_fitness, gradient=self._gradient)
        return twin

    def _fitness(self, x: Array) -> Array:
        if self._stopped:
            raise Stop
        self.fitness_calls += 1
        values = self._udp.fitness(x) + self._offsets
        self._see(x)
        return values

    def _batch_fitness(self, dvs: Array) -> Array:
        if self._stopped:
            raise Stop
        vectors = np.reshape(dvs, (-1, program_of(self._udp).layout.size))
        self.fitness_calls += len(vectors)
        rows = program_of(self._udp).batch_fitness(vectors) + self._offsets
        if len(vectors):
            tolerances = np.full(rows.shape[1] - 1, FEASIBILITY_TOLERANCE)
            self._see(vectors[pg.sort_population_con(rows, self._udp.get_nec(), tolerances)[0]])
        return rows.ravel()

    def _gradient(self, x: Array) -> Array:
        if self._stopped:
            raise Stop
        self.gradient_calls += 1
        return self._udp.gradient(x)

    def _see(self, x: Array) -> None:
        """By its rows alone, which cost nothing more."""
        program, x = program_of(self._udp), np.array(x)
        seen = Outcome(x, float(program.fitness(x)[0]), program.violation(x), "out of time")
        if self.best is None or seen.rank < self.best.rank:
            self.best = seen
        if expired(self._deadline):
            self._stopped = True
            raise Stop


def run_algorithm(
    algorithm: Any, udp: UDP, x: Array, deadline: float, offsets: Array | float = 0.0
) -> tuple[Outcome, Effort]:
    """``x`` is the start, or a population of them in rows. The algorithm sees each row raised by its offset."""
    program, watch = program_of(udp), _Watch(udp, deadline, offsets)
    population, outcome = pg.population(problem(watch.twin()), seed=0), None
    with contextlib.suppress(Stop):
        for member in np.atleast_2d(x):
            population.push_back(member)
        reached = algorithm.evolve(population).champion_x
        outcome = outcome_at(program, np.clip(reached, *udp.get_bounds()), "converged")
    assert watch.best is not None
    outcome = outcome or outcome_at(program, watch.best.x, watch.best.status)
    # The solver's own end point is more accurate than a passing one that just meets the tolerance.
    if not outcome.feasible and watch.best.rank < outcome.rank:
        outcome = outcome_at(program, watch.best.x, "stalled")
    return outcome, Effort(fitness_evaluations=watch.fitness_calls, gradient_evaluations=watch.gradient_calls)
