"""The tables for a user's own dynamics, objective and constraints, and their scaling."""

import dataclasses
import keyword
import math
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self

import heyoka as hy
import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..arrays import Array, Term
from ..dynamics.custom import CustomModel, Parameters, RunningCost, Vocabulary
from ..dynamics.equations import expressions, jacobian
from ..dynamics.formula import FUNCTIONS, Formula, text_of
from ..dynamics.models import CARTESIAN_NAMES
from ..dynamics.scales import Units
from ..dynamics.system import Dynamics
from ..native.quick import quick_function
from ..transcription.goals import Condition, Goals
from .fields import NotNegative, Table, quantity
from .reading.quantities import read_quantity, split_quantity

_RESERVED = ("t", "m", "pi", "tof", "cost", "initial", "final")
# Own units that keep a position and a velocity within this factor of 1 are used as they are.
_WELL_SCALED = 32.0
_KINDS = (
    dict.fromkeys(("x", "y", "z", "r", "r1", "r2", "p"), "length")
    | dict.fromkeys(("vx", "vy", "vz", "v"), "speed")
    | {"m": "mass", "t": "time", "tof": "time"}
)


def kind_of(formula: str) -> str | None:
    """The kind of quantity that a formula gives in space, if it only adds and subtracts names of one kind."""
    kinds = {_kind_of_name(term) for term in re.split("[+-]", formula) if term.strip()}
    return kinds.pop() if len(kinds) == 1 else None


def _kind_of_name(name: str) -> str | None:
    return _KINDS.get(name.strip().removeprefix("initial.").removeprefix("final."))


def _free_name(name: str) -> str:
    if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name) or name.startswith("__"):
        raise ValueError(f"{name!r} is not a name. Use letters, digits and underscores, starting with a letter.")
    if name in _RESERVED or name in FUNCTIONS:
        raise ValueError(f"the name {name!r} is taken. Choose another; the library adds the mass and the time itself.")
    return name


Name = Annotated[str, BeforeValidator(text_of), AfterValidator(_free_name)]
Text = Annotated[str, BeforeValidator(text_of), Field(min_length=1, max_length=500_000)]
AnyQuantity = Annotated[float, quantity("any")]


class ObjectiveTable(Table):
    """The sum of both parts is minimised."""

    ends: Text | None = None
    running: Text | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.given("ends", "running"):
            raise ValueError("is empty. Give ends, running or both.")
        return self


class ConstraintTable(Table):
    ends: Text | None = None
    path: Text | None = None
    least: AnyQuantity | None = None
    most: AnyQuantity | None = None
    equal: AnyQuantity | None = None
    margin: Annotated[AnyQuantity, NotNegative] | None = None

    @field_validator("least", "most", "equal", "margin", mode="before")
    @classmethod
    def _in_a_fitting_unit(cls, value: Any, info: Any) -> Any:
        """Only the bounds of one plain name are checked. Zero is the same in any unit."""
        kind = _kind_of_name(info.data.get("path") or info.data.get("ends") or "")
        if kind and not info.context.state_kinds and value is not None and split_quantity(value)[0]:
            read_quantity(value, kind, info.context)
        return value

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        self.require_one("ends", "path")
        self.forbid(*(("a path has only limits", "equal") if self.path else ("only a path has a margin", "margin")))
        if self.equal is not None:
            self.forbid("equal leaves no range", "least", "most")
        elif not self.given("least", "most"):
            raise ValueError("has no bound. Give least, most or equal.")
        elif self.bounds[0] + 2 * (self.margin or 0.0) >= self.bounds[1]:
            raise ValueError("least must be below most, by more than twice any margin. For one value, use equal.")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        if self.equal is not None:
            return self.equal, self.equal
        return -math.inf if self.least is None else self.least, math.inf if self.most is None else self.most


def custom_model(table: Any, parameters: Parameters, own: Units, sizes: Sequence[float]) -> CustomModel:
    """From the ``[dynamics]`` table. Without bounds, the controls are an engine's acceleration.

    There are no ``sizes`` if the units are those of a central body.
    """
    formulas = tuple(Formula(f"dynamics.rates[{number}]", text) for number, text in enumerate(table.rates, start=1))
    control_size, central = 1.0 if table.control_bounds else own.acceleration, not sizes
    names, controls = tuple(table.states), tuple(table.controls)
    return CustomModel(names, formulas, controls, control_size, Vocabulary(own, parameters), tuple(sizes), central)


def spatial_units(ends: Array, tof: float, mass: float) -> Units:
    """For a position and a velocity with no central body. ``ends`` has a row for each given state."""
    length, speed = (float(np.linalg.norm(part, axis=1).max(initial=0.0)) for part in (ends[:, :3], ends[:, 3:]))
    if 1 / _WELL_SCALED < length < _WELL_SCALED and speed < _WELL_SCALED and 1 / _WELL_SCALED < tof < 8 * _WELL_SCALED:
        return Units(mass=mass)
    length = length or speed * tof or 1.0
    return Units(_rounded(length), _rounded(min(length / speed, tof) if speed else tof), mass)


def state_sizes(table: Any, parameters: Parameters, ends: Array, tof: float) -> list[float]:
    """The largest of each state's end values. One that is zero at both gets the size at which it drives another."""
    sizes = np.abs(ends).max(axis=0)
    if not sizes.all() and tuple(table.states) != CARTESIAN_NAMES:
        model = custom_model(table, parameters, Units(), np.ones(len(sizes)).tolist())
        count, controls = len(sizes), np.abs(table.control_bounds or np.ones((3, 2))).max(axis=1)

        def rates(v: Sequence[Term]) -> list[Term]:
            return hy.subs(
                list(expressions(model.rates(v[:count], 1.0, v[count:], hy.expression))), {hy.time: hy.expression(tof)}
            )

        slopes = np.abs(
            _slopes(rates, np.append(ends.mean(axis=0), controls), np.append(sizes + ~sizes.astype(bool), controls))
        )
        for state in [*np.flatnonzero(sizes == 0)] * 2:
            drives = (sizes > 0) & (slopes[:, state] > 0)
            if not sizes[state] and drives.any():
                sizes[state] = (sizes[drives] / (tof * slopes[drives, state])).min()
        sizes = np.where(sizes > 0, sizes, tof * slopes @ np.append(sizes, controls))
    return [_rounded(size) for size in sizes.tolist()]


def running_cost(
    table: ObjectiveTable | None, dynamics: Dynamics, vocabulary: Vocabulary, state: Array, tof: float
) -> RunningCost | None:
    """Sized by its integral near the scaled ``state``, at full control, over the scaled flight time."""
    if table is None or table.running is None:
        return None
    cost, propulsion, n = (
        RunningCost(Formula("objective.running", table.running), vocabulary),
        dynamics.propulsion,
        len(state),
    )
    inputs = propulsion.inputs(np.array([[max(bounds, key=abs) for bounds in propulsion.bounds]]))[0]

    def rate(v: Sequence[Term]) -> list[Term]:
        term = cost.rate(dynamics.model, propulsion, v[:n], v[n:-1], hy.expression)
        return [v[-1] * hy.subs(term, {hy.time: hy.expression(tof)})]

    # The slope along the last argument is the rate itself.
    spread = np.r_[np.ones(n), np.abs(inputs), 1.0]
    slopes = _slopes(rate, np.r_[state, inputs, 1.0], spread)[0] * spread
    return dataclasses.replace(cost, size=_rounded(0.5 * tof * float(np.abs(slopes).max())))


def build_goals(
    objective: ObjectiveTable | None,
    constraints: list[ConstraintTable],
    dynamics: Dynamics,
    vocabulary: Vocabulary,
    state: Array,
    tof: float,
) -> Goals:
    """Each formula is sized by its slope near the scaled ``state``."""
    goals, n = Goals(vocabulary), len(state)

    def size(formula: Formula, on_path: bool) -> float:
        def value(v: Sequence[Term]) -> list[Term]:
            if on_path:
                return [formula.expression(goals.point_names(dynamics, v[:n], v[n], hy.expression))]
            return [formula.expression(goals.end_names(dynamics, (v[:n], v[n + 1 : -1]), (v[n], v[-1]), hy.expression))]

        return _rounded(float(np.linalg.norm(_slopes(value, np.r_[state, 0.0, state, tof], np.ones(2 * n + 2)))))

    conditions: dict[bool, list[Condition]] = {False: [], True: []}
    for number, table in enumerate(constraints, start=1):
        on_path = table.path is not None
        formula = Formula(f"constraint[{number}].{'path' if on_path else 'ends'}", table.path or table.ends or "")
        conditions[on_path].append(Condition(formula, table.bounds, size(formula, on_path), table.margin or 0.0))
    mayer = Formula("objective.ends", objective.ends) if objective and objective.ends else None
    sizes = [size(mayer, False)] if mayer else []
    sizes += [dynamics.running_cost.size] if dynamics.running_cost else []
    return Goals(vocabulary, mayer, max(sizes, default=1.0), tuple(conditions[False]), tuple(conditions[True]))


def _slopes(build: Callable[[Sequence[Term]], list[Term]], point: Array, spread: Array) -> Array:
    """The Jacobian a little off the point, where symmetry does not make it vanish."""
    arguments = tuple(hy.expression(f"a{i}") for i in range(len(point)))
    entries = jacobian(expressions(build(arguments)), arguments)[0]
    offset = 0.1 * spread * (1.5 + np.sin(np.arange(len(point)) * 2.4)) / 1.5
    values = quick_function(entries.ravel(), arguments)(point + offset)
    return np.nan_to_num(values, posinf=0.0, neginf=0.0).reshape(entries.shape)


def _rounded(size: float) -> float:
    """To a power of two, so that scaling is exact and a saved vector means the same on every machine."""
    return 2.0 ** round(math.log2(size)) if 0 < size < math.inf else 1.0
