"""One whole local solve: approach the feasible set, descend along it, and polish."""

from collections.abc import Callable

import numpy as np

from ...dynamics.propulsion import Engine
from ...transcription.program import FEASIBILITY_TOLERANCE, Program
from ..outcome import Outcome, outcome_at, stake
from .approach import STEADY, Patience, approach
from .descent import Descent
from .lifted import Lifted, Point
from .polish import polish

# Every so many steps the point is kept, in case the descent ends too close to a singularity to be flown.
_CHECKPOINT_STEPS = 10
# The share of the propellant that is charged by the throttle's square, and the tolerance and steps for that.
_SMOOTHING, _SMOOTH_TOL, _SMOOTH_STEPS = 0.5, 2e-3, 30
_SHARP_FALL = 1 / 3

BEYOND_CONE_DESCENT = 'Cone descent does not take path constraints. Use solver="auto", which hands them to Ipopt.'


def solve_locally(
    program: Program,
    lifted: Lifted,
    point: Point,
    tol: float,
    max_iterations: int,
    abandon: Callable[[Descent], bool] | None = None,
    patience: Patience = STEADY,
    smooth: bool = False,
) -> Outcome:
    """``abandon`` sees the descent after every step, and can end it without a polish."""
    point, reached = approach(lifted, point, patience=patience)
    if not reached:
        return unreached(program, lifted, point)
    solve = LocalSolve(program, lifted, point, tol, max_iterations, smooth)
    while solve.step():
        if abandon is not None and abandon(solve.descent):
            point = solve.descent.point
            return Outcome(lifted.variables.to_vector(point.z), point.objective, np.inf, "abandoned", point.nodes)
    return solve.finish()


def unreached(program: Program, lifted: Lifted, point: Point) -> Outcome:
    """For a point where the approach gave up."""
    return outcome_at(program, lifted.variables.to_vector(point.z), "infeasible", point.nodes)


class LocalSolve:
    """The descent from a point near the feasible set, a step at a time."""

    def __init__(
        self, program: Program, lifted: Lifted, point: Point, tol: float, max_iterations: int, smooth: bool = False
    ) -> None:
        self._program, self._lifted, self._tol, self._max_iterations = program, lifted, tol, max_iterations
        self._checkpoints, self._iterations = [point], 0
        self.descent = _after_smoothing(program, lifted, point) if smooth else Descent(lifted, point)
        # Why it ended.
        self.status: str | None = None

    def step(self) -> bool:
        """False once it has ended."""
        if self.status is None:
            self.status = self._advance()
        return self.status is None

    def _advance(self) -> str | None:
        descent = self.descent
        if self._iterations and self._lifted.out_of_time:
            return "out of time"
        if self._iterations == self._max_iterations:
            return "iteration limit"
        if not descent.advance(self._tol * stake(self._program, descent.point.objective)):
            return "converged" if descent.converged else "stalled"
        self._iterations += 1
        if self._iterations % _CHECKPOINT_STEPS == 0:
            self._checkpoints.append(descent.point)
        return None

    def finish(self) -> Outcome:
        """Take the steps that are left, and polish."""
        while self.step():
            pass
        program, lifted, checkpoints = self._program, self._lifted, self._checkpoints
        point, status = self.descent.point, self.status
        assert status is not None
        x, violation = polish(program, lifted, point, self.descent.model, self.descent.costates)
        while violation > FEASIBILITY_TOLERANCE and checkpoints:
            earlier, status = checkpoints[-1], "stalled"
            del checkpoints[len(checkpoints) // 2 :]
            if (other := polish(program, lifted, earlier, None, None))[1] < violation:
                point, (x, violation) = earlier, other
        return outcome_at(program, x, status, point.nodes)


def _after_smoothing(program: Program, lifted: Lifted, point: Point) -> Descent:
    """The descent that follows one on a blend of propellant and energy, where burns have soft edges.

    The burns of successive revolutions lock onto the segments of a coarse grid, which makes false optima. Soft ones
    can slide. Away from a dominant body this only costs time.
    """
    mission, engine = program.layout.mission, lifted.variables.propulsion
    if mission.objective != "mass" or not mission.dynamics.model.keplerian or not isinstance(engine, Engine):
        return Descent(lifted, point)
    full_flow = engine.flow * lifted.durations(point.setting)
    descent = Descent(lifted, point, _SMOOTHING * full_flow)
    for _ in range(_SMOOTH_STEPS):
        tolerance = _SMOOTH_TOL * stake(program, descent.point.objective)
        if lifted.out_of_time or not descent.advance(tolerance):
            break
        # This only prepares the real descent, so a sharp fall in the gains needs no steps to confirm it.
        if descent.gains and descent.gains[-1] < _SHARP_FALL * min(tolerance, max(descent.gains)):
            break
    return Descent(lifted, descent.point, stride=descent.stride)
