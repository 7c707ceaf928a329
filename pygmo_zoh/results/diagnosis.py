"""Why nothing feasible was found, as far as the closest point shows it."""

import numpy as np

from ..display.text import amount
from ..display.trajectory import Trajectory
from ..dynamics.propulsion import Engine
from ..transcription.program import FAILED, Program

# Fewer segments than this for each revolution cannot follow the orbit with a held direction.
_SEGMENTS_PER_REVOLUTION = 3
_FEWEST_SEGMENTS = 6


def diagnose(program: Program, trajectory: Trajectory) -> str:
    layout, x, scales = program.layout, trajectory.x, trajectory.scales
    causes = []
    if isinstance(trajectory.dynamics.propulsion, Engine):
        least = layout.mission.final_mass[0]
        if x[layout.boundary_columns[layout.is_mass]].min() < least + 1e-3 * (1 - least):
            causes.append(
                f"the mass bound is reached ({amount(least * scales.shown.mass, 'mass', scales)}). "
                "Lower spacecraft.least_mass, which is half the mass unless given, or raise the specific impulse."
            )
        elif (duty := _highest_duty(trajectory)) > 0.75:
            causes.append(
                f"the thrust is too low for the time: the engine runs for {duty:.0%} of it. "
                "Allow a longer flight or more thrust."
            )
    for leg, revolutions in zip(layout.legs, _revolutions(trajectory), strict=True):
        if leg.nseg < max(_SEGMENTS_PER_REVOLUTION * revolutions, _FEWEST_SEGMENTS):
            wanted = max(20, 8 * round(revolutions))
            causes.append(
                f"there are too few segments: {leg.nseg} for about {revolutions:.1f} revolutions. Try nseg={wanted}."
            )
            break
    if causes:
        return "Likely cause: " + " Also, ".join(causes)
    if not trajectory.dynamics.propulsion.has_mass:
        return "Likely cause: the control is too weak for the time. Allow a longer flight, or search with a budget."
    flown = "The closest point cannot be flown" if program.fitness(x)[0] == FAILED else "No bound explains it"
    return f"{flown}, so the search may have missed. Try more starts, a budget, more segments or a longer flight."


def _highest_duty(trajectory: Trajectory) -> float:
    """Of any leg, the mean throttle."""
    duties = []
    for leg, times in zip(trajectory.layout.legs, trajectory.flight.times, strict=True):
        durations = np.abs(np.diff(times[0, leg.grid_nodes])) + 1e-300
        duties.append(float(durations @ leg.controls(trajectory.x)[:, 0] / durations.sum()))
    return max(duties)


def _revolutions(trajectory: Trajectory) -> list[float]:
    """In each leg, judged by the periods of its end orbits."""
    model, n, counts = trajectory.dynamics.model, len(trajectory.state_sizes), []
    for leg in trajectory.layout.legs:
        ends, motion = trajectory.flight.outputs[0, leg.ends], 0.0
        if model.keplerian:
            states = np.array(model.to_cartesian(np, list(ends[: 2 * n].reshape(2, n).T)))
            binding = 2 / np.linalg.norm(states[:3], axis=0) - (states[3:] ** 2).sum(axis=0)
            motion = float(np.mean(np.maximum(binding, 0.0) ** 1.5))
        counts.append(float(np.nan_to_num(motion * ends[-1] / (2 * np.pi))))
    return counts
