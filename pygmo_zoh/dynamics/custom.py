"""The user's own equations and controls, and the names that the user's formulas may use."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import heyoka as hy
import numpy as np

from ..arrays import Bounds, Mask, Term
from .formula import Formula, Known, Names, Root
from .models import CARTESIAN_NAMES, Constant, Model, RestrictedThreeBody, dot
from .propulsion import Engine, Propulsion
from .scales import Units

Parameters = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Vocabulary:
    """Formulas speak in the problem's own numbers, of which ``own`` is a scaled unit."""

    own: Units
    parameters: Parameters

    def names(self, model: Model, state: Sequence[Term], time: Term, constant: Constant, has_mass: bool) -> Names:
        """For a scaled state, with its mass if ``has_mass``, at a scaled time."""

        def sized(term: Callable[[], Term], size: float) -> Callable[[], Term]:
            return lambda: term() if size == 1 else constant(size) * term()

        def each(labels: Sequence[str], terms: Callable[[], Sequence[Term]], sizes: Sequence[float]) -> Names:
            pairs = enumerate(zip(labels, sizes, strict=True))
            return {label: sized(functools.partial(lambda i: terms()[i], i), size) for i, (label, size) in pairs}

        def root(square: Callable[[], Term], size: float) -> Root:
            return Root(sized(lambda: hy.sqrt(square()), size), sized(square, size**2))

        names = {"t": sized(lambda: time, self.own.time)}
        if has_mass:
            names["m"] = sized(lambda: state[len(model.states)], self.own.mass)
        if model.spatial:
            cartesian = functools.cache(lambda: model.to_cartesian(hy, state))
            names |= each(CARTESIAN_NAMES, cartesian, Model().state_sizes(self.own))
            names["r"] = root(lambda: model.squared_distance(state), self.own.length)
            names["v"] = root(lambda: dot(cartesian()[3:], cartesian()[3:]), self.own.speed)
        if isinstance(model, RestrictedThreeBody):
            for label, centre in ("r1", -model.mass_ratio), ("r2", 1 - model.mass_ratio):
                names[label] = root(functools.partial(_squared_distance, state, centre, constant), 1.0)
        names |= {name: Known(value, constant) for name, value in self.parameters}
        names |= each(model.states, lambda: state, model.state_sizes(self.own))
        # The central body's mu comes last, after any parameter of that name.
        mus = [value for name, value in self.parameters if name == "mu"]
        if mus and not math.isclose(mus[0], mus[-1], rel_tol=1e-6):
            names |= self.clashes(["mu"], "the central body's")
        return names | self.clashes(model.states, "a state of this model")

    def clashes(self, taken: Iterable[str], meaning: str) -> dict[str, Callable[[], Term]]:
        """The parameters among these names, as names that no formula may use."""

        def refuse(name: str) -> Term:
            raise ValueError(f"{name!r} is both a parameter and {meaning}. Rename the parameter.")

        return {name: functools.partial(refuse, name) for name in dict(self.parameters).keys() & set(taken)}


def _squared_distance(state: Sequence[Term], centre: float, constant: Constant) -> Term:
    return hy.sum([(state[0] - constant(centre)) ** 2, state[1] ** 2, state[2] ** 2])


@dataclass(frozen=True)
class CustomModel(Model):
    name = "custom"

    state_names: tuple[str, ...]
    formulas: tuple[Formula, ...]
    controls: tuple[str, ...]
    # A scaled control, in the problem's own numbers.
    control_size: float
    vocabulary: Vocabulary
    # Of the states, unless they are a position and a velocity.
    sizes: tuple[float, ...]
    # Whether a central body's pull dominates, so that conics make good guesses.
    central: bool

    @property
    def states(self) -> tuple[str, ...]:
        return self.state_names

    @property
    def spatial(self) -> bool:
        return self.state_names == CARTESIAN_NAMES

    @property
    def keplerian(self) -> bool:
        return self.central

    def state_sizes(self, units: Units) -> list[float]:
        return super().state_sizes(units) if self.spatial else list(self.sizes)

    def to_cartesian(self, xp: object, x: Sequence[Term]) -> list[Term]:
        return list(x[: len(self.states)])

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        # One parameter for a value, however many formulas use it, so that heyoka sees their common terms.
        constant, own = functools.cache(constant), self.vocabulary.own
        strength = gain if self.control_size == 1 else gain * constant(self.control_size)
        held: Names = {
            name: functools.partial(lambda term: strength * term, term)
            for name, term in zip(self.controls, push, strict=True)
        }
        names = {**self.vocabulary.names(self, x, hy.time, constant, has_mass=False), **held}
        rates = [formula.expression(names) for formula in self.formulas]
        factors = (own.time / size for size in self.state_sizes(own))
        return [rate if factor == 1 else constant(factor) * rate for rate, factor in zip(rates, factors, strict=True)]


@dataclass(frozen=True)
class BoxedControls(Propulsion):
    """Any controls between bounds, in the problem's own numbers. They are the inputs."""

    control_names: tuple[str, ...]
    control_bounds: tuple[Bounds, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return self.control_names

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        return self.control_bounds

    @property
    def feeds(self) -> Mask:
        return np.eye(len(self.names), dtype=np.bool_)

    def steer(self, maths: Any, controls: Sequence[Term], constant: Constant) -> list[Term]:
        return list(controls)

    def rates(self, model: Model, x: Sequence[Term], inputs: Sequence[Term], constant: Constant) -> list[Term]:
        return model.rates(x, 1.0, inputs, constant)


@dataclass(frozen=True)
class RunningCost:
    """Its integral is one more state, of which a scaled unit is ``size``."""

    formula: Formula
    vocabulary: Vocabulary
    size: float = 1.0

    def rate(
        self, model: Model, propulsion: Propulsion, x: Sequence[Term], inputs: Sequence[Term], constant: Constant
    ) -> Term:
        held: dict[str, Callable[[], Term]] = {}
        if isinstance(propulsion, Engine):
            scaled = zip(("throttle", "ux", "uy", "uz"), inputs, (1 / propulsion.full_inputs).tolist(), strict=True)
            held = {name: functools.partial(lambda a, b: a * constant(b), term, unit) for name, term, unit in scaled}
        elif isinstance(propulsion, BoxedControls):
            held = {
                name: functools.partial(lambda a: a, term) for name, term in zip(propulsion.names, inputs, strict=True)
            }
        names = {**self.vocabulary.names(model, x, hy.time, constant, propulsion.has_mass), **held}
        names |= self.vocabulary.clashes(held, "a control")
        return self.formula.expression(names) * constant(self.vocabulary.own.time / self.size)
