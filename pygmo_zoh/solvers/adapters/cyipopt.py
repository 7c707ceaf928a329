"""Ipopt through cyipopt, which unlike pygmo's gives access to multipliers and iterations."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pygmo as pg
from numpy.typing import ArrayLike

from ...arrays import Array, Indices
from ...errors import InputError
from ...transcription.interface import as_numbers
from ...transcription.program import FAILED
from .general import IPOPT_WARM
from .ipopt_options import ipopt_options
from .missing import import_solver
from .trial import check_options, tiny_population

_WARM = {"warm_start_init_point": "yes", "mu_init": IPOPT_WARM["mu_init"]} | {
    f"warm_start_{name}": 1e-12
    for name in ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
}


class Iteration(NamedTuple):
    """What the callback of :class:`CyIpopt` is given."""

    number: int
    x: Array
    objective: float
    violation: float


class CyIpopt:
    """Ipopt with warm starts and a callback, as a pygmo user-defined algorithm. It needs the ``cyipopt`` extra.

    It starts from the population's best member, and replaces it only by a better one. A run that
    starts where the last one ended takes up its multipliers, also on a changed problem of the same size.

    Args:
        options: Ipopt's, as for ``solve(solver="ipopt")``.
        callback: called at each iteration with one argument, which has ``number``, ``x``, ``objective``
            and ``violation``. The run ends if it returns true.
        multipliers: to start the first run from, as :meth:`get_multipliers` gives them.
    """

    def __init__(
        self,
        *,
        options: Mapping[str, Any] | None = None,
        callback: Callable[[Iteration], Any] | None = None,
        multipliers: Sequence[ArrayLike] | None = None,
    ) -> None:
        import_solver("cyipopt")
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function of one argument; got {callback!r}.")
        if multipliers is not None and not (isinstance(multipliers, Sequence) and len(multipliers) == 3):
            raise InputError("multipliers must be the three arrays that get_multipliers returns.")
        self._options, self._callback = ipopt_options(check_options(options), _trial), callback
        self._multipliers = tuple(as_numbers("multipliers", p).copy() for p in multipliers) if multipliers else None
        # The point that the multipliers belong to. None for the user's, which hold wherever the first run starts.
        self._end: Array | None = None
        self._exit = "not run"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # pygmo copies an algorithm, and the caller wants their own callback called.
        return copy.copy(self)

    def evolve(self, population: Any) -> Any:
        """The population with its best member solved."""
        population = copy.copy(population)  # pygmo may pass the caller's own.
        problem = population.problem
        if problem.get_nobj() != 1 or not problem.has_gradient():
            raise InputError(f"CyIpopt needs one objective and a gradient; {problem.get_name()!r} does not have both.")
        if not len(population):
            return population
        member = population.best_idx()
        start = population.get_x()[member]
        warm = self._warm_start(problem, start)
        x, found = _run(problem, start, (_WARM if warm else {}) | self._options, self._callback, warm)
        x = np.clip(x, *problem.get_bounds())
        self._multipliers = found["mult_g"], found["mult_x_L"], found["mult_x_U"]
        self._end, self._exit = x, found["status_msg"].decode()
        fitness = problem.fitness(x)
        if pg.compare_fc(fitness, population.get_f()[member], problem.get_nec(), problem.c_tol):
            population.set_xf(member, x, fitness)
        return population

    def _warm_start(self, problem: Any, start: Array) -> Sequence[Array]:
        if self._multipliers is None:
            return ()
        shapes, needed = [part.shape for part in self._multipliers], [(problem.get_nc(),), start.shape, start.shape]
        if self._end is None and shapes != needed:
            raise InputError(f"multipliers must have the shapes {needed} for this problem; got {shapes}.")
        return self._multipliers if shapes == needed and (self._end is None or (self._end == start).all()) else ()

    def get_multipliers(self) -> tuple[Array, ...] | None:
        """The last run's: of the constraint rows, the lower bounds and the upper bounds. None before any."""
        return copy.deepcopy(self._multipliers)

    def get_name(self) -> str:
        """The algorithm's name."""
        return "Ipopt (cyipopt)"

    def get_extra_info(self) -> str:
        """The options, and how the last run ended."""
        return "".join(f"\t{name}: {value}\n" for name, value in (self._options | {"last exit": self._exit}).items())


class _Callbacks:
    """A ``pygmo.problem`` as cyipopt wants it."""

    def __init__(self, problem: Any, start: Array, callback: Callable[[Iteration], Any] | None) -> None:
        self._problem, self._callback, self._iterate = problem, callback, start
        self._rows, self._columns = np.asarray(problem.gradient_sparsity(), dtype=int).T
        self._of_objective = self._rows == 0
        self._last: dict[str, tuple[bytes, Array]] = {}

    def _evaluate(self, what: str, x: Array) -> Array:
        """Ipopt asks for the objective's part and the constraints' part in turn."""
        if what not in self._last or self._last[what][0] != x.tobytes():
            self._last[what] = x.tobytes(), getattr(self._problem, what)(x)
        values = self._last[what][1]
        if what == "fitness" and (values == FAILED).all():
            raise import_solver("cyipopt").CyIpoptEvaluationError
        return values

    def objective(self, x: Array) -> float:
        return float(self._evaluate("fitness", x)[0])

    def constraints(self, x: Array) -> Array:
        return self._evaluate("fitness", x)[1:]

    def _derivatives(self, x: Array) -> Array:
        # Ipopt takes derivatives only at the points it accepts, and before 3.14 has no other way to show them.
        self._iterate = x.copy()
        return self._evaluate("gradient", x)

    def gradient(self, x: Array) -> Array:
        dense = np.zeros(len(x))
        dense[self._columns[self._of_objective]] = self._derivatives(x)[self._of_objective]
        return dense

    def jacobian(self, x: Array) -> Array:
        return self._derivatives(x)[~self._of_objective]

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self._rows[~self._of_objective] - 1, self._columns[~self._of_objective]

    def intermediate(self, mode: int, number: int, *_: float) -> bool:
        if self._callback is None:
            return True
        values, split = self._evaluate("fitness", self._iterate), 1 + self._problem.get_nec()
        violation = np.concatenate([np.abs(values[1:split]), values[split:]]).max(initial=0.0)
        return not self._callback(Iteration(number, self._iterate.copy(), float(values[0]), float(violation)))


def _run(
    problem: Any, start: Array, options: dict[str, Any], callback: Any = None, multipliers: Sequence[Array] = ()
) -> tuple[Array, dict[str, Any]]:
    least = np.repeat([0.0, -np.inf], [problem.get_nec(), problem.get_nic()])
    callbacks = _Callbacks(problem, start, callback)
    solver = import_solver("cyipopt").Problem(
        len(start), len(least), callbacks, *problem.get_bounds(), least, np.zeros(len(least))
    )
    for name, value in options.items():
        solver.add_option(name, value)
    return solver.solve(start, *map(list, multipliers))


def _trial(options: dict[str, Any]) -> int:
    if str(options.get("hessian_approximation")).lower() == "exact":
        raise ValueError("there are no second derivatives, so leave it out")
    population = tiny_population()
    return int(_run(population.problem, population.champion_x, options)[1]["status"])
