"""Cone descent as a pygmo algorithm."""

import copy
from typing import Any

import numpy as np

from ...definition.udp import UDP
from ...errors import InputError, check_integer, check_number
from ...parallel.workers import one_blas_thread
from ...transcription.interface import program_of
from ..outcome import outcome_at
from .descent import Descent
from .lifted import Lifted
from .local import BEYOND_CONE_DESCENT, solve_locally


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
        if program_of(udp).layout.mission.has_path_constraints:
            raise InputError(BEYOND_CONE_DESCENT)
        self._log, population = [], copy.copy(population)  # pygmo may pass the caller's own.
        if not len(population):
            return population
        program, member = program_of(udp), population.best_idx()
        before, lifted = outcome_at(program, population.get_x()[member], "given"), Lifted(program.layout)
        with one_blas_thread(), np.errstate(all="ignore"):
            after = solve_locally(
                program, lifted, lifted.start_near(before.x), self._tol, self._max_iterations, self._record
            )
        self._status = after.status
        if self._verbosity:
            print(f"Exit: {after.status}; objective {after.objective:.9g}, violation {after.violation:.2g}")
        population.problem.increment_fevals(lifted.flights)
        if after.rank < before.rank:
            population.set_x(member, after.x)
        return population

    def _record(self, descent: Descent) -> bool:
        step, lifted, point = len(descent.gains), descent.lifted, descent.point
        if self._verbosity and step and (step - 1) % self._verbosity == 0:
            if len(self._log) % 50 == 0:
                print(f"\n{'Step:':>7}{'Fevals:':>10}{'Gevals:':>10}{'Objective:':>18}{'Residual:':>13}")
            self._log.append((step, lifted.flights, lifted.linearisations, point.objective, point.norm))
            print("{:7}{:10}{:10}{:18.9g}{:13.3g}".format(*self._log[-1]))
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
