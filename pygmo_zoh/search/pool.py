"""Basin hopping from many optima in turn, begun afresh every so often.

Where the best optimum is narrow, it is seldom next to the second best. Hops reach it from many middling ones, and do so
early or not at all, since the variants of one good optimum soon crowd those out.
"""

from dataclasses import dataclass

from ..solvers.outcome import Outcome, stake
from ..transcription.program import Program

# The attempts of a round, and how many of its first are fresh starts.
ROUND, _FOUNDERS = 96, 16
# Of the stake: objectives closer than this are taken for one optimum.
_SAME = 5e-3
# The optimum at this rank gets half as many hops as the best.
_HALVING_RANK = 4


@dataclass
class _Member:
    outcome: Outcome
    hops: int = 0


class Pool:
    """This round's distinct feasible results, best first."""

    def __init__(self, program: Program) -> None:
        self._program, self._members, self._round = program, list[_Member](), 0
        # Whether the path constraints have ever forbidden an optimum.
        self.barred = False

    def parent(self, index: int) -> Outcome | None:
        """For an attempt: the result that has had the fewest hops for its rank, or None for a fresh start."""
        if index // ROUND > self._round:
            self._members, self._round = [], index // ROUND
        if index % ROUND < _FOUNDERS or not self._members:
            return None
        _, member = min(enumerate(self._members), key=lambda each: (each[1].hops + 1) * (each[0] + _HALVING_RANK))
        member.hops += 1
        return member.outcome

    def take(self, index: int, outcome: Outcome) -> None:
        self.barred |= outcome.barred
        if not outcome.feasible or index // ROUND < self._round:
            return
        reach = _SAME * stake(self._program, outcome)
        same = next((each for each in self._members if abs(each.outcome.objective - outcome.objective) < reach), None)
        if same is None:
            self._members.append(_Member(outcome))
        elif outcome.objective < same.outcome.objective:
            same.outcome = outcome
        self._members.sort(key=lambda each: each.outcome.objective)
