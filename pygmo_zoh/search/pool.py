"""Basin hopping from many optima in turn.

Where the best optimum is narrow, it is seldom next to the second best. Hops reach it from many middling ones.
"""

from dataclasses import dataclass

from ..solvers.outcome import Outcome, stake
from ..transcription.program import Program

_SIZE = 32
# Of the stake: objectives closer than this are taken for one optimum.
_SAME = 5e-3
# The optimum at this rank gets half as many hops as the best.
_HALVING_RANK = 8


@dataclass
class _Member:
    outcome: Outcome
    hops: int = 0


class Pool:
    """The best distinct feasible results."""

    def __init__(self, program: Program) -> None:
        self._program, self._members = program, list[_Member]()

    def parent(self) -> Outcome | None:
        """The one that has had the fewest hops for its rank."""
        if not self._members:
            return None
        _, member = min(enumerate(self._members), key=lambda each: (each[1].hops + 1) * (each[0] + _HALVING_RANK))
        member.hops += 1
        return member.outcome

    def take(self, outcome: Outcome) -> None:
        if not outcome.feasible:
            return
        reach = _SAME * stake(self._program, outcome)
        same = next((each for each in self._members if abs(each.outcome.objective - outcome.objective) < reach), None)
        if same is None:
            self._members.append(_Member(outcome))
        elif outcome.objective < same.outcome.objective:
            same.outcome = outcome
        self._members = sorted(self._members, key=lambda each: each.outcome.objective)[:_SIZE]
