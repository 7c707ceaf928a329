"""What one local solve ends with."""

import dataclasses
import math
from dataclasses import dataclass

from ..arrays import Array
from ..parallel.stopping import is_past
from ..transcription.ends import INITIAL_MASS
from ..transcription.mission import Mission
from ..transcription.program import FEASIBILITY_TOLERANCE, Program
from ..transcription.verdict import judge


@dataclass
class Outcome:
    x: Array
    objective: float
    violation: float
    # "converged", "stalled", "iteration limit", "out of time", "abandoned" or "infeasible"
    status: str
    # Each leg's node states, from which a later solve can start even if ``x`` cannot be flown.
    nodes: list[Array] | None = None
    # What the violation is of, as in a verdict.
    cause: str = "rows"
    # The objective of the result that its start was made from, if it was no fresh one.
    hopped_from: float = math.inf
    # Whether it first reached an optimum that the path constraints forbid.
    barred: bool = False

    @property
    def feasible(self) -> bool:
        return self.violation <= FEASIBILITY_TOLERANCE

    @property
    def is_unfinished(self) -> bool:
        """Whether its solve was stopped while it was still making progress."""
        return self.status in ("out of time", "iteration limit")

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better. Of two failures, one that meets its rows shows better what is wrong."""
        return (0, self.objective) if self.feasible else (1 + (self.cause == "rows"), self.violation)


def outcome_at(program: Program, x: Array, status: str, nodes: list[Array] | None = None) -> Outcome:
    violation, cause = judge(program, x)
    status = status if violation <= FEASIBILITY_TOLERANCE else "infeasible"
    return Outcome(x, float(program.fitness(x)[0]), violation, status, nodes, cause)


def marked_if_late(outcome: Outcome, deadline: float) -> Outcome:
    """With the status "out of time" if its solve, which has just ended, was stopped by the deadline.

    A solver's own status does not always tell: a point that is not yet feasible is called infeasible.
    """
    if outcome.status in ("converged", "abandoned") or not is_past(deadline):
        return outcome
    return dataclasses.replace(outcome, status="out of time")


def stake(program: Program, outcome: Outcome) -> float:
    """What tolerances on the objective are relative to: the propellant, or else the objective itself."""
    column = program.layout.columns.get(INITIAL_MASS)
    offset, least = stake_terms(program.layout.mission, 1.0 if column is None else float(outcome.x[column]))
    return max(abs(outcome.objective + offset), least)


def stake_terms(mission: Mission, initial_mass: float = 1.0) -> tuple[float, float]:
    """What is added to the objective to give the stake, and the least that the stake counts as."""
    return (initial_mass - mission.dropped[-1], 1e-3 * initial_mass) if mission.objective == "mass" else (0.0, 1e-6)
