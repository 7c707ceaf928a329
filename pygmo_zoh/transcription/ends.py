"""The ends of a mission's legs, and its objective, as expressions."""

from dataclasses import dataclass

from ..arrays import Term
from .blueprint import Blueprint
from .mission import Mission


@dataclass(frozen=True)
class LegEnds:
    first: list[Term]
    last: list[Term]
    departure: Term
    tof: Term


def mass_name(leg: int) -> str:
    return f"leg {leg + 1} final mass"


def tof_name(leg: int) -> str:
    return f"leg {leg + 1} flight time"


def draw_up(mission: Mission, blueprint: Blueprint) -> tuple[Term, list[LegEnds]]:
    """Declare the mission's variables and rows. Returns the objective and each leg's ends."""
    model, has_mass = mission.dynamics.model, mission.dynamics.propulsion.has_mass
    start = time = blueprint.constant(0.0)
    state = mission.stops[0].place.state(blueprint, model, time, "departure")
    carried = [blueprint.constant(1.0)] if has_mass else []
    legs = []
    for index, (transfer, stop) in enumerate(zip(mission.transfers, mission.stops[1:], strict=True)):
        first, departure = state + carried, time
        carried = [blueprint.variable(mass_name(index), mission.final_mass)] if has_mass else []
        tof = blueprint.variable(tof_name(index), transfer.tof)
        time = time + tof
        state = stop.place.state(blueprint, model, time, f"stop {index + 1}")
        legs.append(LegEnds(first, state + carried, departure, tof))
    return (-carried[0] if mission.objective == "mass" else time - start), legs
