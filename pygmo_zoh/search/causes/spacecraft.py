"""Whether the spacecraft is at fault: too heavy, with too little propellant, or with too little thrust."""

import math
from collections.abc import Callable

import numpy as np

from ...definition.schema import Document
from ...display.text import amount
from ...dynamics.propulsion import Engine, Sail
from ...errors import rounded
from ...results.solution import Solution
from ...transcription.interface import program_of
from ...transcription.revolutions import revolutions
from .trials import Trials

# Shares of the heaviest launch: the lightest spacecraft that is tried, and the least that it may keep of that.
_LIGHTEST, _EMPTIEST = 0.05, 1e-3
# The factors on the thrust that are tried in turn. The least that serves is then found to within the last number.
_STRONGER, _PRECISION = (2, 8, 32, 128, 512), 1.05
# A search at the very least thrust is hard, so the advice is this much more.
_ROOM = 1.1
# A factor below this is within the bisection's reach of the engine as it is.
_CLEARLY_MORE = 1.1
_FEW_STARTS = 4
# With more revolutions there are many families of trajectories, and the end of one says nothing of the others.
_FEW_REVOLUTIONS = 6
# At the least thrust that serves, an engine that is at fault runs for more than this share of the time.
_SATURATED = 0.75


def full_load(trials: Trials) -> str | None:
    """Let a spacecraft that weighs all that its launcher lifts be lighter."""
    mission, spacecraft = trials.mission, trials.document.spacecraft
    if mission.launcher is None or mission.initial_mass is not None or spacecraft is None:
        return None
    scales = mission.scales
    kept = (spacecraft.least_mass or 0.0) / scales.own.mass + max(mission.dropped)
    shares = _LIGHTEST + kept, 1.0
    least, most = (rounded(share * scales.shown.mass, 2, up=True) for share in shares)
    per_kg = scales.own.mass / scales.shown.mass
    if least >= most or not (light := trials.solved(trials.with_spacecraft(mass=(least * per_kg, most * per_kg)))):
        return None
    remedy = f'mass = ["{least:g} kg", "{most:g} kg"]'
    assert light.mass is not None
    return trials.missed(light, f"with {remedy}") or (
        "Likely cause: the spacecraft weighs all that the launcher lifts, which is too much for its engine. "
        f"Write {remedy} in [spacecraft], so that the launcher only limits it. It then leaves with "
        f"{amount(light.mass[0], 'mass', scales, 4)}."
    )


def mass_bound(trials: Trials) -> str | None:
    """Let the engine spend nearly all of the spacecraft."""
    mission, scales = trials.mission, trials.mission.scales
    bound = mission.final_mass[0]
    if not isinstance(mission.dynamics.propulsion, Engine) or bound <= _EMPTIEST:
        return None
    empty = trials.solved(trials.with_spacecraft(least_mass=_EMPTIEST * scales.own.mass))
    if empty is None:
        return None
    assert empty.mass is not None
    lower = amount(rounded(0.98 * float(empty.mass.min()), 3, up=False), "mass", scales)
    if missed := trials.missed(empty, f"with a least_mass of {lower}"):
        return missed
    if empty.mass.min() >= bound * scales.shown.mass:
        return None
    given = trials.document.spacecraft and trials.document.spacecraft.least_mass
    return (
        f"Likely cause: the mass bound is reached ({amount(bound * scales.shown.mass, 'mass', scales)}"
        f"{'' if given else ', by default'}). Without it, the best trajectory found goes down to "
        f"{amount(float(empty.mass.min()), 'mass', scales, 4)}. Lower spacecraft.least_mass to {lower}, "
        "or raise the specific impulse."
    )


def low_thrust(trials: Trials) -> str | None:
    """Find a trajectory with more thrust, and follow it down to the least that serves.

    Enough thrust solves any problem, so this is evidence only where one family of trajectories stands for all.
    """
    mission = trials.mission
    if not isinstance(mission.dynamics.propulsion, Engine | Sail) or len(mission.transfers) > 1:
        return None
    if revolutions(mission, 0, mission.transfers[0].tof[1]) > _FEW_REVOLUTIONS:
        return None
    if (found := _least_factor(trials, _stronger)) is None:
        return _far_too_fast(trials)
    factor, weakest = found
    advised = rounded(_ROOM * factor, 2, up=True)
    if missed := trials.missed(weakest, f"with {advised:g} times the thrust"):
        return missed
    if isinstance(mission.dynamics.propulsion, Sail):
        return (
            f"Likely cause: the sail is too weak for the time. The weakest that was found to serve is {factor:.3g} "
            f"times as strong. Make it {advised:g} times as strong, or allow a longer flight."
        )
    if _mean_throttle(weakest) < _SATURATED:
        return None
    spacecraft, stronger = trials.document.spacecraft, f"{advised:g} times the thrust"
    if spacecraft is not None and spacecraft.solar is not None:
        stronger += f", as by multiplying both solar.engines and the panels' power by {math.ceil(advised)}"
    elif spacecraft is not None and spacecraft.thrust is not None:
        thrust = advised * spacecraft.thrust / mission.scales.own.force * mission.scales.thrust
        stronger = f"a thrust of {amount(thrust, 'thrust', mission.scales, 4)}"
    return (
        f"Likely cause: the thrust is too low for the time. The least that was found to serve is {factor:.3g} times "
        f"as much. Give {stronger}, or allow a longer flight."
    )


def _far_too_fast(trials: Trials) -> str | None:
    """More thrust alone would spend all the propellant, so raise the specific impulse with it."""
    spacecraft = trials.document.spacecraft
    if spacecraft is None or spacecraft.exhaust_velocity is None:
        return None
    if (found := _least_factor(trials, _stronger_at_the_same_flow)) is None or found[0] < _CLEARLY_MORE:
        return None
    return (
        f"Likely cause: the thrust is too low for the time, and more of it would spend all the propellant. It takes "
        f"{rounded(_ROOM * found[0], 2, up=True):g} times both the thrust and the specific impulse. "
        "Allow a longer flight."
    )


def _least_factor(trials: Trials, stronger: Callable[[Trials, float], Document]) -> tuple[float, Solution] | None:
    """By bisection, each step from the last solution."""
    for enough in map(float, _STRONGER):
        if best := trials.solved(stronger(trials, enough), starts=_FEW_STARTS):
            break
    else:
        return None
    too_little = 1.0
    while enough > _PRECISION * too_little:
        middle = math.sqrt(too_little * enough)
        if weaker := trials.solved(stronger(trials, middle), guess=best, starts=2):
            enough, best = middle, weaker
        else:
            too_little = middle
    return enough, best


def _stronger(trials: Trials, factor: float) -> Document:
    """The duty cycle scales any engine's thrust and flow alike."""
    spacecraft = trials.document.spacecraft
    assert spacecraft is not None
    key = next(iter(spacecraft.given("lightness", "characteristic_acceleration")), "duty_cycle")
    return trials.with_spacecraft(**{key: factor * (getattr(spacecraft, key) or 1.0)})


def _stronger_at_the_same_flow(trials: Trials, factor: float) -> Document:
    spacecraft = trials.document.spacecraft
    assert spacecraft is not None and spacecraft.thrust is not None and spacecraft.exhaust_velocity is not None
    return trials.with_spacecraft(
        thrust=factor * spacecraft.thrust, exhaust_velocity=factor * spacecraft.exhaust_velocity
    )


def _mean_throttle(solution: Solution) -> float:
    leg = program_of(solution.udp).layout.legs[0]
    durations = np.diff(solution.times)[leg.controlled]
    return float(durations @ solution.controls[leg.controlled, 0] / durations.sum())
