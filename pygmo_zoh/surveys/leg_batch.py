"""Cone descent on one leg after another, without leaving compiled code.

A leg that its guess does not solve is asked for the greatest initial mass that can fly it. If that is less than its
own, it is infeasible. If not, the same path flies with a lower throttle, and the descent starts from there.
"""

import math

from ..native.algebra import copy, fill, largest, norm, scaled
from ..native.library import SURVEYS, kernel
from ..native.records import Matrix, Record, Vector
from ..propagation.stepping import TURN
from ..search.guesses.spiral import fit_spiral, sweep_of
from ..solvers.cone.descent import SHORT_STEP
from ..solvers.cone.local import descend, prepare, start
from ..solvers.cone.polish import polish
from ..solvers.cone.state import CONVERGED, ITERATION_LIMIT, RUNNING, Settings
from ..transcription.program import FEASIBILITY_TOLERANCE
from .leg_guesses import (
    LEAST_MASS,
    ScaledLeg,
    begin,
    choose_arc,
    direct_arc,
    fix,
    follow_arc,
    follow_spiral,
    impulses,
    is_out_of_reach,
    phasing,
    set_ends,
    set_thrust,
)
from .template import Template

# The columns of a leg's figures in SI units, and of its results.
DEPARTURE, ARRIVAL, TOF, MASS, THRUST, EXHAUST_VELOCITY, MU, EXCESS_SPEEDS, N_FIGURES = 0, 6, 12, 13, 14, 15, 16, 17, 19
VERDICT, INITIAL_MASS, FINAL_MASS, GRADIENT, N_RESULTS = 0, 1, 2, 3, 17
# A verdict from BAD_ROW on names the first column at fault, counted from there.
NOT_REACHED, SOLVED, TOO_HEAVY, GAVE_UP, BAD_ROW = range(5)

# Another count of turns is tried if this share of its phasing costs less than the best so far, or than the engine has.
_PHASING_SHARE = 0.5
# Over fewer radians than this, Lambert's arc is the better guess. No flight there takes less than 0.7 of its impulses,
# so a leg on which those are this many times what the engine has is infeasible.
_SHORT_ARC, _FAR_BEYOND = 1.5, 2.0
# Over fewer radians than this, a leg is nearly linear and takes bold steps well. A longer one has flat valleys.
_BOLD_ARC, _BOLD_STEP, _TOL, _LONG_TOL = 2.5, 10.0, 1e-4, 2e-5
# A guess that asks this many times the speed change that the engine has goes straight to the greatest mass.
_HOPELESS = 3.0
# That search starts with an engine this many times what the guess asks, but with no more than this share to burn.
_AMPLE, _MOST_BURNT = 2.2, 0.7
_MASS_RANGE = 1e3
# It ends early this far above the leg's mass.
_MARGIN = 1.01
# Or when its steps gain less than this share, and this many of them would not reach the leg's mass.
_SETTLED, _HORIZON = 5e-3, 30


class Batch(Record):
    leg: ScaledLeg
    # For the most final mass, and for the most initial mass; and whether the latter is what is asked for.
    thrifty: Template
    heaviest: Template
    wants_heaviest: bool
    # The leg's units, and its thrust in them for each kilogram.
    length: float
    time: float
    thrust: float
    # The best z so far, and the speed change that would beat it.
    best: Vector
    to_beat: float


@SURVEYS.entry
def solve_batch(batch: Batch, figures: Matrix, results: Matrix, count: int) -> int:
    """Solve those of the rows that are of the batch's kind. Returns how many are not."""
    others = 0
    for row in range(count):
        if (figures[row, EXCESS_SPEEDS] > 0 or figures[row, EXCESS_SPEEDS + 1] > 0) == batch.thrifty.has_excess:
            fill(results[row], math.nan, N_RESULTS)
            fault = _fault(figures[row], batch.wants_heaviest)
            results[row, VERDICT] = (
                BAD_ROW + fault if fault < N_FIGURES else _solve_leg(batch, figures[row], results[row])
            )
        else:
            others += 1
    return others


@kernel
def _fault(figures: Vector, wants_heaviest: bool) -> int:
    for column in range(N_FIGURES):
        value = figures[column]
        if column < TOF:
            sound = abs(value) < math.inf and norm(figures[column - column % 6 :], 3) > 0
        elif column < EXCESS_SPEEDS:
            sound = 0 < value < math.inf or (column == MASS and wants_heaviest)
        else:
            sound = value >= 0
        if not sound:
            return column
    return N_FIGURES


@kernel
def _solve_leg(batch: Batch, figures: Vector, results: Vector) -> int:
    leg, mass = batch.leg, figures[MASS]
    _scale(batch, figures)
    allowance, doubts, batch.to_beat = leg.most_excess[0] + leg.most_excess[1], 0, math.inf
    if not batch.wants_heaviest:
        batch.to_beat = _speed_change(leg, batch.thrust / mass)
        if is_out_of_reach(leg, batch.thrifty, batch.thrust / mass * math.exp(batch.to_beat / leg.exhaust_velocity)):
            return TOO_HEAVY
    if allowance > 0 and choose_arc(leg):
        set_ends(leg, True)
        if not follow_spiral(leg, 0):
            follow_arc(leg, batch.thrifty)
        doubts += _attempt(batch, mass, results)
    set_ends(leg, False)
    if fit_spiral(leg.spiral, leg.ends[0], leg.ends[1], 1):
        nearer = 1 if phasing(leg, 1) < phasing(leg, -1) else -1
        for option in range(3):
            turns = nearer * (option % 2 - option // 2)
            is_first = option == 0 and allowance == 0
            if is_first or (batch.to_beat > 0 and _PHASING_SHARE * phasing(leg, turns) < batch.to_beat + allowance):
                if turns == 0 and sweep_of(leg.spiral, leg.tof, 0) < _SHORT_ARC and direct_arc(leg):
                    if impulses(leg) > _FAR_BEYOND * (batch.to_beat + allowance):
                        continue
                    follow_arc(leg, batch.thrifty)
                    if not _attempt(batch, mass, results):
                        continue
                    # An arc's defects are all at its ends, too large for a fine grid's segments. A spiral's are spread.
                follow_spiral(leg, turns)
                doubts += _attempt(batch, mass, results)
    elif allowance == 0:
        doubts += 1
    if doubts and not results[FINAL_MASS] > 0 and choose_arc(leg):
        set_ends(leg, True)
        follow_arc(leg, batch.thrifty)
        doubts = _attempt(batch, mass, results)
    return SOLVED if results[FINAL_MASS] > 0 else GAVE_UP if doubts else TOO_HEAVY


@kernel
def _scale(batch: Batch, figures: Vector) -> None:
    leg, batch.length = batch.leg, norm(figures, 3)
    speed = math.sqrt(figures[MU] / batch.length)
    batch.time = batch.length / speed
    for end in range(2):
        scaled(leg.states[end], 1 / batch.length, figures[6 * end :], 3)
        scaled(leg.states[end][3:], 1 / speed, figures[6 * end + 3 :], 3)
        leg.most_excess[end] = figures[EXCESS_SPEEDS + end] / speed
    leg.tof, leg.exhaust_velocity = figures[TOF] / batch.time, figures[EXHAUST_VELOCITY] / speed
    leg.angle = leg.tof * (0.5 + 0.5 * norm(leg.states[1], 3)) ** -1.5
    batch.thrust = figures[THRUST] * batch.time / speed


@kernel
def _speed_change(leg: ScaledLeg, acceleration: float) -> float:
    """Of an engine that never stops."""
    return -leg.exhaust_velocity * math.log(max(1 - acceleration * leg.tof / leg.exhaust_velocity, LEAST_MASS))


@kernel
def _attempt(batch: Batch, mass: float, results: Vector) -> int:
    """From the leg's guess. Returns 1 if that settles nothing."""
    leg, thrifty, heaviest = batch.leg, batch.thrifty, batch.heaviest
    begin(leg, thrifty)
    _set_manner(thrifty.solver.settings, leg.angle < _BOLD_ARC)
    asked = 1e-9
    for k in range(leg.count - 1):
        asked += norm(thrifty.solver.point.residual[7 * k :], 6)
    if not batch.wants_heaviest:
        set_thrust(leg, thrifty, batch.thrust / mass)
        if asked < _HOPELESS * _speed_change(leg, batch.thrust / mass) and _finish(batch, thrifty, mass, results):
            if leg.angle > TURN and results[FINAL_MASS] == thrifty.solver.trial.z[thrifty.final_mass] * mass:
                # Burns lock onto the grid in many ways, and smoothing does not always find the best.
                thrifty.solver.settings.smooth = False
                begin(leg, thrifty)
                _finish(batch, thrifty, mass, results)
            return 0
    acceleration = min(_AMPLE * asked, _MOST_BURNT * leg.exhaust_velocity) / leg.tof
    unit, solver, problem = batch.thrust / acceleration, heaviest.solver, heaviest.solver.shooting.problem
    begin(leg, heaviest)
    set_thrust(leg, heaviest, acceleration)
    problem.lower[heaviest.initial_mass], problem.upper[heaviest.initial_mass] = LEAST_MASS, _MASS_RANGE
    problem.lower[heaviest.final_mass], problem.upper[heaviest.final_mass] = LEAST_MASS, _MASS_RANGE
    if batch.wants_heaviest:
        return int(not _finish(batch, heaviest, unit, results))
    status, descent = prepare(solver), solver.descent
    while status == RUNNING and solver.point.z[heaviest.initial_mass] * unit < _MARGIN * mass:
        reached, pace = solver.point.z[heaviest.initial_mass], largest(descent.gains, 3)
        if descent.steps >= 3 and pace < _SETTLED * reached and mass / unit - reached > _HORIZON * pace:
            return 0
        status = descend(solver, 1)
    if not solver.point.z[heaviest.initial_mass] * unit >= mass:
        return int(status != CONVERGED)
    _throttle_back(batch, mass / unit)
    return int(not _finish(batch, thrifty, mass, results))


@kernel
def _set_manner(settings: Settings, is_short: bool) -> None:
    settings.smooth, settings.tol = not is_short, _TOL if is_short else _LONG_TOL
    settings.first_step, settings.last_steps = _BOLD_STEP if is_short else SHORT_STEP, 2 if is_short else 3


@kernel
def _throttle_back(batch: Batch, mass: float) -> None:
    """Start a lighter spacecraft on the heaviest one's path."""
    template, heavy = batch.thrifty, batch.heaviest.solver.point
    problem, point, initial = template.solver.shooting.problem, template.solver.point, heavy.z[template.initial_mass]
    copy(point.z, heavy.z, problem.size)
    for node in range(batch.leg.count):
        copy(point.nodes[node], heavy.nodes[node], 6)
        point.nodes[node, 6] = heavy.nodes[node, 6] / initial
    controls = point.z[problem.segment_columns[0] :]
    scaled(controls, mass / initial, controls, 4 * problem.course.count)
    point.z[template.final_mass] /= initial
    fix(template, template.initial_mass, 1.0)
    start(template.solver)


@kernel
def _finish(batch: Batch, template: Template, unit: float, results: Vector) -> bool:
    """Solve from the template's start, and keep the result if it is the best so far. ``unit`` is that of mass."""
    solver, leg = template.solver, batch.leg
    if prepare(solver) != RUNNING:
        return False
    status = descend(solver, solver.settings.max_iterations + 1)
    if not polish(solver, int(status != CONVERGED and status != ITERATION_LIMIT)) < 0.1 * FEASIBILITY_TOLERANCE:
        return False
    z, slope = solver.trial.z, solver.descent.slope
    initial, final = z[template.initial_mass] * unit, z[template.final_mass] * unit
    if initial <= results[INITIAL_MASS] if batch.wants_heaviest else final <= results[FINAL_MASS]:
        return True
    results[INITIAL_MASS], results[FINAL_MASS], gradient = initial, min(final, initial), results[GRADIENT:]
    batch.to_beat = leg.exhaust_velocity * math.log(initial / final) if final < (1 - 1e-9) * initial else 0.0
    copy(batch.best, z, solver.shooting.problem.size)
    # By the envelope theorem, an optimum's derivative to what is held fixed is the Lagrangian's.
    for end in range(2):
        scaled(gradient[6 * end :], -unit / batch.length, slope[template.ends[end] :], 3)
        scaled(gradient[6 * end + 3 :], -unit * batch.time / batch.length, slope[template.ends[end] + 3 :], 3)
    gradient[TOF] = -unit * slope[template.tof] / batch.time
    gradient[MASS] = math.nan if batch.wants_heaviest else -slope[template.initial_mass]
    return True
