"""The records that cone descent's kernels work on, for one problem and one thread."""

import dataclasses

import numpy as np

from ...propagation.compiled import Accuracy
from ...propagation.stepping import Stepper, new_stepper, unflown_variations
from ...transcription.layout import Layout
from ..outcome import stake_terms
from .banded import new_banded
from .condensed import new_condensed
from .curvature import PAIRS, PATTERNS, new_memory
from .descent import SHORT_STEP
from .paths import new_paths
from .points import new_point
from .problem import new_problem
from .restoration import MOST_ITERATIONS
from .shooting import Shooting
from .state import Descent, Settings, Solver
from .variables import Variables

# The polish has the UDP's own accuracy, and derivatives only steer the search.
_TOL, _TOL_VAR = 1e-10, 1e-4
_CONDENSED_BELOW = 0.03
_POINTS = ("point", "trial", "corrected", "unrestored", "first_checkpoint", "checkpoint", "next_checkpoint")


def rough_accuracy(layout: Layout) -> Accuracy:
    return dataclasses.replace(layout.accuracy, tol=_TOL, tol_var=_TOL_VAR)


def steppers(layout: Layout, accuracy: Accuracy) -> tuple[Stepper, Stepper]:
    """For the flights and the derivatives of a search."""
    dynamics = layout.mission.dynamics
    # A user's cost may depend on the count of turns.
    angle = None if dynamics.running_cost else dynamics.model.longitude
    return new_stepper(layout.flow, accuracy, False, angle), new_stepper(layout.flow, accuracy, True, angle)


def new_solver(variables: Variables) -> Solver:
    layout, problem = variables.layout, new_problem(variables)
    count, (rough, varying) = problem.course.count, steppers(layout, rough_accuracy(layout))
    unflown = unflown_variations(layout.flow.equations)
    variations = np.zeros((count, max(problem.height, len(unflown)), problem.course.width))
    variations[:, : len(unflown)] = unflown
    shooting = Shooting(
        problem=problem,
        paths=new_paths(layout, problem, variations),
        rough=rough,
        exact=new_stepper(layout.flow, layout.accuracy),
        varying=varying,
        fast=np.zeros(count, dtype=np.intp),
        paces=np.zeros(count),
        sorted_paces=np.zeros(count),
        variations=variations,
        flat_variations=variations.reshape(count, -1),
        slopes=np.zeros(problem.boundary.slope_start[-1]),
    )
    condensed = new_condensed(variables, problem, PATTERNS + PAIRS)
    descent = Descent(
        gains=np.zeros(3),
        multipliers=np.zeros(condensed.model.n_fixed + problem.most_near),
        **{name: np.zeros(problem.size) for name in ("smoothing", "gradient", "slope")},
        **{name: np.zeros(problem.length) for name in ("costates", "trial_costates")},
    )
    offset, least = stake_terms(layout.mission)
    lists = np.tile(np.arange(count), (3, 1))
    return Solver(
        settings=Settings(
            stake_offset=offset,
            least_stake=least,
            first_step=SHORT_STEP,
            last_steps=3,
            condensed_below=_CONDENSED_BELOW,
        ),
        shooting=shooting,
        banded=new_banded(variables, problem),
        condensed=condensed,
        memory=new_memory(problem),
        descent=descent,
        norms=np.zeros(MOST_ITERATIONS + 1),
        **{name: new_point(problem, layout.flow.constants, *lists) for name in _POINTS},
    )
