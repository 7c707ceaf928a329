"""The paper's findings, put to the test on configurations that differ in one choice alone."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from .metrics import CLOCKS, Configuration
from .study import NO_THROTTLE

# The choice, the value that the paper favours, and its rival.
_COMPARISONS = (
    ("cut", 0.5, 0.0),
    ("cut", 0.5, 1.0),
    ("throttle", "inequality", "equality"),
    ("time_encoding", "softmax", "uniform"),
)
_CHOICES = ("problem", "solver", "nseg", "cut", "time_encoding", "throttle")
# Mean objectives this close, relatively, are a tie.
_TIE = 1e-6

Pair = tuple[Configuration, Configuration]


def findings_of(configurations: list[Configuration]) -> list[dict[str, Any]]:
    """One for each comparison and solver, with sails apart."""
    findings = []
    for choice, first, second in _COMPARISONS:
        groups: dict[tuple[str, str], dict[str, list[Pair]]] = defaultdict(lambda: defaultdict(list))
        for pair in _matched(configurations, choice, first, second):
            one = pair[0]
            groups["sails" if one.throttle == NO_THROTTLE else "engines", one.solver][one.problem].append(pair)
        for (group, solver), problems in sorted(groups.items()):
            named = {"choice": choice, "first": first, "second": second, "group": group, "solver": solver}
            findings.append(named | _compare(list(problems.values())))
    return findings


def _matched(configurations: list[Configuration], choice: str, first: Any, second: Any) -> Iterator[Pair]:
    def others(one: Configuration) -> tuple[Any, ...]:
        return tuple(getattr(one, name) for name in _CHOICES if name != choice)

    rivals = {others(one): one for one in configurations if getattr(one, choice) == second}
    for one in configurations:
        if getattr(one, choice) == first and others(one) in rivals:
            yield one, rivals[others(one)]


def _compare(problems: list[list[Pair]]) -> dict[str, Any]:
    pairs = [pair for own in problems for pair in own]
    finding: dict[str, Any] = {"problems": len(problems), "pairs": len(pairs)}
    sides = list(zip(*pairs, strict=True))
    finding["success_rate"] = [statistics.fmean(one.success_rate for one in side) for side in sides]
    finding["timed_out_rate"] = [statistics.fmean(one.timed_out / one.runs for one in side) for side in sides]
    for clock, (spent, _) in CLOCKS.items():
        erts = [_pooled_erts(own, spent) for own in problems]
        ratios = [first / second for first, second in erts if max(first, second) < math.inf]
        finding[f"{clock}_ratio"] = statistics.geometric_mean(ratios) if ratios else None
        finding[f"{clock}_wins"] = _wins(erts, 0.0)

    solved = [[pair for pair in own if all(one.mean_objective is not None for one in pair)] for own in problems]
    losses = [(own[0][0].goal, _mean_losses(own)) for own in solved if own]
    # Only mass ratios can be averaged over problems.
    masses = [loss for goal, loss in losses if goal == "mass"]
    finding["mean_mass_ratio"] = [-statistics.fmean(side) for side in zip(*masses, strict=True)] or None
    finding["objective_wins"] = _wins((loss for _, loss in losses), _TIE) if losses else None
    return finding


def _pooled_erts(pairs: list[Pair], spent: str) -> list[float]:
    """Of each side, as if its configurations were taken in turn."""
    timed = [pair for pair in pairs if all(getattr(one, spent) is not None for one in pair)]
    erts = []
    for side in 0, 1:
        rate = sum(pair[side].success_rate for pair in timed)
        erts.append(sum(getattr(pair[side], spent) / pair[side].runs for pair in timed) / rate if rate else math.inf)
    return erts


def _mean_losses(pairs: list[Pair]) -> list[float]:
    return [statistics.fmean(one.loss for one in side) for side in zip(*pairs, strict=True)]


def _wins(scores: Iterable[list[float]], tie: float) -> list[int]:
    """How often each side has the lower score."""
    firsts = [first < second for first, second in scores if not math.isclose(first, second, rel_tol=tie)]
    return [sum(firsts), len(firsts) - sum(firsts)]
