"""The order in which causes are tried, and how long that may take."""

import time

import numpy as np

from ...definition.udp import UDP
from ...results.diagnosis import CONE_SOLVERS, NO_PROOF
from ...results.effort import Effort
from ...transcription.interface import program_of
from ...transcription.revolutions import default_nseg
from .constraints import barring_constraints
from .spacecraft import full_load, low_thrust, mass_bound
from .trials import STARTS, GivenUp, Solve, Trials

# No trial begins after this many seconds, or after as long as the search took if that is more.
_LEAST_ALLOWANCE_S = 30.0


def find_cause(udp: UDP, effort: Effort, solve: Solve) -> str | None:
    """What an easier problem shows to be in the way, with a remedy that has been tried. None if nothing does."""
    was_thorough = effort.starts >= STARTS
    if effort.interrupted or effort.worker_failure or (effort.out_of_time and not was_thorough):
        return None
    trials = Trials(udp, solve, time.monotonic() + max(effort.seconds, _LEAST_ALLOWANCE_S))
    causes = [barring_constraints]
    # Each trial of a long spiral costs as much as its search, and Edelbaum's estimate speaks for its engine.
    if not trials.is_long:
        causes += [full_load, mass_bound, _coarse_grid, _coast, low_thrust]
        if not (was_thorough and effort.solver in CONE_SOLVERS):
            causes.insert(0, _brief_search)
    try:
        for cause in causes:
            if finding := cause(trials):
                return finding
    except GivenUp as reason:
        return f"{NO_PROOF} The trials that look for a cause were cut short, since {reason}."
    return None


def _brief_search(trials: Trials) -> str | None:
    if trials.solved(trials.udp) is None:
        return None
    return f'The search missed a trajectory that exists: solver "auto" finds one with {STARTS} starts.'


def _coast(trials: Trials) -> str | None:
    """Descend from no thrust at all. If that meets the problem, no lack of thrust explains anything."""
    layout = program_of(trials.udp).layout
    x = layout.start_range.mean(axis=0)
    for leg in layout.legs:
        leg.controls(x)[:] = np.clip(leg.propulsion.idle, *np.transpose(leg.propulsion.bounds))
        x[leg.grid_columns] = leg.grid.evenly(float(leg.span(x[leg.tof_column])))
    if trials.solved(trials.udp, guess=x, starts=1) is None:
        return None
    return (
        "The search missed a trajectory that exists: a descent from a coast finds one. "
        "In Python, give as the guess a decision vector with no thrust."
    )


def _coarse_grid(trials: Trials) -> str | None:
    """Give each leg that has fewer segments than the default that many."""
    counts = program_of(trials.udp).layout.settings.nseg
    finer = [max(count, default_nseg(trials.mission, leg)) for leg, count in enumerate(counts)]
    if sum(finer) == sum(counts) or trials.solved(trials.udp.replace(nseg=finer)) is None:
        return None
    advised = finer if len(finer) > 1 else finer[0]
    return f"Likely cause: there are too few segments. A trajectory is found with nseg={advised}."
