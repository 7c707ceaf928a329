"""Basin hopping from several results at once, each given up when it has long failed to improve.

Hops from the best result alone would never leave the first good launch window.
"""

from dataclasses import dataclass

import numpy as np

from ..solvers.outcome import Outcome, stake
from ..transcription.program import Program

_LINEAGES = 4
# A lineage begins as the best of so many fresh starts, and this share of its later attempts are fresh too.
_FOUNDERS, _FRESH_SHARE = 3, 0.1
# It is given up after this many failures in a row, times the square of the count of legs plus one.
_PATIENCE = 2
# Of the stake: a smaller gain is a failure.
LEAST_GAIN = 1e-3


@dataclass
class Lineage:
    best: Outcome | None = None
    attempts: int = 0
    failures: int = 0

    def parent(self, rng: np.random.Generator) -> Outcome | None:
        """What to hop from next, or None for a fresh start."""
        return None if self.attempts < _FOUNDERS or rng.random() < _FRESH_SHARE else self.best

    def take(self, program: Program, outcome: Outcome) -> None:
        self.attempts += 1
        self.failures = 0 if gains(program, outcome, self.best) else self.failures + 1
        if outcome.feasible and (self.best is None or outcome.objective < self.best.objective):
            self.best = outcome


def gains(program: Program, outcome: Outcome, best: Outcome | None) -> bool:
    """Whether an outcome is clearly better."""
    if best is None or not best.feasible or not outcome.feasible:
        return outcome.feasible
    return outcome.objective < best.objective - LEAST_GAIN * stake(program, best)


class Lineages:
    def __init__(self, legs: int) -> None:
        self._members, self._patience = [Lineage() for _ in range(_LINEAGES)], _PATIENCE * (legs + 1) ** 2

    def turn(self, index: int) -> Lineage:
        """Whose attempt this is."""
        if self._members[index % _LINEAGES].failures > self._patience:
            self._members[index % _LINEAGES] = Lineage()
        return self._members[index % _LINEAGES]
