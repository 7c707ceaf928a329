"""The ends of a mission's legs, and its objective, as expressions."""

import functools
import math
from dataclasses import dataclass

import heyoka as hy

from ..arrays import Term
from ..dynamics.models import dot
from ..sky.frames import equator_in
from .blueprint import Blueprint, Boundary
from .launcher import LauncherByDeclination
from .mission import Flyby, Mission

DEPARTURE_TIME = "departure time"
INITIAL_MASS = "initial mass"
# For an excess speed with no bound: each component's, in units of the circular speed at departure.
FASTEST = 3.0
# A running cost is scaled to an integral of about one, and pygmo's global solvers need finite bounds.
_DEAREST = 1e3
# Added in squares to an excess speed, so that it has a slope at zero.
_SLOWEST = 1e-9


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


def age_name(leg: int) -> str:
    return f"leg {leg + 1} final age"


def place_name(stop: int) -> str:
    """What the names of its place's variables begin with."""
    return f"stop {stop}"


def stay_name(stop: int) -> str:
    return f"stop {stop} stay"


def excess_names(stop: int, leaving: bool) -> list[str]:
    return [f"stop {stop} excess velocity {'out' if leaving else 'in'} {axis}" for axis in "xyz"]


def boundary_of(mission: Mission, blueprint: Blueprint) -> Boundary:
    """Its outputs are the objective, each leg's ends, the equality rows and the inequality rows."""
    objective, legs = draw_up(mission, blueprint)
    ends = [term for leg in legs for term in (*leg.first, *leg.last, leg.departure, leg.tof)]
    return Boundary(blueprint, [objective, *ends, *(term for _, term in blueprint.equalities + blueprint.inequalities)])


@functools.singledispatch
def draw_up(mission: Mission, blueprint: Blueprint) -> tuple[Term, list[LegEnds]]:
    """Declare the mission's variables and rows. Returns the objective and each leg's ends."""
    has_mass, stops = mission.dynamics.propulsion.has_mass, _Stops(mission, blueprint)
    start = time = blueprint.within(DEPARTURE_TIME, mission.stops[0].window)
    state, excess = stops.meet(0, stops.place(0, time), leaving=True)
    _confine_declination(mission, blueprint, excess)
    carried = [_initial_mass(mission, blueprint, excess)] if has_mass else []
    age = [blueprint.constant(0.0)] if mission.dynamics.propulsion.ages else []
    cost = [blueprint.constant(0.0)] if mission.dynamics.running_cost else []
    legs, reaches = [], mission.windows()
    for index, (transfer, stop) in enumerate(zip(mission.transfers, mission.stops[1:], strict=True)):
        first, departure, number = state + carried + age + cost, time, index + 1
        carried = [blueprint.variable(mass_name(index), mission.mass_bounds(index))] if has_mass else []
        tof = blueprint.variable(tof_name(index), transfer.tof)
        if age:
            # A variable like the mass, or its mismatch would be a row of zeros. The bounds are never reached.
            oldest = reaches[number][1] - reaches[0][0]
            age = [blueprint.variable(age_name(index), (-oldest, 2 * oldest))]
            blueprint.guesses[age_name(index)] = (0.0, oldest)
        if cost:
            cost = [blueprint.variable(name := f"leg {number} final cost", (-_DEAREST, _DEAREST))]
            blueprint.guesses[name] = (0.0, 0.0)
        time = blueprint.date(f"date at {stop.name}", time + tof, stop.window, reaches[number])
        place = stops.place(number, time)
        state, arriving = stops.meet(number, place, leaving=False)
        legs.append(LegEnds(first, state + carried + age + cost, departure, tof))
        if number == len(mission.transfers):
            break
        if stop.drop:
            carried = [carried[0] - blueprint.constant(stop.drop)]
        if stop.stay is not None:
            stay = blueprint.within(stay_name(number), stop.stay)
            if stop.lingers:
                place = stop.place.state_after_stay(blueprint, mission.dynamics, place, time, stay, place_name(number))
            time, age = time + stay, [before + stay for before in age]
        state, leaving = stops.meet(number, place, leaving=True)
        if stop.flyby is not None:
            stops.turn(stop.name, stop.flyby, arriving, leaving)
    blueprint.confine("total flight time", time - start, mission.total_time)
    own = _pursue_goals(mission, blueprint, legs)
    return (own if mission.objective == "cost" else -carried[0] if mission.objective == "mass" else time - start), legs


def _northward(mission: Mission, blueprint: Blueprint, excess: list[Term]) -> tuple[Term, Term]:
    """An excess velocity's component along the Earth's pole, and its length."""
    axes = equator_in(mission.frame)
    assert axes is not None
    pole = [blueprint.constant(component) for component in axes[2].tolist()]
    return dot(pole, excess), hy.sqrt(dot(excess, excess) + _SLOWEST**2)


def _confine_declination(mission: Mission, blueprint: Blueprint, excess: list[Term]) -> None:
    """The rows are on the sine times the speed, whose slopes stay finite as the speed falls."""
    if mission.stops[0].declination is None:
        return
    (least, most), (north, speed) = mission.stops[0].declination, _northward(mission, blueprint, excess)
    sides = {most: (0.0, 0.0)} if least == most else {least: (0.0, math.inf), most: (-math.inf, 0.0)}
    for angle, bounds in sides.items():
        if least == most or abs(math.sin(angle)) < 1:
            blueprint.confine("declination at departure", north - blueprint.constant(math.sin(angle)) * speed, bounds)


def _initial_mass(mission: Mission, blueprint: Blueprint, excess: list[Term]) -> Term:
    launcher = mission.launcher
    if launcher is None:
        return blueprint.within(INITIAL_MASS, mission.initial_mass or (1.0, 1.0))
    if isinstance(launcher, LauncherByDeclination):
        (north, speed), size = _northward(mission, blueprint, excess), 2 * len(launcher.sines)
        curves = blueprint.lookup(launcher.curves, dot(excess, excess), size)
        weights = blueprint.lookup(launcher.weights, north / speed, size)
        lifted = hy.sum([curve * weight for curve, weight in zip(curves, weights, strict=True)])
    else:
        (lifted,) = blueprint.lookup(launcher, dot(excess, excess), 1)
    if mission.initial_mass is None:
        return lifted
    mass = blueprint.within(INITIAL_MASS, mission.initial_mass)
    blueprint.inequalities.append(("mass that the launcher lifts", mass - lifted))
    return mass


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
        return self._stops[number].place.state(self._blueprint, self._model, time, place_name(number))

    def meet(self, number: int, place: list[Term], leaving: bool) -> tuple[list[Term], list[Term]]:
        """The spacecraft's state at a place, and its excess velocity."""
        stop, model, blueprint = self._stops[number], self._model, self._blueprint
        if stop.excess_speed is None:
            return place, [hy.expression(0.0)] * 3
        least, most = stop.excess_speed
        limit = most if most < math.inf else max(FASTEST, least)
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
