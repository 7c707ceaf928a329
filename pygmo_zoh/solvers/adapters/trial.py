"""Checks of a solver before any work starts, by a trial on a tiny problem."""

import contextlib
import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pygmo as pg

from ...arrays import Array
from ...definition.udp import problem
from ...errors import InputError
from .general import Stop


class _Tiny:
    """Like a transcription, it has equalities, inequalities and a gradient, and no Hessians."""

    def __init__(self, stops: bool) -> None:
        self._stops = stops

    @staticmethod
    def values(x: Array) -> list[float]:
        return [float(x @ x), x[0] + x[1] - 1, x[0] - x[2]]

    def fitness(self, x: Array) -> list[float]:
        if self._stops:
            raise Stop
        return self.values(x)

    def batch_fitness(self, dvs: Array) -> Array:
        return np.ravel([self.fitness(x) for x in dvs.reshape(-1, 3)])

    def gradient(self, x: Array) -> list[float]:
        return [*(2 * x), 1, 1, 0, 1, 0, -1]

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [0, 0, 0], [1, 1, 1]

    def get_nec(self) -> int:
        return 1

    def get_nic(self) -> int:
        return 1

    def get_name(self) -> str:
        return "the problem"


def tiny_population(size: int = 1, *, stops: bool = False) -> Any:
    population = pg.population(problem(_Tiny(stops)), seed=0)
    for x in np.random.default_rng(0).random((size, 3)):
        population.push_back(x, _Tiny.values(x))
    return population


def try_out(algorithm: Any, size: int = 1) -> None:
    """Run a copy up to its first evaluation. Raises what it raises."""
    with contextlib.suppress(Stop):
        copy.deepcopy(algorithm).evolve(tiny_population(size, stops=True))


def reason(error: Exception) -> str:
    """The message on one line, without the place in pagmo's source."""
    return " ".join(str(error).rpartition("\nwhat: ")[2].split()).rstrip(".")


def check_options(options: Any) -> dict[str, Any]:
    if options is not None and not (isinstance(options, Mapping) and all(isinstance(key, str) for key in options)):
        raise InputError(f"options must be a dict from names to values, such as {{'tol': 1e-8}}; got {options!r}.")
    return dict(options or {})
