"""The paper's measures of each configuration in a store, and the fronts that they form."""

import itertools
import json
import math
import sqlite3
from dataclasses import dataclass
from typing import Any

from ..definition.catalogue import catalogue
from .measure import TIMED_OUT

# Each kind of ERT, with the cost that it comes from and the front that it gives.
CLOCKS = {"ert": ("cost", "front"), "wall_ert": ("seconds", "wall_front")}

# A broken run has no counts, so the formula is charged its wall time.
_TOTALS = """
SELECT problem, model, goal, solver, nseg, cut, time_encoding, throttle, c, eta, count(*) AS runs,
    sum(success) AS successes, sum(status IN (?, ?)) AS timed_out, count(message) AS broken,
    total(fitness_evaluations) AS fitness_evaluations, total(gradient_evaluations) AS gradient_evaluations,
    total(seconds) AS seconds,
    c * total(fitness_evaluations + eta * gradient_evaluations) + total(iif(message IS NULL, 0, seconds)) AS cost,
    factor * avg(iif(success AND goal != 'feasibility', objective, NULL)) AS mean_objective,
    factor * min(iif(success AND goal != 'feasibility', objective, NULL)) AS best_objective
FROM runs JOIN transcriptions ON id = transcription JOIN problems USING (problem)
GROUP BY transcription, solver ORDER BY problem, solver, nseg, cut, time_encoding, throttle
"""


@dataclass
class Configuration:
    """One solver on one transcription. Counts and seconds are totals over its runs."""

    problem: str
    model: str
    goal: str
    solver: str
    nseg: int
    cut: float
    time_encoding: str
    throttle: str
    runs: int
    successes: int
    success_rate: float
    timed_out: int
    broken: int
    fitness_evaluations: int
    gradient_evaluations: int
    c: float | None
    eta: float | None
    # The seconds that the paper's formula charges, and those that passed.
    cost: float | None
    seconds: float
    ert: float | None
    wall_ert: float | None
    mean_objective: float | None
    best_objective: float | None
    front: bool = False
    wall_front: bool = False

    @property
    def loss(self) -> float:
        """The mean objective, signed so that lower is better."""
        return (self.mean_objective or 0.0) * (-1 if self.goal == "mass" else 1)


def read_configurations(connection: sqlite3.Connection) -> list[Configuration]:
    places = {name: place for place, name in enumerate(catalogue())}
    configurations = list(map(_configuration, connection.execute(_TOTALS, TIMED_OUT)))
    configurations.sort(key=lambda one: places.get(one.problem, len(places)))
    for own in by_problem(configurations).values():
        for clock, (_, flag) in CLOCKS.items():
            for member in front_of(own, clock):
                setattr(member, flag, True)
    return configurations


def read_software(connection: sqlite3.Connection) -> list[dict[str, str]]:
    return [json.loads(versions) for (versions,) in connection.execute("SELECT versions FROM software ORDER BY id")]


def by_problem(configurations: list[Configuration]) -> dict[str, list[Configuration]]:
    return {name: list(own) for name, own in itertools.groupby(configurations, lambda one: one.problem)}


def front_of(configurations: list[Configuration], clock: str) -> list[Configuration]:
    """Those that no other beats in ERT or mean objective without losing in the other, fastest first."""
    front, last = [], (math.inf, math.inf)
    timed = [one for one in configurations if getattr(one, clock) is not None]
    for one in sorted(timed, key=lambda one: (getattr(one, clock), one.loss)):
        point = getattr(one, clock), one.loss
        if point[1] < last[1] or point == last:
            front.append(one)
            last = point
    return front


def _configuration(row: sqlite3.Row) -> Configuration:
    totals: dict[str, Any] = dict(row)
    successes = totals["successes"]
    for name in "fitness_evaluations", "gradient_evaluations":
        totals[name] = int(totals[name])
    for clock, (spent, _) in CLOCKS.items():
        totals[clock] = totals[spent] / successes if successes and totals[spent] is not None else None
    return Configuration(success_rate=successes / totals["runs"], **totals)
