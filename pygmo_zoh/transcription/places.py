"""Kinds of place that a leg can start from or end at."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import heyoka as hy
import numpy as np

from ..arrays import Array, Bounds, Term
from ..dynamics.custom import CustomModel
from ..dynamics.models import Model
from ..dynamics.system import Dynamics
from ..propagation.coasting import Coast
from ..sky.ephemerides import Ephemeris
from .blueprint import Blueprint

# How far a free phase or longitude may run. It follows the flight time as that changes, so it needs many turns.
FREE_TURNS = 1000
_ANY_ANGLE, _ONE_TURN = (-FREE_TURNS * math.tau, FREE_TURNS * math.tau), (-math.pi, math.pi)
# Equinoctial elements are singular at half a turn.
_STEEPEST_IN_ELEMENTS = math.radians(175)
# How far out an open orbit may be met, in units of its semi-latus rectum.
_FARTHEST = 100.0


def phase_name(place: str) -> str:
    return f"{place} phase"


@dataclass(frozen=True)
class Place:
    @property
    def is_fixed(self) -> bool:
        return False

    @property
    def counts_revolutions(self) -> bool:
        """Whether a longitude here is meant as it stands, rather than up to whole turns."""
        raise NotImplementedError

    def state(self, blueprint: Blueprint, model: Model, time: Term, name: str) -> list[Term]:
        """The place's state at a time, in the model's coordinates. It declares the place's variables."""
        raise NotImplementedError

    def state_after_stay(
        self, blueprint: Blueprint, dynamics: Dynamics, reached: list[Term], time: Term, stay: Term, name: str
    ) -> list[Term]:
        """Where a stay that began at ``time``, in the state ``reached``, ends. It declares no variable.

        A fixed state is held. From any other the spacecraft coasts.
        """
        if self.is_fixed:
            return reached
        return blueprint.lookup_of_several(Coast(dynamics), [time, stay, *reached], len(reached))


@dataclass(frozen=True)
class GivenState(Place):
    """A state in the model's coordinates. A component whose bounds differ is free between them."""

    components: tuple[Bounds, ...]
    counted: bool = True
    # Where the search for free components starts.
    guess: tuple[float, ...] = ()

    @property
    def is_fixed(self) -> bool:
        return all(lower == upper for lower, upper in self.components)

    @property
    def counts_revolutions(self) -> bool:
        return self.counted

    def state(self, blueprint: Blueprint, model: Model, time: Term, name: str) -> list[Term]:
        # A user's own state may have any name, even that of another of the stop's variables.
        labels = [f"{name} state {component}" for component in model.states]
        for label, value in zip(labels, self.guess, strict=False):
            blueprint.guesses[label] = (value, value)
        return [blueprint.within(label, bounds) for label, bounds in zip(labels, self.components, strict=True)]


@dataclass(frozen=True)
class Moving(Place):
    """A body. With ``phase``, it is met wherever on its orbit is best, whatever the time."""

    ephemeris: Ephemeris
    counted: bool = False
    phase: Bounds | None = None
    # The part of that range to start in.
    guess: Bounds | None = None

    @property
    def counts_revolutions(self) -> bool:
        return self.counted

    def state(self, blueprint: Blueprint, model: Model, time: Term, name: str) -> list[Term]:
        if self.phase is not None:
            time = blueprint.variable(phase_name(name), self.phase)
            blueprint.guesses[phase_name(name)] = self.guess or self.phase
        return self._state_at(blueprint, model, time)

    def state_after_stay(
        self, blueprint: Blueprint, dynamics: Dynamics, reached: list[Term], time: Term, stay: Term, name: str
    ) -> list[Term]:
        if self.phase is None:
            return self._state_at(blueprint, dynamics.model, time + stay)
        phase = blueprint.declared(phase_name(name))
        if self.keeps_to_its_orbit(dynamics):
            return self._state_at(blueprint, dynamics.model, phase + stay)
        coast = functools.partial(self._coast_from_phase, Coast(dynamics))
        return blueprint.lookup_of_several(coast, [time, stay, phase], len(reached))

    def keeps_to_its_orbit(self, dynamics: Dynamics) -> bool:
        """Whether a spacecraft that meets it at a free phase stays on it. Zonals or a user's own forces may move it."""
        return dynamics.model.zonals is None and not isinstance(dynamics.model, CustomModel)

    def located(self, model: Model, time: float) -> list[float]:
        """Its state at a time, or at a phase, in the model's coordinates."""
        state = self.ephemeris(time)[0].tolist()
        return state if self.ephemeris.model.states == model.states else model.from_cartesian(np, state)

    def _state_at(self, blueprint: Blueprint, model: Model, time: Term) -> list[Term]:
        state = blueprint.lookup(self.ephemeris, time, len(model.states))
        if self.ephemeris.model.states == model.states:
            return state
        return model.from_cartesian(hy, state, hy.expression(0.0))

    def _coast_from_phase(self, coast: Coast, time: float, stay: float, phase: float) -> tuple[Array, Array]:
        reached, to_phase = self.ephemeris(phase)
        left, slopes = coast(time, stay, *reached.tolist())
        return left, np.vstack([slopes[:2], to_phase @ slopes[2:]])


@dataclass(frozen=True)
class OnOrbit(Place):
    """A point of a conic, by its osculating elements. An angle that is None is free.

    The variables are longitudes (of the node, of the periapsis and the true one) rather than the angles between them.
    So to turn the node of a nearly equatorial orbit, or the periapsis of a nearly circular one, moves the point little.
    """

    p: float
    e: float
    inclination: float | None
    node: float | None
    argp: float | None
    anomaly: float | None
    # Where the search starts; None is anywhere. The last is a longitude.
    likely_inclination: float = 0.0
    likely_node: float | None = None
    likely_periapsis: float | None = None

    @property
    def is_fixed(self) -> bool:
        return self.is_one_orbit and self.anomaly is not None

    @property
    def is_one_orbit(self) -> bool:
        return None not in (self.inclination, self.node, self.argp)

    @property
    def counts_revolutions(self) -> bool:
        return False

    def state(self, blueprint: Blueprint, model: Model, time: Term, name: str) -> list[Term]:
        def free(label: str, bounds: Bounds, guess: Bounds) -> Term:
            blueprint.guesses[f"{name} {label}"] = guess
            return blueprint.variable(f"{name} {label}", bounds)

        return self._state(hy, model, blueprint.constant, free)

    def typical_state(self, model: Model) -> list[float]:
        """With each free angle in the middle of its guess."""
        return self._state(np, model, float, lambda label, bounds, guess: sum(guess) / 2)

    def _state(
        self, xp: Any, model: Model, given: Callable[[float], Term], free: Callable[[str, Bounds, Bounds], Term]
    ) -> list[Term]:
        def longitude(label: str, origin: Term, angle: float | None, likely: float | None) -> Term:
            if angle is not None:
                return origin + given(angle)
            return free(label, _ANY_ANGLE, _ONE_TURN if likely is None else (likely, likely))

        p, e = given(self.p), given(self.e)
        steepest = math.pi if model.longitude is None else _STEEPEST_IN_ELEMENTS
        start = min(self.likely_inclination, steepest)
        i = (
            free("inclination", (0.0, steepest), (start, start))
            if self.inclination is None
            else given(self.inclination)
        )
        node = longitude("node", 0.0, self.node, self.likely_node)
        periapsis = longitude("periapsis longitude", node, self.argp, self.likely_periapsis)
        if self.anomaly is None and self.e >= 1:
            reach = math.acos((1 / _FARTHEST - 1) / self.e)
            true = periapsis + free("true anomaly", (-reach, reach), (-reach / 2, reach / 2))
        else:
            true = longitude("true longitude", periapsis, self.anomaly, None)
        if model.longitude is not None:
            tilt = xp.tan(0.5 * i)
            return [p, e * xp.cos(periapsis), e * xp.sin(periapsis), tilt * xp.cos(node), tilt * xp.sin(node), true]
        # Not through equinoctial elements, which cannot be retrograde and equatorial.
        to_node = [xp.cos(node), xp.sin(node), 0.0]
        axes = list(zip(to_node, [-to_node[1] * xp.cos(i), to_node[0] * xp.cos(i), xp.sin(i)], strict=True))
        sin, cos, radius = xp.sin(true - node), xp.cos(true - node), p / (1.0 + e * xp.cos(true - periapsis))
        back, ahead = sin + e * xp.sin(periapsis - node), cos + e * xp.cos(periapsis - node)
        position = [radius * (cos * first + sin * second) for first, second in axes]
        return position + [(ahead * second - back * first) / xp.sqrt(p) for first, second in axes]
