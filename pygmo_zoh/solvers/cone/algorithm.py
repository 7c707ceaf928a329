"""Cone descent as a pygmo algorithm."""

import copy
from typing import Any

import numpy as np

from ...definition.udp import UDP
from ...errors import InputError, check_integer, check_number
from ...transcription.interface import program_of
from ..outcome import outcome_at
from .log import HEADER, exit_line, step_line
from .run import Run, runs

_LINES_PER_HEADER = 50


class ConeDescent:
    """A local solver for this library's problems, as a pygmo user-defined algorithm.

    It starts from the population's best member, and replaces it only by a better one. Use
    :func:`problem` to make the problem, or pygmo will rank feasible members by their rounding errors.

    Args:
        tol: stop when three steps together gain less than this share of the propellant (or of another objective).
        max_iterations: the most steps of descent.
    """

    def __init__(self, *, tol: float = 1e-6, max_iterations: int = 300) -> None:
        self._tol = check_number("tol", tol, 1e-14, 1)
        self._max_iterations = check_integer("max_iterations", max_iterations, 1)
        self._verbosity = 0
        self._log: list[tuple[int, int, int, float, float]] = []
        self._status = "not run"

    def evolve(self, population: Any) -> Any:
        """The population with its best member solved."""
        udp = population.problem.extract(UDP)
        if udp is None:
            raise InputError(
                f"ConeDescent needs the segments of a pygmo_zoh UDP, and {population.problem.get_name()!r} is not "
                "one. Pass a problem from pygmo_zoh.load, not wrapped in another, or use pygmo.ipopt."
            )
        self._log, population = [], copy.copy(population)  # pygmo may pass the caller's own.
        if not len(population):
            return population
        program, member = program_of(udp), population.best_idx()
        with runs(program) as (run,), np.errstate(all="ignore"):
            before = outcome_at(program, population.get_x()[member], "given")
            run.watch = self._record if self._verbosity else None
            run.start_near(before.x)
            after, effort = run.solve(self._tol, self._max_iterations), run.effort
        self._status = after.status
        if self._verbosity:
            print(exit_line(after))
        population.problem.increment_fevals(effort.fitness_evaluations)
        if after.rank < before.rank:
            population.set_x(member, after.x)
        return population

    def _record(self, run: Run) -> bool:
        step, shooting = run.solver.iterations, run.solver.shooting
        if (step - 1) % self._verbosity == 0:
            if len(self._log) % _LINES_PER_HEADER == 0:
                print(f"\n{HEADER}")
            self._log.append((step, shooting.flights, shooting.linearisations, run.objective, run.solver.point.norm))
            print(step_line(run))
        return False

    def set_verbosity(self, level: int) -> None:
        """Print and log every ``level`` steps; 0 for never."""
        self._verbosity = check_integer("level", level, 0)

    def get_log(self) -> list[tuple[int, int, int, float, float]]:
        """The last run's lines: (step, fitness evaluations, gradient evaluations, objective, residual)."""
        return list(self._log)

    def get_name(self) -> str:
        """The algorithm's name."""
        return "Cone descent"

    def get_extra_info(self) -> str:
        """The settings, and how the last run ended."""
        lines = {
            "tol": self._tol,
            "max_iterations": self._max_iterations,
            "verbosity": self._verbosity,
            "last exit": self._status,
        }
        return "".join(f"\t{name}: {value}\n" for name, value in lines.items())
