"""The user's own objective and constraints, in the problem's own numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Bounds, Term
from ..dynamics.custom import Vocabulary
from ..dynamics.formula import Formula, Names
from ..dynamics.models import Constant
from ..dynamics.system import Dynamics


@dataclass(frozen=True)
class Condition:
    """``bounds`` hold for the formula. ``size`` is its typical change over a scaled unit of its arguments."""

    formula: Formula
    bounds: Bounds
    size: float = 1.0
    # How much more the nodes keep clear of the bounds, so that the arcs between them do too.
    margin: float = 0.0

    @property
    def scaled_bounds(self) -> Bounds:
        return (self.bounds[0] + self.margin) / self.size, (self.bounds[1] - self.margin) / self.size

    @property
    def sides(self) -> list[tuple[float, float]]:
        """The scaled bounds that are finite, each after its sign: -1 for the lower one, and 1 for the upper."""
        signed = zip((-1.0, 1.0), self.scaled_bounds, strict=True)
        return [(sign, bound) for sign, bound in signed if math.isfinite(bound)]


@dataclass(frozen=True)
class Goals:
    vocabulary: Vocabulary
    # The objective's part that depends on the ends, and a scaled unit of the whole objective.
    mayer: Formula | None = None
    size: float = 1.0
    at_ends: tuple[Condition, ...] = ()
    on_path: tuple[Condition, ...] = ()

    def point_names(self, dynamics: Dynamics, state: Sequence[Term], time: Term, constant: Constant) -> Names:
        return self.vocabulary.names(dynamics.model, state, time, constant, dynamics.propulsion.has_mass)

    def end_names(
        self, dynamics: Dynamics, states: Sequence[Sequence[Term]], times: Sequence[Term], constant: Constant
    ) -> Names:
        """For the states and times of the departure and of the last arrival."""
        first, last = (
            self.point_names(dynamics, state, time, constant) for state, time in zip(states, times, strict=True)
        )
        shared = dict(self.vocabulary.parameters)
        names = {name: first[name] for name in shared} | {"tof": lambda: last["t"]() - first["t"]()}
        for end, own in ("initial", first), ("final", last):
            names |= {f"{end}.{name}": value for name, value in own.items() if name not in shared}
        return names

    def path_rows(self, names: Names, constant: Constant) -> list[tuple[Condition, Term]]:
        """One for each bound: scaled, and at most zero where it is kept with its margin."""
        rows = []
        for condition in self.on_path:
            value = condition.formula.expression(names) / constant(condition.size)
            rows += [(condition, sign * (value - constant(bound))) for sign, bound in condition.sides]
        return rows
