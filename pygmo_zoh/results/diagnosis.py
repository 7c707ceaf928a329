"""Why nothing feasible was found, as far as the closest point shows it."""

import numpy as np

from ..display.text import amount
from ..dynamics.propulsion import Engine, Sail
from ..flight.trajectory import Trajectory
from ..transcription.program import FAILED, FEASIBILITY_TOLERANCE, Program
from ..transcription.revolutions import counted_revolutions, default_nseg, natural_revolutions, nseg_for, revolutions
from ..transcription.timetable import contradicts_itself
from .shortfalls import MEND_FOR_PATH, path_violation
from .spirals import speed_budget

# Fewer segments than this for each revolution cannot follow the orbit with a held direction.
_SEGMENTS_PER_REVOLUTION = 3
# A mean throttle above this leaves the engine little to add.
_SATURATED = 0.75
# Within this share of its range, a variable is on its bound.
_ON_BOUND = 1e-3
# The factor by which a swelling or shrinking orbit can well change the revolutions of a steady spiral.
_TURNS_SLACK = 2.0
# An engine that can give this many times a spiral's estimated speed change is not at fault.
_AMPLE = 1.2


def diagnose(program: Program, trajectory: Trajectory) -> str:
    layout, x = program.layout, trajectory.x
    if contradicts_itself(layout.mission):
        return (
            "Cause: no dates keep the windows, the stays and the flight times together. "
            "Widen a window, or the range of transfer.tof."
        )
    if program.fitness(x)[0] == FAILED:
        return (
            "Likely cause: the point cannot be flown. It meets a body, spends all its mass or takes more than "
            "max_steps. Try more starts or more segments, or raise max_steps."
        )
    if program.violations(x).max() <= FEASIBILITY_TOLERANCE:
        worst = int(np.maximum(layout.lower - x, x - layout.upper).argmax())
        return (
            f"Likely cause: x[{worst}] is outside its bounds. Solve it for this very problem, with a solver that "
            "keeps to the bounds (for Ipopt, set bound_relax_factor to 0)."
        )
    if layout.mission.has_path_constraints and program.relaxed.violation(x) <= FEASIBILITY_TOLERANCE:
        broken = path_violation(trajectory)[1] or "a path constraint's margin is not kept at a node."
        return f"Likely cause: {broken} {MEND_FOR_PATH}"
    # In these cases what the engine does is a symptom: a search that is stuck runs it flat out.
    if cause := _freedoms(trajectory) or _counted_turns(trajectory) or _spiral_within_reach(trajectory):
        return f"Likely cause: {cause}"
    engine = mass_bound(trajectory) or _thrust(trajectory)
    causes = [engine, _flight_time(trajectory, not engine), _segments(trajectory), _path_limit(trajectory)]
    if any(causes):
        return "Likely cause: " + " Also, ".join(filter(None, causes))
    if isinstance(trajectory.dynamics.propulsion, Sail):
        return "Likely cause: the sail is too weak for the time. Allow a longer flight, or search with a budget."
    return "No bound explains it, so the search may have missed. Try more starts, a budget or more segments."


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


def _thrust(trajectory: Trajectory) -> str | None:
    if isinstance(trajectory.dynamics.propulsion, Engine) and (duty := _highest_duty(trajectory)) > _SATURATED:
        return (
            f"the thrust is too low for the time: the engine runs for {duty:.0%} of it. "
            "Allow a longer flight or more thrust."
        )
    return None


def _flight_time(trajectory: Trajectory, may_shorten: bool) -> str | None:
    layout, scales = trajectory.layout, trajectory.scales
    for index, leg in enumerate(layout.legs):
        tof, least, most = (float(values[leg.tof_column]) for values in (trajectory.x, layout.lower, layout.upper))
        for bound, side, mend in [(most, "upper", "longer"), (least, "lower", "shorter")][: 1 + may_shorten]:
            if abs(tof - bound) < _ON_BOUND * (most - least):
                which = f" of leg {index + 1}" if len(layout.legs) > 1 else ""
                shown = amount(bound * scales.duration, "duration", scales)
                return f"the flight time{which} is at its {side} bound ({shown}). Allow a {mend} one with tof."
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
    advice = _more_segments(trajectory, max(_revolutions(trajectory)))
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


def _spiral_within_reach(trajectory: Trajectory) -> str | None:
    mission = trajectory.layout.mission
    budget = speed_budget(mission)
    if budget is None or budget.available < _AMPLE * budget.needed:
        return None
    needed, available = (amount(speed * mission.scales.shown.speed, "speed", mission.scales, 2) for speed in budget)
    enough = f"The engine can give {available}, and the spiral needs about {needed}."
    nseg, usual = trajectory.layout.legs[0].nseg, default_nseg(mission, 0)
    turns = revolutions(mission, 0, sum(mission.transfers[0].tof) / 2)
    if nseg < usual and nseg < _SEGMENTS_PER_REVOLUTION * turns:
        return f"there are too few segments: {nseg} for about {turns:.1f} revolutions. {enough} Try nseg={usual}."
    finer = f", and nseg={usual}" if nseg < usual else ""
    return f"the search missed. {enough} Try more starts or a budget{finer}."


def _segments(trajectory: Trajectory) -> str | None:
    for leg, turns in zip(trajectory.layout.legs, _revolutions(trajectory), strict=True):
        if leg.nseg < _SEGMENTS_PER_REVOLUTION * turns:
            advice = _more_segments(trajectory, turns)
            return f"there are too few segments: {leg.nseg} for about {turns:.1f} revolutions. {advice}"
    return None


def _more_segments(trajectory: Trajectory, turns: float) -> str:
    return f"Try nseg={nseg_for(trajectory.layout.mission, turns)}."


def _highest_duty(trajectory: Trajectory) -> float:
    """Of any leg, the mean throttle."""
    duties = []
    for leg, times in zip(trajectory.layout.legs, trajectory.flight.times, strict=True):
        durations = np.abs(np.diff(times[0, leg.grid_nodes])) + 1e-300
        duties.append(float(durations @ leg.controls(trajectory.x)[:, 0] / durations.sum()))
    return max(duties)


def _revolutions(trajectory: Trajectory) -> list[float]:
    layout = trajectory.layout
    return [revolutions(layout.mission, index, trajectory.x[leg.tof_column]) for index, leg in enumerate(layout.legs)]
