"""Cone descent for callers in Python: from a guess to an outcome."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...native.callbacks import Callback, has_raised
from ...native.library import SOLVER
from ...parallel.stopping import expired
from ...results.effort import Effort
from ...transcription.ends import INITIAL_MASS
from ...transcription.layout import Flight
from ...transcription.program import FEASIBILITY_TOLERANCE, Program
from ..outcome import Outcome, outcome_at, stake, stake_terms
from . import local
from .points import Point
from .polish import polish, stop_dumping
from .restoration import restore
from .state import ABANDONED, CONVERGED, INFEASIBLE, ITERATION_LIMIT, OUT_OF_TIME, RUNNING, STATUSES
from .variables import Variables
from .workspace import new_solver, steppers

# A residual that needs no second try at the polish; and how far that try first restores feasibility.
_POLISHED, _RESTORED = 1e-2 * FEASIBILITY_TOLERANCE, 1e-11
# A polish that loses more than these shares of the tolerance, in turn, is followed by another descent.
_LOSSES = (1.0, 0.01, 0.01, 0.01, 0.01)
# The work space of a larger problem is not kept for its next solve.
_MOST_KEPT_SEGMENTS = 2000


class Guess(NamedTuple):
    """A decision vector, and each leg's node states. They need not agree."""

    x: Array
    nodes: list[Array]


class Patience(NamedTuple):
    """The fields of the same names in ``state.Settings``."""

    window: int
    stall: float
    tear: float


HURRIED, STEADY, DOGGED = Patience(5, 0.4, 10.0), Patience(8, 0.7, 10.0), Patience(10, 0.9, 1.0)


class Run:
    """A local solve that can be taken a step at a time. Get one from :func:`runs`."""

    def __init__(self, program: Program) -> None:
        SOLVER.prepare()
        self.program, self.variables = program, Variables(program.layout)
        self.solver = new_solver(self.variables)
        self.solver.observer = Callback(self._observe)
        self._edges = np.cumsum([leg.split.nseg + 1 for leg in program.layout.legs])[:-1]
        self.status = RUNNING
        # Work stops at the first iteration after the deadline. ``watch`` sees every step, and can abandon the descent.
        self.deadline: float | None = math.inf
        self.watch: Callable[[Run], bool] | None = None

    @property
    def objective(self) -> float:
        return float(self.solver.point.outputs[0])

    @property
    def nodes(self) -> list[Array]:
        return np.split(self.solver.point.nodes.copy(), self._edges)

    @property
    def effort(self) -> Effort:
        shooting = self.solver.shooting
        return Effort(fitness_evaluations=shooting.flights, gradient_evaluations=shooting.linearisations)

    def start(self, guess: Guess) -> float:
        """Returns the residual's norm."""
        point = self.solver.point
        point.z[:] = self.variables.from_vector(guess.x)
        np.concatenate(guess.nodes, out=point.nodes)
        self.solver.shooting.paths.values[:] = np.nan
        local.start(self.solver)
        return point.norm

    def start_near(self, x: Array) -> None:
        """From any vector, with an engine throttled back until it can be flown."""
        layout = self.program.layout
        x = np.where(np.isfinite(x), x, 0.5 * (layout.lower + layout.upper))
        for leg in layout.legs:
            span = float(leg.span(np.clip(x, layout.lower, layout.upper)[leg.tof_column]))
            # Segments of no length have no say, and nothing would give them one.
            if np.median(leg.grid.shares(span, np.clip(x[leg.grid_columns], *leg.grid.bounds(span)))) == 0:
                x[leg.grid_columns] = leg.grid.evenly(span)
        for share in (1.0, 0.3, 0.0) if self.variables.has_cones else (1.0,):
            for leg in layout.legs:
                leg.controls(x)[:, 0] *= share
            admissible = self.variables.to_vector(self.variables.from_vector(x))
            if self.start(Guess(x, Flight(layout, admissible[None]).nodes())) < math.inf:
                break

    def prepare(self, tol: float, max_iterations: int, patience: Patience = STEADY, smooth: bool = False) -> bool:
        """Whether the start has come near enough to the feasible set to descend."""
        settings, mission = self.solver.settings, self.program.layout.mission
        settings.tol, settings.max_iterations = tol, min(max_iterations, 2**62)
        settings.window, settings.stall, settings.tear = patience
        # Away from a dominant body, smoothing only costs time.
        settings.smooth = smooth and mission.objective == "mass" and mission.dynamics.model.keplerian
        self._follow_initial_mass()
        self.status = local.prepare(self.solver)
        return self.status == RUNNING

    def step(self, count: int = 1) -> None:
        while self.status == RUNNING and count > 0:
            steps = 1 if self._follow_initial_mass() else count
            self.status, count = local.descend(self.solver, steps), count - steps

    def _follow_initial_mass(self) -> bool:
        """Keep the tolerance relative to the propellant. Returns whether that mass is free."""
        layout, settings = self.program.layout, self.solver.settings
        if is_free := INITIAL_MASS in layout.columns:
            mass = self.solver.point.outputs[layout.legs[0].ends][layout.mission.dynamics.mass_index]
            settings.stake_offset, settings.least_stake = stake_terms(layout.mission, float(mass))
        return is_free

    def finish(self) -> Outcome:
        """Take the steps that are left, and polish.

        Where propellant is free, a descent may end inside the cones, and the polish then loses much. It goes on from
        the polished point, which is on their surfaces, and so loses less.
        """
        settings = self.solver.settings
        self.step(settings.max_iterations + 1)
        reached, best = self.objective, self._polished()
        may_dump = self.variables.has_cones and self.program.layout.mission.objective != "mass"
        for share in _LOSSES if may_dump and self.status == CONVERGED else ():
            if not best.feasible or best.objective - reached < share * settings.tol * stake(self.program, best):
                break
            self.start_near(best.x)
            self.watch, self.status = None, local.prepare(self.solver)
            self.step(settings.max_iterations + 1)
            if not (again := self._polished()).rank < best.rank:
                break
            best = again
        return best

    def _polished(self) -> Outcome:
        solver = self.solver
        status, nodes = STATUSES[self.status], self.nodes
        if self.status == ABANDONED:
            return Outcome(self.variables.to_vector(solver.point.z), self.objective, math.inf, status, nodes)
        if self.status == INFEASIBLE:
            return outcome_at(self.program, self.variables.to_vector(solver.point.z), status, nodes)
        slope = solver.descent.slope if solver.descent.priced else None
        violation = polish(solver, self.status not in (CONVERGED, ITERATION_LIMIT))
        z = solver.trial.z.copy()
        checkpoints = [solver.next_checkpoint, solver.checkpoint][: solver.iterations // local.CHECKPOINT_STEPS]
        for point in solver.point, *checkpoints, solver.first_checkpoint:
            if violation < (_POLISHED if point is solver.point else 0.5 * FEASIBILITY_TOLERANCE):
                break
            if (other := self._polish_closely(point)) < violation:
                violation, z = other, solver.trial.z.copy()
                if point is not solver.point:
                    status, nodes = "stalled", self.nodes
        return outcome_at(self.program, self.variables.to_vector(z, slope), status, nodes)

    def solve(self, tol: float, max_iterations: int, patience: Patience = STEADY, smooth: bool = False) -> Outcome:
        self.prepare(tol, max_iterations, patience, smooth)
        return self.finish()

    def _polish_closely(self, point: Point) -> float:
        """For a sensitive trajectory: close the defects first, with the UDP's own accuracy, whatever the time."""
        solver, shooting, layout = self.solver, self.solver.shooting, self.program.layout
        usual = shooting.rough, shooting.varying, self.deadline
        shooting.rough, shooting.varying = steppers(layout, layout.accuracy)
        solver.settings.window, solver.settings.stall, solver.settings.tear = STEADY
        solver.point.whole[:], self.deadline, solver.settings.exact = point.whole, None, True
        try:
            stop_dumping(shooting.problem, solver.point)
            local.start(solver)
            restore(solver, _RESTORED)
            return polish(solver, True) if solver.point.norm < math.inf else math.inf
        finally:
            shooting.rough, shooting.varying, self.deadline = usual
            solver.settings.exact = False

    def _observe(self) -> None:
        solver = self.solver
        if has_raised() or (self.deadline is not None and expired(self.deadline)):
            solver.stop = OUT_OF_TIME
        elif self.watch is not None and solver.descending and self.watch(self):
            solver.stop = ABANDONED


@contextlib.contextmanager
def runs(program: Program, deadline: float = math.inf, count: int = 1) -> Iterator[list[Run]]:
    """Runs that no other thread has. Building one costs about as much as a small solve, so they are used again."""
    spare, taken = program.spare_work, []
    for _ in range(count):
        try:
            run = spare.pop()
        except IndexError:
            run = Run(program)
        run.deadline, run.watch = deadline, None
        run.solver.shooting.flights = run.solver.shooting.linearisations = 0
        taken.append(run)
    yield taken
    if sum(program.layout.settings.nseg) <= _MOST_KEPT_SEGMENTS:
        spare += taken
