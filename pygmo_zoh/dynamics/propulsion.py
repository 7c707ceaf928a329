"""Kinds of control: an engine or a sail. ``custom.py`` adds the user's own.

Each maps a segment's *controls* (the decision variables) to the *inputs* of the equations. The map is
kept apart because a Taylor integrator would expand it in time like any other term.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array, Bounds, Mask, Term
from .models import Constant, Model

MAX_CONE_ANGLE = math.pi / 2 - 1e-3


@dataclass(frozen=True)
class Propulsion:
    has_mass: ClassVar[bool] = False

    @property
    def ages(self) -> bool:
        """Whether it depends on the time since departure, which is then a state after the mass."""
        return False

    @property
    def names(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        raise NotImplementedError

    @property
    def feeds(self) -> Mask:
        """Which controls (columns) each input (row) depends on."""
        raise NotImplementedError

    @property
    def idle(self) -> Array:
        """The controls of a coast."""
        return np.zeros(len(self.names))

    def inputs(self, controls: Array) -> Array:
        """Both have their components on the last axis."""
        return np.array(self.steer(np, list(controls.T), float)).T.copy()

    def steer(self, maths: Any, controls: Sequence[Term], constant: Constant) -> list[Term]:
        """The inputs. ``maths`` is numpy or heyoka."""
        raise NotImplementedError

    def rates(self, model: Model, x: Sequence[Term], inputs: Sequence[Term], constant: Constant) -> list[Term]:
        """The rates of the model's states, followed by those of any mass and age."""
        raise NotImplementedError

    def sample(self, rng: np.random.Generator, nseg: int) -> Array:
        """Controls drawn uniformly from the admissible set."""
        lower, upper = np.transpose(self.bounds)
        return rng.uniform(lower, upper, (nseg, len(lower)))


@dataclass(frozen=True)
class Engine(Propulsion):
    """Controls (throttle, direction); inputs (mass flow, force)."""

    has_mass = True

    thrust: float
    exhaust_velocity: float

    @property
    def names(self) -> tuple[str, ...]:
        return ("throttle", "dx", "dy", "dz")

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        return ((0.0, 1.0), (-1.0, 1.0), (-1.0, 1.0), (-1.0, 1.0))

    @property
    def feeds(self) -> Mask:
        feeds = np.eye(4, dtype=bool)
        feeds[:, 0] = True
        return feeds

    @property
    def flow(self) -> float:
        return self.thrust / self.exhaust_velocity

    @property
    def full_inputs(self) -> Array:
        """The inputs are this times (throttle, throttle * direction)."""
        return np.array([-self.flow, self.thrust, self.thrust, self.thrust])

    def steer(self, maths: Any, controls: Sequence[Term], constant: Constant) -> list[Term]:
        throttle, *direction = controls
        force = constant(self.thrust) * throttle
        return [constant(-self.flow) * throttle, *(force * component for component in direction)]

    def rates(self, model: Model, x: Sequence[Term], inputs: Sequence[Term], constant: Constant) -> list[Term]:
        # Without the sum, heyoka would expand a division for each component instead of one reciprocal.
        gain = x[-1] ** -1.0 + constant(0.0)
        return [*model.rates(x[:-1], gain, inputs[1:], constant), inputs[0]]

    def sample(self, rng: np.random.Generator, nseg: int) -> Array:
        directions = rng.normal(size=(nseg, 3))
        directions *= (rng.random(nseg) ** (1 / 3) / np.linalg.norm(directions, axis=1))[:, None]
        return np.column_stack([rng.random(nseg), directions])


@dataclass(frozen=True)
class Sail(Propulsion):
    """An ideal flat sail. Controls (cone, clock); inputs: its acceleration at unit distance."""

    lightness: float

    @property
    def names(self) -> tuple[str, ...]:
        return ("cone", "clock")

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        return ((-MAX_CONE_ANGLE, MAX_CONE_ANGLE), (0.0, 2 * math.pi))

    @property
    def feeds(self) -> Mask:
        return np.array([[True, False], [True, True], [True, True]])

    @property
    def idle(self) -> Array:
        return np.array([math.pi / 2, 0.0])

    def steer(self, maths: Any, controls: Sequence[Term], constant: Constant) -> list[Term]:
        cone, clock = controls
        pressure = constant(self.lightness) * maths.cos(cone) ** 2
        sideways = pressure * maths.sin(cone)
        return [pressure * maths.cos(cone), sideways * maths.sin(clock), sideways * maths.cos(clock)]

    def rates(self, model: Model, x: Sequence[Term], inputs: Sequence[Term], constant: Constant) -> list[Term]:
        return model.rates(x, model.squared_distance(x) ** -1.0, inputs, constant)
