"""Whether a search's best result had converged when its budget ended."""

from ..solvers.outcome import Outcome
from ..transcription.program import Program
from .lineages import gains


class Convergence:
    """Holds the best attempt that ran its course against the best one that was stopped early.

    A budget nearly always stops the last hop. That matters only if the hop had passed every finished attempt.
    """

    def __init__(self) -> None:
        self._finished: Outcome | None = None
        self._unfinished: Outcome | None = None
        # The attempts that the budget did not stop.
        self._in_time = 0

    def take(self, outcome: Outcome) -> None:
        """The result of an attempt."""
        self._in_time += outcome.status != "out of time"
        if outcome.is_unfinished:
            self._unfinished = _better(self._unfinished, outcome)
        else:
            self._finished = _better(self._finished, outcome)

    def merge(self, other: "Convergence") -> None:
        self._finished = _better(self._finished, other._finished)
        self._unfinished = _better(self._unfinished, other._unfinished)
        self._in_time += other._in_time

    def needed_more_time(self, program: Program, best: Outcome, starts: int) -> bool:
        """Whether the best was still improving; or if it is infeasible, whether ``starts`` attempts were not made."""
        if not best.feasible:
            return self._in_time < starts or best.status == "out of time"
        # Any feasible point is then an answer.
        if program.layout.has_fixed_objective or self._unfinished is None:
            return False
        return self._finished is None or gains(program, self._unfinished, self._finished)


def _better(one: Outcome | None, other: Outcome | None) -> Outcome | None:
    return min((each for each in (one, other) if each is not None), key=lambda each: each.rank, default=None)
