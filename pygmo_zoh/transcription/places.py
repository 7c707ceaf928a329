"""Kinds of place that a leg can start from or end at."""

from dataclasses import dataclass

import heyoka as hy

from ..arrays import Bounds, Term
from ..dynamics.models import Model
from ..sky.ephemerides import Ephemeris
from .blueprint import Blueprint

# How far a free phase or longitude may run. It follows the flight time as that changes, so it needs many turns.
FREE_TURNS = 1000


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
        """The place's state at a time, in the model's coordinates."""
        raise NotImplementedError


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
        for label, value in zip(model.states, self.guess, strict=False):
            blueprint.guesses[f"{name} {label}"] = (value, value)
        named = zip(model.states, self.components, strict=True)
        return [blueprint.within(f"{name} {component}", bounds) for component, bounds in named]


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
            time = blueprint.variable(f"{name} phase", self.phase)
            blueprint.guesses[f"{name} phase"] = self.guess or self.phase
        state = blueprint.lookup(self.ephemeris, time, len(model.states))
        return state if self.ephemeris.model == model else model.from_cartesian(hy, state, hy.expression(0.0))
