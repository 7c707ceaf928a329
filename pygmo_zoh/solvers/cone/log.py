"""A descent's progress as text, in scaled units."""

from ..outcome import Outcome
from .run import Run

HEADER = f"{'Step:':>7}{'Fevals:':>10}{'Gevals:':>10}{'Objective:':>18}{'Residual:':>13}{'Gain:':>11}{'Length:':>11}"

_REASONS = {
    "converged": "the last steps gained less than the tolerance",
    "stalled": "no step kept its promise",
    "iteration limit": "raise max_iterations to go on",
    "out of time": "the budget ended, or an interrupt came",
    "abandoned": "it could not beat an earlier start",
    "infeasible": "the residual could not be closed",
}


def step_line(run: Run) -> str:
    solver = run.solver
    counts = f"{solver.iterations:7}{solver.shooting.flights:10}{solver.shooting.linearisations:10}"
    step = f"{solver.descent.gains[0]:11.2g}{solver.descent.length:11.2g}"
    return f"{counts}{run.objective:18.9g}{solver.point.norm:13.3g}{step}"


def exit_line(outcome: Outcome) -> str:
    figures = f"objective {outcome.objective:.9g}, violation {outcome.violation:.2g}"
    return f"Exit: {outcome.status} ({_REASONS[outcome.status]}); {figures}"
