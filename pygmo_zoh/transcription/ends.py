"""The ends of a mission's legs, and its objective, as expressions."""

import math
from dataclasses import dataclass

import heyoka as hy

from ..arrays import Term
from ..dynamics.models import dot
from .blueprint import Blueprint, Boundary
from .mission import Flyby, Mission

DEPARTURE_TIME = "departure time"
# For an excess speed with no bound: each component's, in units of the circular speed at departure.
_FASTEST = 3.0
# A running cost is scaled to an integral of about one, and pygmo's global solvers need finite bounds.
_DEAREST = 1e3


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


def stay_name(stop: int) -> str:
    return f"stop {stop} stay"


def excess_names(stop: int, leaving: bool) -> list[str]:
    return [f"stop {stop} excess velocity {'out' if leaving else 'in'} {axis}" for axis in "xyz"]


def boundary_of(mission: Mission, blueprint: Blueprint) -> Boundary:
    """Its outputs are the objective, each leg's ends, the equality rows and the inequality rows."""
    objective, legs = _draw_up(mission, blueprint)
    ends = [term for leg in legs for term in (*leg.first, *leg.last, leg.departure, leg.tof)]
    return Boundary(blueprint, [objective, *ends, *(term for _, term in blueprint.equalities + blueprint.inequalities)])


def _draw_up(mission: Mission, blueprint: Blueprint) -> tuple[Term, list[LegEnds]]:
    """Declare the mission's variables and rows. Returns the objective and each leg's ends."""
    has_mass, stops = mission.dynamics.propulsion.has_mass, _Stops(mission, blueprint)
    start = time = blueprint.within(DEPARTURE_TIME, mission.stops[0].window)
    state, excess = stops.meet(0, stops.place(0, time), leaving=True)
    carried = [blueprint.constant(1.0)] if has_mass else []
    if mission.launcher is not None:
        carried = blueprint.lookup(mission.launcher, dot(excess, excess), 1)
    cost = [blueprint.constant(0.0)] if mission.dynamics.running_cost else []
    legs, reaches = [], mission.windows()
    for index, (transfer, stop) in enumerate(zip(mission.transfers, mission.stops[1:], strict=True)):
        first, departure, number = state + carried + cost, time, index + 1
        carried = [blueprint.variable(mass_name(index), mission.final_mass)] if has_mass else []
        tof = blueprint.variable(tof_name(index), transfer.tof)
        if cost:
            cost = [blueprint.variable(name := f"leg {number} final cost", (-_DEAREST, _DEAREST))]
            blueprint.guesses[name] = (0.0, 0.0)
        time = blueprint.date(f"date at {stop.name}", time + tof, stop.window, reaches[number])
        place = stops.place(number, time)
        state, arriving = stops.meet(number, place, leaving=False)
        legs.append(LegEnds(first, state + carried + cost, departure, tof))
        if number == len(mission.transfers):
            break
        if stop.stay is not None:
            time = time + blueprint.within(stay_name(number), stop.stay)
            place = stops.place(number, time)
        state, leaving = stops.meet(number, place, leaving=True)
        if stop.flyby is not None:
            stops.turn(stop.name, stop.flyby, arriving, leaving)
    blueprint.confine("total flight time", time - start, mission.total_time)
    own = _pursue_goals(mission, blueprint, legs)
    return (own if mission.objective == "cost" else -carried[0] if mission.objective == "mass" else time - start), legs


def _pursue_goals(mission: Mission, blueprint: Blueprint, legs: list[LegEnds]) -> Term:
    """Add the user's own rows at the ends. Returns the user's own objective."""
    goals, dynamics, constant = mission.goals, mission.dynamics, blueprint.constant
    if goals is None:
        return 0.0
    times = [(leg.departure, leg.departure + leg.tof) for leg in legs]
    names = goals.end_names(dynamics, (legs[0].first, legs[-1].last), (times[0][0], times[-1][1]), constant)
    for condition in goals.at_ends:
        value = condition.formula.expression(names) / constant(condition.size)
        blueprint.confine(condition.formula.key, value, condition.scaled_bounds)
    # A path runs through its ends, but nothing can be done about one that is fixed.
    for index, leg in enumerate(legs):
        for stop, state, time in zip(mission.stops[index:], (leg.first, leg.last), times[index], strict=False):
            if not stop.place.is_fixed or stop.excess_speed:
                rows = goals.path_rows(goals.point_names(dynamics, state, time, constant), constant)
                blueprint.inequalities += [(condition.formula.key, row) for condition, row in rows]
    total = goals.mayer.expression(names) if goals.mayer else 0.0
    if dynamics.running_cost:
        total = total + constant(dynamics.running_cost.size) * legs[-1].last[-1]
    return total / constant(goals.size)


class _Stops:
    def __init__(self, mission: Mission, blueprint: Blueprint) -> None:
        self._stops, self._model, self._blueprint = mission.stops, mission.dynamics.model, blueprint

    def place(self, number: int, time: Term) -> list[Term]:
        return self._stops[number].place.state(self._blueprint, self._model, time, f"stop {number}")

    def meet(self, number: int, place: list[Term], leaving: bool) -> tuple[list[Term], list[Term]]:
        """The spacecraft's state at a place, and its excess velocity."""
        stop, model, blueprint = self._stops[number], self._model, self._blueprint
        if stop.excess_speed is None:
            return place, [hy.expression(0.0)] * 3
        least, most = stop.excess_speed
        limit = most if most < math.inf else max(_FASTEST, least)
        excess = [blueprint.variable(name, (-limit, limit)) for name in excess_names(number, leaving)]
        if not (leaving and stop.flyby):  # A fly-by leaves as fast as it came.
            # Squared, to be smooth at zero, and scaled to a slope of one at the bound.
            weight = 0.5 / (most if most < math.inf else least or 1.0)
            bounds = (weight * least**2 if least else -math.inf, weight * most**2)
            blueprint.confine(f"excess speed at {stop.name}", blueprint.constant(weight) * dot(excess, excess), bounds)
        cartesian = model.to_cartesian(hy, place)
        cartesian[3:] = [own + extra for own, extra in zip(cartesian[3:], excess, strict=True)]
        near = 0.0 if model.longitude is None else place[model.longitude]
        return model.from_cartesian(hy, cartesian, near) + place[6:], excess

    def turn(self, name: str, flyby: Flyby, arriving: list[Term], leaving: list[Term]) -> None:
        """Equal speeds, and no sharper a turn than at the least radius.

        The second is pykep's ``fb_con`` times the squared speed, which keeps it finite when that is zero.
        """
        blueprint, grazing = self._blueprint, flyby.mu / flyby.least_radius
        weight, before, after = blueprint.constant(grazing**-0.5), dot(arriving, arriving), dot(leaving, leaving)
        squared_speed = 0.5 * (before + after)
        eccentricity = 1.0 + squared_speed / blueprint.constant(grazing)
        sharpest = squared_speed * (1.0 - 2.0 / eccentricity**2)
        blueprint.equalities.append((f"speeds of the fly-by of {name}", 0.5 * weight * (before - after)))
        blueprint.inequalities.append(
            (f"altitude of the fly-by of {name}", weight * (sharpest - dot(arriving, leaving)))
        )
