"""Everything about a mission but its propagation, as one small compiled function.

Ends, fly-bys and the objective are written once, as expressions. heyoka differentiates them.
"""

import functools
import itertools
import threading
from collections.abc import Sequence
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
    external: External
    argument: Term
    size: int
    cells: Cells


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
        self.variables[name] = bounds
        return hy.expression(f"v{len(self.variables) - 1}")

    def constant(self, value: float) -> Term:
        self.constants.append(value)
        return hy.expression(f"c{len(self.constants) - 1}")

    def within(self, name: str, bounds: Bounds) -> Term:
        """A variable, or a constant if the bounds leave no choice."""
        return self.variable(name, bounds) if bounds[0] < bounds[1] else self.constant(bounds[0])

    def lookup(self, external: External, argument: Term, size: int) -> list[Term]:
        """``external(argument)``, as its tangent at the point of evaluation: exact in value and slope."""
        first = sum(1 + 2 * lookup.size for lookup in self.lookups)
        anchor, *tangent = (hy.expression(f"e{first + i}") for i in range(1 + 2 * size))
        self.lookups.append(_Lookup(external, argument, size, Cells(external)))
        return [tangent[i] + tangent[size + i] * (argument - anchor) for i in range(size)]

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
        self._arguments = self._known + _symbols("e", sum(1 + 2 * lookup.size for lookup in self._lookups))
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
        arguments, wanted = self._template.copy(), np.zeros(len(self._lookups))
        edges = len(self._known) + np.cumsum([0, *(1 + 2 * lookup.size for lookup in self._lookups)])
        arguments[edges[:-1]] = np.nan
        tangents = [arguments[begin + 1 : end].reshape(2, -1) for begin, end in itertools.pairwise(edges)]
        cell_ends = np.full((len(wanted), 2), np.nan)
        series = np.zeros((len(wanted), max((lookup.size for lookup in self._lookups), default=0), TERMS))
        parts = list(zip(self._lookups, edges.tolist(), tangents, cell_ends, series, strict=False))

        def look_up() -> None:
            for (lookup, index, tangent, ends, own), anchor in zip(parts, wanted.tolist(), strict=True):
                if anchor != arguments[index]:
                    arguments[index] = np.nan  # In case of a Ctrl-C before the rest.
                    with np.errstate(all="ignore"):
                        if code.approximate and (cell := lookup.cells.around(anchor)):
                            ends[0] = np.nan
                            own[: lookup.size], ends[:] = cell.series, cell[:2]
                        else:
                            tangent[0], tangent[1] = lookup.external(anchor)
                            arguments[index] = anchor

        code = BoundaryCode(
            n_variables=len(self.names),
            n_arguments=len(arguments),
            n_outputs=len(self._outputs),
            arguments=arguments,
            values=for_kernels(self._values),
            slopes=for_kernels(self._nonzero_slopes),
            slope_start=np.r_[0, self.depends.sum(axis=1).cumsum()],
            slope_variable=np.nonzero(self.depends)[1].copy(),
            n_lookups=len(wanted),
            wanted=wanted,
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
        return function(tuple(lookup.argument for lookup in self._lookups), self._known)


def _symbols(prefix: str, count: int) -> tuple[Term, ...]:
    return tuple(hy.expression(f"{prefix}{i}") for i in range(count))


@cached_by_structure
def _derivatives(outputs: tuple[Term, ...], variables: tuple[Term, ...]) -> tuple[tuple[Term, ...], Mask]:
    entries, nonzero = jacobian(outputs, variables)
    return tuple(entries[nonzero]), nonzero
