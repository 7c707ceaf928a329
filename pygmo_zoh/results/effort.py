"""What a solution cost."""

import dataclasses
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Effort:
    """The work behind a solution, over all workers.

    Attributes:
        solver: its name.
        starts: local solves begun, hops included.
        feasible_starts: those that ended feasible. One that is abandoned as hopeless does not count.
        fitness_evaluations: flights of the whole trajectory.
        gradient_evaluations: variational sweeps.
        seconds: of wall time.
        interrupted: whether Ctrl-C ended the work.
    """

    solver: str = ""
    starts: int = 0
    feasible_starts: int = 0
    fitness_evaluations: int = 0
    gradient_evaluations: int = 0
    seconds: float = 0.0
    interrupted: bool = False

    def __add__(self, other: "Effort") -> "Effort":
        pairs = {
            field.name: (getattr(self, field.name), getattr(other, field.name)) for field in dataclasses.fields(self)
        }
        sums: dict[str, Any] = {
            name: (a or b) if isinstance(a, str | bool) else a + b for name, (a, b) in pairs.items()
        }
        return Effort(**sums)
