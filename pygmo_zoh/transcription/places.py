"""Kinds of place that a leg can start from or end at."""

from dataclasses import dataclass

from ..arrays import Bounds, Term
from ..dynamics.models import Model
from .blueprint import Blueprint


@dataclass(frozen=True)
class Place:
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

    @property
    def counts_revolutions(self) -> bool:
        return self.counted

    def state(self, blueprint: Blueprint, model: Model, time: Term, name: str) -> list[Term]:
        named = zip(model.states, self.components, strict=True)
        return [blueprint.within(f"{name} {component}", bounds) for component, bounds in named]
