"""Why nothing feasible was found. A cause is named only where there is evidence for it.

A search that is stuck runs the engine flat out and leans on any bound, so the closest point alone proves little.
"""

from collections.abc import Callable

import numpy as np

from ..display.text import amount
from ..dynamics.propulsion import Engine
from ..flight.trajectory import Trajectory
from ..transcription.program import FAILED, FEASIBILITY_TOLERANCE, Program
from ..transcription.revolutions import counted_revolutions, natural_revolutions
from ..transcription.spirals import speed_budget
from ..transcription.timetable import contradicts_itself
from .effort import Effort
from .grid_advice import advise_segments, is_grid_chosen, is_long_spiral, leg_revolutions
from .shortfalls import mend_for_path, path_violation

# Fewer segments than this for each revolution cannot follow the orbit with a held direction.
_SEGMENTS_PER_REVOLUTION = 3
# Within this share of its range, a variable is on its bound.
_ON_BOUND = 1e-3
# The factor by which a swelling or shrinking orbit can well change the revolutions of a steady spiral.
_TURNS_SLACK = 2.0
# The estimate of a spiral's speed change is trusted to within this factor.
_ESTIMATE_SLACK = 1.2
# The solvers that are cone descent, with its guesses and its way with spirals.
CONE_SOLVERS = ("auto", "cone")
_CUT_SHORT = "The search was cut short before it found anything, so nothing is known of the cause."
NO_PROOF = "The search found nothing, which is no proof that nothing exists."


def diagnose(program: Program, trajectory: Trajectory, effort: Effort, experiment: Callable[[], str | None]) -> str:
    """The cause and its remedy. ``experiment`` solves easier problems, and is run only if nothing simpler tells."""
    if contradicts_itself(program.layout.mission):
        return (
            "Cause: no dates keep the windows, the stays and the flight times together. "
            "Widen a window, or the range of transfer.tof."
        )
    if cause := _freedoms(trajectory) or _counted_turns(trajectory) or _spiral_lacks_thrust(trajectory):
        return f"Likely cause: {cause}"
    if not effort.cut_short and (cause := _fault_of_the_point(program, trajectory, experiment)):
        return f"Likely cause: {cause}"
    if cause := _segments(trajectory, effort):
        return f"Likely cause: {cause}{_spiral_has_thrust(trajectory)}"
    if finding := experiment():
        return finding
    if effort.cut_short:
        return _CUT_SHORT
    signs = [mass_bound(trajectory), _flight_time(trajectory), _path_limit(trajectory)]
    seen = f" At its closest point, {' Also, '.join(filter(None, signs))}" if any(signs) else ""
    return f"{NO_PROOF}{_spiral_has_thrust(trajectory)}{seen} Try more starts or a budget, or an easier problem."


def _fault_of_the_point(program: Program, trajectory: Trajectory, experiment: Callable[[], str | None]) -> str | None:
    layout, x = program.layout, trajectory.x
    if program.fitness(x)[0] == FAILED:
        return (
            "the point cannot be flown. It meets a body, spends all its mass or takes more than "
            "max_steps. Try more starts or more segments, or raise max_steps."
        )
    if program.violations(x).max() <= FEASIBILITY_TOLERANCE:
        worst = int(np.maximum(layout.lower - x, x - layout.upper).argmax())
        return (
            f"x[{worst}] is outside its bounds. Solve it for this very problem, with a solver that "
            "keeps to the bounds (for Ipopt, set bound_relax_factor to 0)."
        )
    if layout.mission.has_path_constraints and program.relaxed.violation(x) <= FEASIBILITY_TOLERANCE:
        broken = path_violation(trajectory)[1] or "a path constraint's margin is not kept at a node."
        return f"{broken} {mend_for_path(experiment())}"
    return None


def mass_bound(trajectory: Trajectory) -> str | None:
    layout, scales = trajectory.layout, trajectory.scales
    least, most = layout.mission.final_mass
    mass = "least " * (layout.mission.initial_mass is not None) + "mass" + " left" * (max(layout.mission.dropped) > 0)
    if _least_mass(trajectory) < least + _ON_BOUND * (most - least):
        return (
            f"the mass bound is reached ({amount(least * scales.shown.mass, 'mass', scales)}). "
            f"Lower spacecraft.least_mass, which is half the {mass} unless given, "
            "or raise the specific impulse."
        )
    return None


def _least_mass(trajectory: Trajectory) -> float:
    """After any leg and its drop. The controls of an infeasible point may leave less than its variables say."""
    layout, flight = trajectory.layout, trajectory.flight
    if (index := layout.mission.dynamics.mass_index) is None:
        return np.inf
    stated = np.array([trajectory.x[leg.mass_column] for leg in layout.legs])
    left = stated + np.cumsum([shots.mismatch[0, index] for shots in flight.shots])
    drops = np.maximum([stop.drop for stop in layout.mission.stops[1:]], 0.0)
    return float((np.fmin(stated, left) - drops).min())


def _flight_time(trajectory: Trajectory) -> str | None:
    layout, scales = trajectory.layout, trajectory.scales
    for index, leg in enumerate(layout.legs):
        tof, least, most = (float(values[leg.tof_column]) for values in (trajectory.x, layout.lower, layout.upper))
        sides = [(most, "upper", "longer")]
        # With several legs, the lower bound is often not the user's.
        if len(layout.legs) == 1:
            sides.append((least, "lower", "shorter"))
        for bound, side, mend in sides:
            if abs(tof - bound) < _ON_BOUND * (most - least):
                which = f" of leg {index + 1}" if len(layout.legs) > 1 else ""
                shown = amount(bound * scales.duration, "duration", scales)
                return f"the flight time{which} is at its {side} bound ({shown}), so a {mend} one may help."
    return None


def _path_limit(trajectory: Trajectory) -> str | None:
    broken = path_violation(trajectory)[1]
    return broken and f"{broken} Solve without it, to see whether it bars the way."


def _freedoms(trajectory: Trajectory) -> str | None:
    layout, conditions = trajectory.layout, len(trajectory.dynamics.model.states)
    # An engine's four controls make one vector, and its final mass takes up the mass row.
    each = len(trajectory.dynamics.propulsion.names) - isinstance(trajectory.dynamics.propulsion, Engine)
    open_ends = int(((layout.boundary.lower < layout.boundary.upper) & ~layout.is_mass).sum())
    free, needed = each * sum(layout.settings.nseg) + open_ends, conditions * len(layout.legs)
    if free > needed:
        return None
    advice = advise_segments(trajectory)
    return f"there are too few segments: {free} free values must meet {needed} conditions. {advice}"


def _counted_turns(trajectory: Trajectory) -> str | None:
    mission = trajectory.layout.mission
    for leg, transfer in enumerate(mission.transfers):
        asked = counted_revolutions(mission, leg)
        least, most = (natural_revolutions(mission, leg, tof) for tof in transfer.tof)
        if asked is not None and most and not least / _TURNS_SLACK <= asked <= most * _TURNS_SLACK:
            which = f" of leg {leg + 1}" if len(mission.transfers) > 1 else ""
            return (
                f"the ends' L{which} ask for {asked:.1f} revolutions, and the flight time holds about {least:.1f} to "
                f"{most:.1f}. Change the last L by whole turns, or the tof, or use free_phase = true."
            )
    return None


def _spiral_lacks_thrust(trajectory: Trajectory) -> str | None:
    """By Edelbaum's estimate, which no search enters into."""
    mission = trajectory.layout.mission
    budget = speed_budget(mission)
    if budget is None or _ESTIMATE_SLACK * min(budget.by_thrust, budget.by_propellant) > budget.needed:
        return None
    needed = f"the spiral needs about {_speed(trajectory, budget.needed)}"
    causes = []
    if _ESTIMATE_SLACK * budget.by_thrust <= budget.needed:
        causes.append(
            f"the thrust is too low for the time: {needed}, and the engine can give "
            f"{_speed(trajectory, budget.by_thrust)} in the longest flight. Allow a longer flight or more thrust."
        )
    if _ESTIMATE_SLACK * budget.by_propellant <= budget.needed:
        causes.append(
            f"the mass bound is reached: {needed}, and the propellant gives "
            f"{_speed(trajectory, budget.by_propellant)}. Lower spacecraft.least_mass, or raise the specific impulse."
        )
    return " Also, ".join(causes)


def _spiral_has_thrust(trajectory: Trajectory) -> str:
    """A sentence to follow another, if the engine is clearly not at fault."""
    budget = speed_budget(trajectory.layout.mission)
    if budget is None or (available := min(budget.by_thrust, budget.by_propellant)) < _ESTIMATE_SLACK * budget.needed:
        return ""
    needed = _speed(trajectory, budget.needed)
    return f" The engine can give {_speed(trajectory, available)}, and the spiral needs about {needed}."


def _speed(trajectory: Trajectory, scaled: float) -> str:
    return amount(scaled * trajectory.scales.shown.speed, "speed", trajectory.scales, 2)


def _segments(trajectory: Trajectory, effort: Effort) -> str | None:
    layout = trajectory.layout
    if effort.solver in CONE_SOLVERS and is_long_spiral(layout.mission) and not is_grid_chosen(layout):
        return None  # The search has already failed on a fine grid of its own.
    for leg, turns in zip(trajectory.layout.legs, leg_revolutions(trajectory), strict=True):
        if leg.nseg < _SEGMENTS_PER_REVOLUTION * turns:
            advice = advise_segments(trajectory)
            return f"there are too few segments: {leg.nseg} for about {turns:.1f} revolutions. {advice}"
    return None
