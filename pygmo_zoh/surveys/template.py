"""One mission that stands for every two-body leg. What differs between legs is a variable whose bounds are equal."""

import functools
from dataclasses import dataclass

import numpy as np

from ..arrays import Term
from ..dynamics.custom import Vocabulary
from ..dynamics.formula import Formula
from ..dynamics.models import CARTESIAN_NAMES, Model, TwoBody, dot
from ..dynamics.propulsion import Engine
from ..dynamics.scales import Scales, Units
from ..dynamics.system import Dynamics
from ..native.callbacks import Callback
from ..native.records import Integers, Record
from ..solvers.cone.run import HURRIED, STEADY
from ..solvers.cone.state import Solver
from ..solvers.cone.variables import Variables
from ..solvers.cone.workspace import new_solver
from ..transcription.blueprint import Blueprint
from ..transcription.ends import INITIAL_MASS, mass_name, tof_name
from ..transcription.goals import Goals
from ..transcription.layout import Layout, Settings
from ..transcription.mission import Mission, Stop, Transfer
from ..transcription.places import Place

# Of the greatest initial mass.
_TOL, _MAX_ITERATIONS = 1e-4, 80
# Up to this many segments, the cheaper condensed model can close a guess's defects from the first step.
_COARSE = 100
_OPEN = (0.5, 2.0)
_END_NAMES = (*CARTESIAN_NAMES, "excess x", "excess y", "excess z", "most excess")


@dataclass(frozen=True)
class _End(Place):
    """A state, and if ``has_excess`` a velocity beyond it and the most of that."""

    has_excess: bool

    @property
    def counts_revolutions(self) -> bool:
        return False

    def state(self, blueprint: Blueprint, model: Model, time: Term, name: str) -> list[Term]:
        own = [blueprint.variable(f"{name} {part}", _OPEN) for part in _END_NAMES[: None if self.has_excess else 6]]
        if not self.has_excess:
            return own
        excess, most = own[6:9], own[9]
        blueprint.inequalities.append((f"excess speed at {name}", 0.5 * (dot(excess, excess) / most - most)))
        return own[:3] + [speed + extra for speed, extra in zip(own[3:6], excess, strict=True)]


class Template(Record):
    solver: Solver
    has_excess: bool
    # Columns of z: the first of each end's variables, which lie together, and the others.
    ends: Integers
    tof: int
    initial_mass: int
    final_mass: int


@functools.lru_cache(maxsize=16)
def variables_of(nseg: int, has_excess: bool, objective: str) -> Variables:
    heaviest = objective == "initial_mass"
    mission = Mission(
        dynamics=Dynamics(TwoBody(), Engine(1.0, 1.0)),
        scales=Scales(),
        stops=tuple(
            Stop(name, _End(has_excess), (0.0, 0.0) if name == "departure" else (-np.inf, np.inf))
            for name in ("departure", "arrival")
        ),
        transfers=(Transfer(_OPEN),),
        objective="cost" if heaviest else "mass",
        initial_mass=_OPEN,
        goals=Goals(Vocabulary(Units(), ()), Formula("objective", "-initial.m")) if heaviest else None,
    )
    return Variables(Layout(mission, Settings((nseg,))))


def new_template(nseg: int, has_excess: bool, objective: str) -> Template:
    variables = variables_of(nseg, has_excess, objective)
    solver, columns = (
        new_solver(variables),
        dict(zip(variables.boundary.names, variables.variable_columns, strict=True)),
    )
    problem, settings = solver.shooting.problem, solver.settings
    # Each leg sets its own.
    problem.lower, problem.upper, problem.gains = problem.lower.copy(), problem.upper.copy(), problem.gains.copy()
    settings.tol, settings.max_iterations, settings.last_steps = _TOL, _MAX_ITERATIONS, 2
    if nseg <= _COARSE:
        settings.condensed_below = np.inf
    settings.window, settings.stall, settings.tear = STEADY if objective == "initial_mass" else HURRIED
    solver.observer = Callback()
    return Template(
        solver=solver,
        has_excess=has_excess,
        ends=np.array([columns[f"stop {stop} x"] for stop in range(2)]),
        tof=columns[tof_name(0)],
        initial_mass=columns[INITIAL_MASS],
        final_mass=columns[mass_name(0)],
    )
