"""The size of the library's scaled units."""

from dataclasses import dataclass

DAY_S = 86400.0
AU_KM = 149597870.7
G0_KM_S2 = 9.80665e-3
MU_SUN_KM3_S2 = 132712440018.0


@dataclass(frozen=True)
class Units:
    """A consistent system of units."""

    length: float = 1.0
    time: float = 1.0
    mass: float = 1.0

    @property
    def speed(self) -> float:
        return self.length / self.time

    @property
    def acceleration(self) -> float:
        return self.speed / self.time

    @property
    def force(self) -> float:
        return self.mass * self.acceleration

    @property
    def mu(self) -> float:
        return self.length * self.speed**2


@dataclass(frozen=True)
class Scales:
    """``own`` is a scaled unit in the problem's own numbers; ``size`` is one of those in km, s and kg, if known."""

    own: Units = Units()
    size: Units | None = None

    @property
    def shown(self) -> Units:
        """A scaled unit in km, s and kg, or in the problem's own numbers if it has no units."""
        size = self.size or Units()
        return Units(self.own.length * size.length, self.own.time * size.time, self.own.mass * size.mass)

    @property
    def duration(self) -> float:
        """A scaled time in days, or in the problem's own numbers."""
        return self.shown.time / (DAY_S if self.size else 1.0)

    @property
    def thrust(self) -> float:
        """A scaled force in newtons, or in the problem's own numbers."""
        return self.shown.force * (1000.0 if self.size else 1.0)

    def label(self, quantity: str) -> str:
        """The unit in which a quantity is shown; empty if the problem has no units."""
        labels = {"length": "km", "speed": "km/s", "mass": "kg", "duration": "d", "thrust": "N"}
        return labels[quantity] if self.size else ""
