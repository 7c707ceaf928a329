"""One of many legs as a problem of its own, and its solution."""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..definition.loading import define
from ..dynamics.scales import MU_SUN_KM3_S2
from ..results.effort import Effort
from ..results.solution import Solution
from ..search.solve import solve
from ..transcription.ends import FASTEST, excess_names
from ..transcription.interface import program_of
from .batches import batch_for, solve_rows
from .leg_batch import (
    ARRIVAL,
    DEPARTURE,
    EXCESS_SPEEDS,
    EXHAUST_VELOCITY,
    FINAL_MASS,
    INITIAL_MASS,
    MASS,
    MU,
    SOLVED,
    THRUST,
    TOF,
    VERDICT,
)
from .leg_guesses import LEAST_MASS
from .template import variables_of


def solution_of(figures: Array, nseg: int, objective: str, name: str) -> Solution:
    """The leg is solved again, to the same bits, which is cheaper than to keep every leg's controls."""
    results, has_excess = solve_rows(figures[None], nseg, objective)[0], bool(figures[EXCESS_SPEEDS:].max() > 0)
    solved = results[VERDICT] == SOLVED
    udp = define(
        _tables(figures.tolist(), float(results[INITIAL_MASS] if solved else figures[MASS])), name=name, nseg=nseg
    )
    if not solved:
        # For its diagnosis.
        return solve(udp, solver="cone", starts=1, progress=False)
    batch, layout = batch_for(nseg, has_excess, objective), program_of(udp).layout
    variables, leg, x = variables_of(nseg, has_excess, objective), layout.legs[0], layout.lower.copy()
    leg.controls(x)[:] = variables.layout.legs[0].controls(variables.to_vector(batch.best))
    x[leg.mass_column] = results[FINAL_MASS] / results[INITIAL_MASS]
    for stop, first in enumerate(batch.thrifty.ends.tolist()):
        for column, label in enumerate(excess_names(stop, leaving=not stop), first + 6):
            if label in layout.columns:
                x[layout.columns[label]] = batch.best[column]
    return Solution(udp, x.clip(layout.lower, layout.upper), Effort(solver="cone", starts=1, feasible_starts=1))


def _tables(figures: list[float], mass: float) -> dict[str, Any]:
    def end(first: int, most_excess: float) -> dict[str, Any]:
        units = ["m"] * 3 + ["m/s"] * 3
        state = [f"{value!r} {unit}" for value, unit in zip(figures[first:], units, strict=False)]
        most = min(most_excess, 2 * FASTEST * math.sqrt(figures[MU] / math.hypot(*figures[:3])))
        return {"state": state} | ({"excess_speed": f"{most!r} m/s"} if most else {})

    is_sun = np.isclose(figures[MU], 1e9 * MU_SUN_KM3_S2, rtol=1e-6)
    return {
        "dynamics": {"model": "twobody", "mu": f"{figures[MU]!r} m^3/s^2"} | ({"centre": "sun"} if is_sun else {}),
        "spacecraft": {
            "mass": f"{mass!r} kg",
            "least_mass": f"{LEAST_MASS * mass!r} kg",
            "thrust": f"{figures[THRUST]!r} N",
            "exhaust_velocity": f"{figures[EXHAUST_VELOCITY]!r} m/s",
        },
        "departure": end(DEPARTURE, figures[EXCESS_SPEEDS]),
        "arrival": end(ARRIVAL, figures[EXCESS_SPEEDS + 1]),
        "transfer": {"tof": f"{figures[TOF]!r} s"},
    }
