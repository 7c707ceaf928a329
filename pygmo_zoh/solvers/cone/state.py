"""All that one local solve works on, and why it can end."""

from ...native.callbacks import Callback, call_back
from ...native.library import kernel
from ...native.records import Record, Vector
from .banded import move_banded_nodes
from .condensed import Condensed, move_condensed_nodes
from .curvature import Memory
from .model import Model, unpack
from .points import Point, place
from .shooting import Shooting, shoot
from .subproblem import solve

STATUSES = ("running", "converged", "stalled", "iteration limit", "out of time", "abandoned", "infeasible")
RUNNING, CONVERGED, STALLED, ITERATION_LIMIT, OUT_OF_TIME, ABANDONED, INFEASIBLE = range(len(STATUSES))


class Settings(Record):
    # A descent has converged when its last steps together gain less than ``tol * max(|objective + offset|, least)``.
    tol: float
    stake_offset: float
    least_stake: float
    max_iterations: int
    # A guess is hopeless if ``window`` iterations leave more than ``stall`` of its residual.
    window: int
    stall: float
    # Tying nodes may raise the residual by this factor. That gets past close passes, but can go round in circles.
    tear: float
    # The largest residual that is first tried with the condensed model.
    condensed_below: float
    # Whether to descend first on a blend of propellant and energy.
    smooth: bool
    # The first step changes no variable by more than about this many of its units.
    first_step: float
    # How many steps together must gain less than the tolerance: two or three.
    last_steps: int
    # Whether ephemerides are read as they are before the polish too.
    exact: bool


class Descent(Record):
    # The inverse of the weight on a step's squared length, which stands for a trust region's radius.
    stride: float
    short_stride: float
    last_length: float
    # How many steps were taken, what the last three were expected to gain, and the most that any was.
    steps: int
    gains: Vector
    best_gain: float
    # For each entry of z, the weight in the objective of ``z (z - 1)``.
    smoothing: Vector
    # The objective's gradient in the model's units, and the Lagrangian's in those of z.
    gradient: Vector
    slope: Vector
    # The multipliers of the residual, once they are known.
    priced: bool
    costates: Vector

    # Of the last trial: its multipliers and costates, its promised gain, the corrections made and its length.
    multipliers: Vector
    trial_costates: Vector
    promised: float
    corrections: int
    length: float


class Solver(Record):
    settings: Settings
    shooting: Shooting
    banded: Model
    condensed: Condensed
    memory: Memory
    descent: Descent
    # The iterate, the best step from it so far, and a correction of that.
    point: Point
    trial: Point
    corrected: Point
    # The iterate before a restoration that may fail.
    unrestored: Point
    # Earlier iterates, in case the descent ends too near a singularity to be flown in one piece.
    first_checkpoint: Point
    checkpoint: Point
    next_checkpoint: Point
    # The residual's norm at each iteration of a restoration.
    norms: Vector
    # It is called between iterations, and may set ``stop`` to a status.
    observer: Callback
    descending: bool
    iterations: int
    stop: int


@kernel
def must_stop(solver: Solver) -> bool:
    call_back(solver.observer)
    return solver.stop != RUNNING


@kernel
def take_step(solver: Solver, model: Model, trial: Point, caution: float, tying: int) -> None:
    """Solve the subproblem that was posed at the iterate, and fly its solution."""
    problem = solver.shooting.problem
    solve(model.subproblem, caution)
    unpack(problem, model, solver.point, trial)
    place(problem, trial)
    if model.banded:
        move_banded_nodes(problem, model, trial)
    else:
        move_condensed_nodes(solver.shooting, solver.condensed, solver.point, trial)
    shoot(solver.shooting, trial, tying)
