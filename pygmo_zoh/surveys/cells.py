"""The cells of a porkchop chart, solved afresh and from their neighbours."""

import copy
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP
from ..parallel.stopping import interrupted
from ..search.guesses.starts import first_guess
from ..search.resampling import Resampler, node_times
from ..solvers.cone.run import HURRIED, Guess, Run
from ..solvers.cone.state import INFEASIBLE
from ..solvers.outcome import Outcome, stake
from ..transcription.ends import DEPARTURE_TIME
from ..transcription.interface import program_of

_TOL, _MAX_ITERATIONS = 1e-4, 80
# Of the stake: a gain that counts, and how far two neighbours on one smooth sheet may be from the trapezoid rule.
_GAIN, _SAME_SHEET = 1e-3, 2e-3
# The latter grows by this share of the bend between them.
_BEND_SHARE = 0.15
# A start from a neighbour is near enough for the condensed model, and for bold steps.
_NEAR, _FIRST_STEP = 1.0, 1.5


@dataclass(frozen=True)
class Cell:
    """The best so far at a departure time and a flight time."""

    place: tuple[float, float]
    outcome: Outcome | None = None
    # Of the objective, to the two times.
    slope: tuple[float, float] = (math.nan, math.nan)
    # Whether a start ended at a least residual that is not zero.
    refuted: bool = False
    # The objectives of the neighbours that it has been started from.
    tried: frozenset[float] = frozenset()

    @property
    def objective(self) -> float:
        return self.outcome.objective if self.outcome is not None and self.outcome.feasible else math.inf


class CellSolver:
    """For one thread. It is pickled without its work space."""

    def __init__(self, udp: UDP, seed: int) -> None:
        self._udp, self._seed, self._program = udp, seed, program_of(udp)
        self._layout = layout = self._program.layout
        self._columns = [layout.columns[DEPARTURE_TIME], layout.legs[0].tof_column]
        self._run: Run | None = None

    def __reduce__(self) -> tuple[type, tuple[UDP, int]]:
        return type(self), (self._udp, self._seed)

    def afresh(self, cells: list[Cell], starts: range) -> list[Cell]:
        solved = []
        for cell in cells:
            layout = copy.copy(self._layout)
            bounds = np.array([layout.lower, layout.upper, *layout.start_range])
            bounds[:, self._columns] = cell.place
            layout.lower, layout.upper, layout.start_range = bounds[0], bounds[1], bounds[2:]
            for index in starts:
                if not interrupted():
                    rng = np.random.default_rng([self._seed, index, *np.array(cell.place).view(np.uint64).tolist()])
                    cell = self._solve(cell, first_guess(layout, rng, index), fresh=True)
            solved.append(cell)
        return solved

    def along(self, cells: list[Cell]) -> list[Cell]:
        """Carry solutions down a line of cells and back, as far as they may do better."""
        cells, count = list(cells), len(cells)
        for index, source in [*((i + 1, i) for i in range(count - 1)), *((i - 1, i) for i in range(count - 1, 0, -1))]:
            cell, neighbour = cells[index], cells[source]
            if self.may_gain(cell, neighbour) and not interrupted():
                cell = dataclasses.replace(cell, tried=cell.tried | {neighbour.objective})
                solved = cells[index] = self._solve(cell, self._moved(neighbour, cell), fresh=False)
                if solved.objective != cell.objective:
                    # Coming back would only find the neighbour's own solution.
                    cells[source] = dataclasses.replace(neighbour, tried=neighbour.tried | {solved.objective})
        return cells

    def may_gain(self, cell: Cell, neighbour: Cell) -> bool:
        if neighbour.objective == math.inf or neighbour.objective in cell.tried:
            return False
        if cell.outcome is None or not cell.outcome.feasible:
            return True
        step, size = (
            [a - b for a, b in zip(cell.place, neighbour.place, strict=True)],
            stake(self._program, cell.outcome),
        )
        theirs, ours = (each.slope[0] * step[0] + each.slope[1] * step[1] for each in (neighbour, cell))
        rise = cell.objective - neighbour.objective
        return (
            rise - 0.5 * (theirs + ours) > _SAME_SHEET * size + _BEND_SHARE * abs(theirs - ours)
            or rise - max(theirs, ours) > _GAIN * size
        )

    def _moved(self, neighbour: Cell, cell: Cell) -> Guess:
        """The neighbour's path at the cell's own times."""
        assert neighbour.outcome is not None
        assert neighbour.outcome.nodes is not None
        old, x = (
            Resampler(self._layout, Guess(neighbour.outcome.x, neighbour.outcome.nodes)),
            neighbour.outcome.x.copy(),
        )
        leg, x[self._columns] = self._layout.legs[0], cell.place
        x[leg.grid_columns] = leg.grid.evenly(float(leg.span(x[leg.tof_column])))
        times = node_times(self._layout, x)[0]
        leg.controls(x)[:] = old.controls(0, 0.5 * (times[1:] + times[:-1])[leg.controlled])
        return Guess(x, [old.states(0, times)])

    def _solve(self, cell: Cell, guess: Guess, fresh: bool) -> Cell:
        run = self._run = self._run or Run(self._program)
        held = run.variables.columns_of(self._columns)
        run.variables.bounds[:, held] = cell.place
        settings = run.solver.settings
        settings.condensed_below, settings.first_step, settings.last_steps = _NEAR, _FIRST_STEP, 2
        with np.errstate(all="ignore"):
            run.start(guess)
            outcome = run.solve(_TOL, _MAX_ITERATIONS, HURRIED, fresh)
        if outcome.feasible and outcome.objective < cell.objective - _TOL * stake(self._program, outcome):
            slope: Array = run.solver.descent.slope[held]
            return dataclasses.replace(cell, outcome=outcome, slope=(float(slope[0]), float(slope[1])))
        if cell.objective < math.inf:
            return cell
        refuted = run.status == INFEASIBLE and run.solver.point.norm < math.inf and not interrupted()
        nearest = outcome if cell.outcome is None or outcome.rank < cell.outcome.rank else cell.outcome
        return dataclasses.replace(cell, outcome=nearest, refuted=cell.refuted or refuted)
