"""Short searches on variants of a problem for which nothing feasible was found."""

import time
from collections.abc import Callable
from typing import Any

from ...arrays import Array
from ...definition.schema import Document
from ...definition.udp import UDP, recipe_of, with_document
from ...errors import InputError
from ...results.solution import Solution
from ...transcription.interface import program_of
from ...transcription.revolutions import MANY_REVOLUTIONS, revolutions
from ...transcription.spirals import expected_spiral
from ...transcription.timetable import likely_flight_times

# ``pygmo_zoh.solve``, which is passed in because it calls on this package.
Solve = Callable[..., Solution]

STARTS = 16


class GivenUp(Exception):
    """No more trials can be made. The message says why."""


class Trials:
    """Solves variants of one problem, until a deadline by ``time.monotonic``."""

    def __init__(self, udp: UDP, solve: Solve, deadline: float) -> None:
        self.udp, self.document = udp, recipe_of(udp)[1]
        self.mission = program_of(udp).layout.mission
        self._solve, self._deadline = solve, deadline
        spiral = expected_spiral(self.mission)
        times = [spiral.tof] if spiral else likely_flight_times(self.mission)
        self.is_long = max(revolutions(self.mission, *each) for each in enumerate(times)) >= MANY_REVOLUTIONS

    def solved(
        self, problem: UDP | Document, guess: Solution | Array | None = None, starts: int | None = None
    ) -> Solution | None:
        """A feasible solution, or None. A variant that is no sound problem has none."""
        if time.monotonic() > self._deadline:
            raise GivenUp("their time ran out")
        if starts is None and not self.is_long:
            starts = STARTS
        try:
            udp = problem if isinstance(problem, UDP) else with_document(self.udp, problem)
            solution = self._solve(udp, guess=guess, starts=starts, progress=False)
        except InputError:
            return None
        if solution.effort.interrupted:
            raise GivenUp("Ctrl-C or a stop signal came")
        return solution if solution.feasible else None

    def with_spacecraft(self, **keys: Any) -> Document:
        """The problem with these keys of ``[spacecraft]`` replaced, in its own numbers."""
        assert self.document.spacecraft is not None
        return self.document.model_copy(update={"spacecraft": self.document.spacecraft.model_copy(update=keys)})

    def missed(self, easier: Solution, how: str) -> str | None:
        """The finding, if the easier problem's solution leads on to one of the problem itself."""
        if self.solved(self.udp, guess=easier, starts=1) is None:
            return None
        return f"The search missed a trajectory that exists. Solve it {how} first, and give that result as the guess."
