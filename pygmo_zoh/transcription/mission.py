"""What is to be flown, in scaled units: a chain of legs between stops. Plain data, cheap to pickle."""

from dataclasses import dataclass

from ..arrays import Bounds
from ..dynamics.scales import Scales
from ..dynamics.system import Dynamics
from .places import Place


@dataclass(frozen=True)
class Stop:
    name: str
    place: Place


@dataclass(frozen=True)
class Transfer:
    """The flight from one stop to the next."""

    tof: Bounds
    # Forced coasts at its start and at its end, which count towards ``tof``.
    coasts: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Mission:
    dynamics: Dynamics
    scales: Scales
    stops: tuple[Stop, ...]
    transfers: tuple[Transfer, ...]
    # "mass" (the most at arrival) or "time" (the least).
    objective: str
    final_mass: Bounds = (0.5, 1.0)

    @property
    def objective_size(self) -> float:
        """A unit of the scaled objective, in the user's units."""
        return self.scales.shown.mass if self.objective == "mass" else self.scales.duration
