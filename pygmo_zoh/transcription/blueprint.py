"""Everything about a mission but its propagation, as one small compiled function.

Ends, fly-bys and the objective are written once, as expressions. heyoka differentiates them.
"""

import functools
import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import heyoka as hy
import numpy as np

from ..arrays import Array, Bounds, Mask, Term
from ..dynamics.equations import cached_by_structure, expressions, jacobian
from ..native.callbacks import Callback
from ..propagation.compiled import for_kernels, function
from .boundary_kernels import BoundaryCode, evaluate_boundary
from .cells import TERMS, Cells, External


@dataclass(frozen=True)
class _Lookup:
    """A function that heyoka cannot see into. It returns ``size`` values, and their slopes to each argument."""

    external: Callable[..., tuple[Array, Array]]
    arguments: tuple[Term, ...]
    size: int
    # Only a function of one number has them.
    cells: Cells | None

    @property
    def n_symbols(self) -> int:
        """Its anchors, which are the arguments at the point of evaluation; its values there; and its slopes."""
        return len(self.arguments) + self.size * (1 + len(self.arguments))


class Blueprint:
    """Collects the variables, constants and rows that the pieces of a mission declare."""

    def __init__(self) -> None:
        self.variables: dict[str, Bounds] = {}
        # The range to start in, for variables whose bounds say little.
        self.guesses: dict[str, Bounds] = {}
        self.constants: list[float] = []
        self.lookups: list[_Lookup] = []
        self.equalities: list[tuple[str, Term]] = []
        self.inequalities: list[tuple[str, Term]] = []

    def variable(self, name: str, bounds: Bounds) -> Term:
        """Declare a variable. Its name must be new: :meth:`declared` gives one that exists."""
        if name in self.variables:
            raise ValueError(f"The variable {name!r} is declared twice.")
        self.variables[name] = bounds
        return hy.expression(f"v{len(self.variables) - 1}")

    def declared(self, name: str) -> Term:
        return hy.expression(f"v{list(self.variables).index(name)}")

    def constant(self, value: float) -> Term:
        self.constants.append(value)
        return hy.expression(f"c{len(self.constants) - 1}")

    def within(self, name: str, bounds: Bounds) -> Term:
        """A variable, or a constant if the bounds leave no choice."""
        return self.variable(name, bounds) if bounds[0] < bounds[1] else self.constant(bounds[0])

    def lookup(self, external: External, argument: Term, size: int) -> list[Term]:
        """``external(argument)``, as its tangent at the point of evaluation: exact in value and slope."""
        return self._tangent(_Lookup(external, (argument,), size, Cells(external)))

    def lookup_of_several(
        self, external: Callable[..., tuple[Array, Array]], arguments: Sequence[Term], size: int
    ) -> list[Term]:
        """The same for ``external(*arguments)``, whose slopes have a row for each. No argument may be a lookup."""
        return self._tangent(_Lookup(external, expressions(arguments), size, None))

    def _tangent(self, lookup: _Lookup) -> list[Term]:
        first = sum(earlier.n_symbols for earlier in self.lookups)
        symbols = (hy.expression(f"e{first + i}") for i in range(lookup.n_symbols))
        offsets = [argument - next(symbols) for argument in lookup.arguments]
        terms = [next(symbols) for _ in range(lookup.size)]
        for offset in offsets:
            terms = [term + next(symbols) * offset for term in terms]
        self.lookups.append(lookup)
        return terms

    def date(self, label: str, time: Term, window: Bounds, reach: Bounds) -> Term:
        """The time at which a stop is met: kept within its window, and never outside ``reach``."""
        self.confine(label, time, window)
        return time

    def confine(self, label: str, term: Term, bounds: Bounds) -> None:
        """Add the rows that keep a term within bounds."""
        lower, upper = bounds
        if lower == upper:
            self.equalities.append((label, term - self.constant(lower)))
            return
        if lower > -np.inf:
            self.inequalities.append((label, self.constant(lower) - term))
        if upper < np.inf:
            self.inequalities.append((label, term - self.constant(upper)))


class StagedBlueprint(Blueprint):
    """Each date is a variable, tied by a row to the one before it. So no leg depends on the variables of a far one."""

    def __init__(self) -> None:
        super().__init__()
        # The number of each date's variable, and of its row among the equalities.
        self.dates: list[tuple[int, int]] = []

    def date(self, label: str, time: Term, window: Bounds, reach: Bounds) -> Term:
        self.dates.append((len(self.variables), len(self.equalities)))
        earliest, latest = max(window[0], reach[0]), min(window[1], reach[1])
        date = self.variable(f"date {len(self.dates)}", (earliest, max(earliest, latest)))
        self.equalities.append((label, time - date))
        return date


class Boundary:
    """A blueprint's outputs as a function of its variables. Nothing is compiled before it is used."""

    def __init__(self, blueprint: Blueprint, outputs: Sequence[Term]) -> None:
        self.names = list(blueprint.variables)
        self.lower, self.upper = np.array(list(blueprint.variables.values()), dtype=float).T
        self._lookups = blueprint.lookups
        self._outputs = expressions(outputs)
        self._variables = _symbols("v", len(self.names))
        self._known = self._variables + _symbols("c", len(blueprint.constants))
        self._arguments = self._known + _symbols("e", sum(lookup.n_symbols for lookup in self._lookups))
        self._template = np.zeros(len(self._arguments))
        self._template[len(self.names) : len(self._known)] = blueprint.constants
        self._slopes, self.depends = _derivatives(self._outputs, self._variables)
        self._thread = threading.local()

    def evaluate(self, variables: Array) -> Array:
        """The outputs."""
        if not hasattr(self._thread, "code"):
            self._thread.code = self.for_kernels()
        outputs, self._thread.code.arguments[: len(self.names)] = np.empty(len(self._outputs)), variables
        evaluate_boundary(self._thread.code, outputs)
        return outputs

    def for_kernels(self) -> BoundaryCode:
        lookups, arguments = self._lookups, self._template.copy()
        edges = len(self._known) + np.cumsum([0, *(lookup.n_symbols for lookup in lookups)])
        arguments[edges[:-1]] = np.nan
        wanted_start = np.cumsum([0, *(len(lookup.arguments) for lookup in lookups)])
        wanted = np.zeros(wanted_start[-1])
        cell_ends = np.full((len(lookups), 2), np.nan)
        series = np.zeros((len(lookups), max((lookup.size for lookup in lookups), default=0), TERMS))
        symbols = [arguments[begin:end] for begin, end in itertools.pairwise(edges)]
        points = [wanted[begin:end] for begin, end in itertools.pairwise(wanted_start)]
        parts = list(zip(lookups, symbols, points, cell_ends, series, strict=True))

        def look_up() -> None:
            for lookup, own, wanted_point, ends, own_series in parts:
                point = wanted_point.tolist()
                if point == own[: len(point)].tolist():
                    continue
                own[0] = np.nan  # In case of a Ctrl-C before the rest.
                with np.errstate(all="ignore"):
                    if code.approximate and lookup.cells and (cell := lookup.cells.around(point[0])):
                        ends[0] = np.nan
                        own_series[: lookup.size], ends[:] = cell.series, cell[:2]
                    else:
                        tangent = own[len(point) :].reshape(-1, lookup.size)
                        tangent[0], tangent[1:] = lookup.external(*point)
                        own[: len(point)] = point

        code = BoundaryCode(
            n_variables=len(self.names),
            n_arguments=len(arguments),
            n_outputs=len(self._outputs),
            arguments=arguments,
            values=for_kernels(self._values),
            slopes=for_kernels(self._nonzero_slopes),
            slope_start=np.r_[0, self.depends.sum(axis=1).cumsum()],
            slope_variable=np.nonzero(self.depends)[1].copy(),
            n_lookups=len(lookups),
            wanted=wanted,
            wanted_start=wanted_start,
            cell_ends=cell_ends,
            series=series,
            work=np.zeros((2, TERMS)),
            anchor_index=edges,
            look_up=Callback(look_up),
        )
        if self._lookups:
            code.anchors = for_kernels(self._anchors)
        return code

    @functools.cached_property
    def _values(self) -> Any:
        return function(self._outputs, self._arguments)

    @functools.cached_property
    def _nonzero_slopes(self) -> Any:
        return function(self._slopes, self._arguments)

    @functools.cached_property
    def _anchors(self) -> Any:
        return function(tuple(term for lookup in self._lookups for term in lookup.arguments), self._known)


def _symbols(prefix: str, count: int) -> tuple[Term, ...]:
    return tuple(hy.expression(f"{prefix}{i}") for i in range(count))


@cached_by_structure
def _derivatives(outputs: tuple[Term, ...], variables: tuple[Term, ...]) -> tuple[tuple[Term, ...], Mask]:
    entries, nonzero = jacobian(outputs, variables)
    return tuple(entries[nonzero]), nonzero
