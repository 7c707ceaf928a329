"""The distinct optima that a search has found, and how many of its starts reached the best."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP
from ..solvers.outcome import Outcome, stake
from ..transcription.interface import program_of
from ..transcription.layout import Layout
from ..transcription.program import Program
from .convergence import Convergence
from .prospects import Basin
from .resampling import outputs_at

_KEPT = 16
# Relative to the stake. Objectives closer than the first are one result; closer than the second, one optimum.
_SAME, _REACHED = 1e-5, 1e-3
# Dates are close within this share of a leg's flight time, or of its end's period if that is shorter.
_CLOSE_SHARE = 0.1
# Of the stake: how much worse than the best an optimum on other dates can be, and still be worth its descent.
_WORTH_KEEPING = 0.05


class _Dates(NamedTuple):
    """When each leg begins and ends, and how far each date can move within one optimum."""

    times: Array
    slack: Array

    def near(self, other: "_Dates") -> bool:
        return bool((np.abs(self.times - other.times) <= np.maximum(self.slack, other.slack)).all())


class _Landing(NamedTuple):
    """Where a start ended."""

    objective: float
    dates: _Dates
    hopped_from: float


class Optima:
    """Where bodies are met on dates that can vary, the dates tell optima apart. Otherwise the objective does."""

    def __init__(self, udp: UDP) -> None:
        self._udp, self._dated = udp, program_of(udp).layout.mission.has_free_dates
        self._entries: list[tuple[Outcome, _Dates]] = []
        # Only those whose objective is near the best.
        self._landings: list[_Landing] = []
        self.convergence = Convergence()

    @property
    def kept(self) -> list[Outcome]:
        """The best distinct feasible results, best first; or while there is none, the best failure."""
        return [outcome for outcome, _ in self._entries]

    @property
    def alternatives(self) -> list[Outcome]:
        """Those after the best, less any that may be a better one, not quite converged."""
        listed = self.kept[:1]
        for outcome in self.kept[1:]:
            if self._dated or not self._matches(outcome.objective, listed[-1], _REACHED):
                listed.append(outcome)
        return listed[1:]

    @property
    def best_starts(self) -> int:
        """How many starts reached the best. A hop that set out from it shows nothing by coming back."""
        if not self._entries or not self._entries[0][0].feasible:
            return 0
        best, dates = self._entries[0]
        margin = _REACHED * stake(program_of(self._udp), best)
        return max(
            1, sum(each.dates.near(dates) and each.hopped_from > best.objective + margin for each in self._landings)
        )

    def take(self, outcome: Outcome) -> None:
        """The result of a start."""
        self.convergence.take(outcome)
        if outcome.feasible:
            self._landings.append(_Landing(outcome.objective, self._dates(outcome), outcome.hopped_from))
        elif self._was_heading_for_the_best(outcome):
            best, dates = self._entries[0]
            self._landings.append(_Landing(best.objective, dates, outcome.hopped_from))
        self.keep(outcome)

    def keep(self, outcome: Outcome) -> None:
        """A result that counts as no start."""
        ranked = sorted([*self._entries, (outcome, self._dates(outcome))], key=lambda entry: entry[0].rank)
        # The others are already distinct.
        newcomer = next(place for place, entry in enumerate(ranked) if entry[0] is outcome)
        if newcomer and (not outcome.feasible or any(self._same(each, ranked[newcomer]) for each in ranked[:newcomer])):
            del ranked[newcomer]
        else:
            worse = [each for each in ranked[newcomer + 1 :] if each[0].feasible]
            ranked[newcomer + 1 :] = [each for each in worse if not self._same(ranked[newcomer], each)]
        self._entries = ranked[:_KEPT]
        self._forget_landings(0 if newcomer == 0 else len(self._landings) - 1)

    def replace_best(self, outcome: Outcome) -> None:
        """With what more work has made of it."""
        del self._entries[0]
        self.keep(outcome)

    def merge(self, other: "Optima") -> None:
        """Take over another search's results and starts."""
        for outcome in other.kept:
            self.keep(outcome)
        self._landings += other._landings
        self.convergence.merge(other.convergence)
        if self._entries:
            self._forget_landings(0)

    def _forget_landings(self, first: int) -> None:
        best = self._entries[0][0]
        self._landings[first:] = [
            each for each in self._landings[first:] if self._matches(each.objective, best, _REACHED)
        ]

    def _was_heading_for_the_best(self, outcome: Outcome) -> bool:
        if outcome.status != "abandoned" or not outcome.nodes or not self._entries:
            return False
        best = self._entries[0][0]
        if not best.feasible or not best.nodes:
            return False
        return Basin(np.concatenate(best.nodes)).contains(np.concatenate(outcome.nodes))

    def _same(self, better: tuple[Outcome, _Dates], worse: tuple[Outcome, _Dates]) -> bool:
        return better[1].near(worse[1]) if self._dated else self._matches(worse[0].objective, better[0], _SAME)

    def _matches(self, objective: float, better: Outcome, share: float) -> bool:
        return objective - better.objective <= share * stake(program_of(self._udp), better)

    def _dates(self, outcome: Outcome) -> _Dates:
        if not self._dated or not outcome.feasible:
            return _Dates(np.empty(0), np.empty(0))
        layout = program_of(self._udp).layout
        outputs, times, slack = outputs_at(layout, outcome.x), [], []
        for leg in layout.legs:
            *_, departure, tof = ends = outputs[leg.ends]
            times += [departure, departure + tof]
            slack += [min(tof, _period(layout, state)) for state in ends[:-2].reshape(2, -1)]
        return _Dates(np.array(times), _CLOSE_SHARE * np.array(slack))


def worth_reaching(program: Program, best: Outcome) -> float:
    """The objective that a fresh start must have in sight. Another launch window need not beat the best."""
    return best.objective + _WORTH_KEEPING * stake(program, best) * program.layout.mission.has_free_dates


def _period(layout: Layout, state: Array) -> float:
    """Of a circular orbit at that distance, which a fly-by does not change."""
    model = layout.mission.dynamics.model
    if not model.keplerian:
        return math.inf
    return math.tau * math.hypot(*model.to_cartesian(np, state.tolist())[:3]) ** 1.5
