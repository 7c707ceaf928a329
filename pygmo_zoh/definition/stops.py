"""From the tables of the stops to where, when and how each is met."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Bounds
from ..dynamics.custom import CustomModel
from ..dynamics.models import Equinoctial, Model, RestrictedThreeBody, TwoBody
from ..dynamics.scales import DAY_S, Scales, Units
from ..dynamics.system import Dynamics
from ..errors import InputError
from ..sky.centres import CENTRES
from ..sky.ephemerides import Orbit
from ..sky.frames import equator_in
from ..transcription.mission import ANY_TIME, Flyby, Stop
from ..transcription.places import FREE_TURNS, GivenState, Moving, Place
from .bodies import Body, build_body, keplerian_period
from .elements import ANOMALIES
from .orbit_ends import orbit_of
from .schema import ArrivalTable, EncounterTable, EndTable

# How far from its start, in scaled units, an orbit may end after a period: to be repeated, and to be used at all.
_CLOSED, _ROUGHLY_CLOSED = 1e-6, 1e-2
# How far a free component with no bounds of its own may move, in scaled units.
_FREE_REACH = 100.0


@dataclass(frozen=True)
class Setting:
    """What all stops share."""

    dynamics: Dynamics
    scales: Scales
    epoch: float | None
    centre: str | None
    frame: str | None
    # The centre's, if the problem gives one.
    radius: float | None


def build_stop(key: str, table: EndTable, setting: Setting) -> Stop:
    own, body = setting.scales.own, None
    if not setting.dynamics.model.spatial and (
        table.given("body", "excess_speed", "c3") or getattr(table, "flypast", None)
    ):
        raise InputError(
            f"{key}: bodies and excess speeds need a model in space. Give a state, and free what may differ."
        )
    if table.elements is not None:
        place = _orbit_place(key, table, setting)
    elif table.body is None:
        place = _given_place(key, table, setting)
    else:
        assert setting.epoch is not None
        body = build_body(f"{key}.body", table.body, setting.scales, setting.epoch, setting.centre, setting.frame)
        place = Moving(body.ephemeris)
    excess, flyby, stay = _scaled(table.speeds, own.speed), None, None
    if isinstance(table, EncounterTable):
        stay = _scaled(table.stay, own.time)
        if body is not None and stay is None:
            flyby = _flyby(key, table, body, own)
    if flyby is not None or (isinstance(table, ArrivalTable) and table.flypast):
        excess = excess or (0.0, math.inf)
    if excess is not None and excess[1] == 0:
        excess = flyby = None
    name = table.name or (body and body.name) or key
    drop = (getattr(table, "drop", None) or 0.0) / own.mass
    if drop and not setting.dynamics.propulsion.has_mass:
        raise InputError(f"{key}.drop: only a spacecraft with an engine has a mass. Remove it.")
    if table.declination is not None:
        _check_declination(key, excess, setting.frame)
    window = window_of(key, table, setting.epoch, setting.scales)
    radius = body.radius if body else None
    return Stop(name, place, window, excess, flyby, stay, radius, drop, table.declination)


def _check_declination(key: str, excess: Bounds | None, frame: str | None) -> None:
    if key != "departure":
        raise InputError(f"{key}.declination: only the departure's can be limited. Remove it.")
    if excess is None:
        raise InputError("departure.declination: is that of the excess velocity, and there is none. Add c3 above zero.")
    if equator_in(frame) is None:
        raise InputError(
            "departure.declination: counts from the Earth's equator, so the axes must be known. "
            'Add frame = "ECLIPJ2000" or "J2000" to [dynamics].'
        )


def _scaled(bounds: Bounds | None, unit: float) -> Bounds | None:
    return None if bounds is None else (bounds[0] / unit, bounds[1] / unit)


def window_of(key: str, table: EndTable, epoch: float | None, scales: Scales) -> Bounds:
    """When a stop may be met, in scaled time. ``epoch`` is the MJD2000 of time zero."""
    if table.time is not None:
        # Only the departure's date is not a window itself, but what times count from.
        if table.epoch is not None and key != "departure":
            raise InputError(f"{key}: epoch and time both say when it is met. Remove one.")
        return table.time[0] / scales.own.time, table.time[1] / scales.own.time
    if table.epoch is None:
        return (0.0, 0.0) if key == "departure" else ANY_TIME
    if epoch is None:
        raise InputError(f"{key}.epoch: the departure has no date to count from. Add departure.epoch.")
    least, most = ((date - epoch) * DAY_S / scales.shown.time for date in table.epoch)
    return least, most


def _flyby(key: str, table: EncounterTable, body: Body, own: Units) -> Flyby:
    least = table.least_radius / own.length if table.least_radius else body.safe_radius or body.radius
    if table.least_altitude is not None:
        if body.radius is None:
            raise InputError(f"{key}.least_altitude: the body's radius is not known. Add radius to the body.")
        least = body.radius + table.least_altitude / own.length
    if body.mu is None:
        raise InputError(f"{key}.body: a fly-by needs the body's gravity, which is not known. Add mu to the body.")
    if least is None:
        raise InputError(f"{key}: a fly-by needs a limit, and the body's radius is not known. Add least_radius.")
    if least < (body.radius or 0.0) * (1 - 1e-12):
        source = "least_radius" if table.least_radius else "body.safe_radius"
        raise InputError(f"{key}.{source}: is inside the body. Count it from the centre, not the surface.")
    return Flyby(body.mu, least)


def given_state(key: str, table: EndTable, model: Model, units: Units) -> Array:
    """In the model's scaled coordinates. Of an orbit with free angles, one of its states."""
    if table.elements is not None:
        return np.array(orbit_of(key, table.elements, model, units).typical_state(model))
    if table.mee is not None:
        if not model.keplerian:
            raise InputError(f"{key}.mee: {model.name} has no orbital elements. Give a Cartesian state.")
        state = np.divide(table.mee, Equinoctial().state_sizes(units))
        if state[0] <= 0 or 1 + state[1] * math.cos(state[5]) + state[2] * math.sin(state[5]) <= 0:
            raise InputError(f"{key}.mee: these are no orbit. Give (p, f, g, h, k, L), with p above zero.")
        return state if isinstance(model, Equinoctial) else np.array(Equinoctial().to_cartesian(np, state.tolist()))
    state = np.divide(
        table.state or [], model.state_sizes(units) if model.longitude is None else TwoBody().state_sizes(units)
    )
    check_cartesian(f"{key}.state", state, model)
    return np.array(model.from_cartesian(np, state.tolist()))


def check_cartesian(key: str, state: Array, model: Model) -> None:
    """Refuse a scaled state at which the model is singular."""
    centres = (
        [-model.mass_ratio, 1 - model.mass_ratio] if isinstance(model, RestrictedThreeBody) else [0.0] * model.keplerian
    )
    if any(math.hypot(state[0] - centre, state[1], state[2]) < 1e-9 for centre in centres):
        raise InputError(f"{key}: is at the centre of a body. Give a position away from it.")
    if model.name in ("mee", "ss"):
        momentum = np.cross(state[:3], state[3:])
        if np.linalg.norm(momentum) < 1e-9:
            raise InputError(
                f"{key}: moves straight to or from the centre, so it has no orbital plane. Check the velocity."
            )
        if model.name == "mee" and momentum[2] < -(1 - 1e-8) * np.linalg.norm(momentum):
            raise InputError(f'{key}: is a retrograde equatorial orbit, where mee is singular. Use model = "twobody".')


def _orbit_place(key: str, table: EndTable, setting: Setting) -> Place:
    """What a state can say, with a time or a free phase, is said that way."""
    assert table.elements is not None
    model, own, passage = setting.dynamics.model, setting.scales.own, table.elements.periapsis_time
    orbit = orbit_of(key, table.elements, model, own)
    if table.free_phase:
        orbit = dataclasses.replace(orbit, anomaly=None)
    if passage is not None:
        if setting.epoch is None:
            raise InputError(f"{key}.elements.periapsis_time: the departure has no date. Add departure.epoch.")
        if not orbit.is_fixed:
            raise InputError(f"{key}.elements: periapsis_time needs one orbit. Give i, node and argp, or an anomaly.")
        table = table.model_copy(
            update={"state_time": (passage - setting.epoch) * DAY_S / setting.scales.shown.time * own.time}
        )
    if orbit.is_fixed:
        return _given_place(key, table, setting)
    if orbit.is_one_orbit and orbit.e < 1 and _is_conic(model):
        return _given_place(key, table.model_copy(update={"free_phase": True}), setting)
    if given := table.given("state_time", "free", "period"):
        raise InputError(f"{key}.{given[0]}: needs one state. Remove it, or give every angle of the elements.")
    _check_outside_centre(key, table, np.array(orbit.typical_state(model)), setting)
    return orbit


def _given_place(key: str, table: EndTable, setting: Setting) -> Place:
    model, own, counted = setting.dynamics.model, setting.scales.own, table.mee is not None
    state = given_state(key, table, model, own)
    _check_outside_centre(key, table, state, setting)
    if table.state_time is None and not table.free_phase:
        counted = counted and (table.free or {}).get(_longitude_name(model)) is not True
        return GivenState(_components(key, table, state, model, own), counted, tuple(state.tolist()))
    time = (table.state_time or 0.0) / own.time
    period = orbit_period(table, state, model, own)
    # A free phase is anywhere on the osculating conic. A state that holds at a time moves as the spacecraft would.
    coasting = dataclasses.replace(model, zonals=None) if table.free_phase else model
    dynamics = dataclasses.replace(setting.dynamics, model=coasting, shadow=None)
    orbit, gap = Orbit(dynamics, tuple(state.tolist()), time, None), 0.0
    if period is not None and not _is_conic(model):
        gap = float(np.abs(orbit(time + period / 2)[0] - orbit(time - period / 2)[0]).max())
    if gap <= _CLOSED and coasting.zonals is None and dynamics.flow.equations.autonomous:
        orbit = Orbit(dynamics, orbit.state, time, period)
    if not table.free_phase:
        return Moving(orbit, counted)
    if period is None:
        raise InputError(
            f"{key}.free_phase: needs a closed orbit. Give an elliptic one, or in other models its period."
        )
    if not gap <= _ROUGHLY_CLOSED:
        raise InputError(
            f"{key}.period: after this time the orbit misses its start by {gap:.2g}. Correct the period or the state."
        )
    if orbit.period is None:
        return Moving(orbit, phase=(-period / 2, period / 2))
    return Moving(orbit, phase=(-FREE_TURNS * period, FREE_TURNS * period), guess=(-period, period))


def _check_outside_centre(key: str, table: EndTable, state: Array, setting: Setting) -> None:
    model, centre = setting.dynamics.model, CENTRES.get(setting.centre or "")
    if not model.keplerian:
        return
    length, unit = setting.scales.shown.length, setting.scales.label("length")
    least = setting.radius or (centre.radius_km / length if centre and setting.scales.size else 0.0)
    distance = math.hypot(*model.to_cartesian(np, state.tolist())[:3])
    if table.elements is not None and (table.free_phase or not table.elements.given(*ANOMALIES)):
        # Met anywhere, its orbit need only reach outside, as one for disposal does.
        e, periapsis = table.elements.e, table.elements.periapsis / setting.scales.own.length
        distance = periapsis * (1 + e) / (1 - e) if e < 1 else math.inf
    if distance < least * (1 - 1e-12):
        raise InputError(
            f"{key}: is inside {setting.centre or 'the central body'}, {f'{distance * length:.5g} {unit}'.strip()} "
            "from its centre. Check the unit, and count from the centre, not the surface."
        )


def _components(key: str, table: EndTable, state: Array, model: Model, own: Units) -> tuple[Bounds, ...]:
    bounds = {name: (value, value) for name, value in zip(model.states, state.tolist(), strict=True)}
    for name, limits in (table.free or {}).items():
        if name not in bounds:
            raise InputError(f"{key}.free: {name!r} is not a state. Use one of {', '.join(model.states)}.")
        value, size = bounds[name][0], model.state_sizes(own)[model.states.index(name)]
        reach = FREE_TURNS * math.tau if name == _longitude_name(model) else _FREE_REACH
        bounds[name] = (value - reach, value + reach) if limits is True else (limits[0] / size, limits[1] / size)
        if not bounds[name][0] - 1e-12 <= value <= bounds[name][1] + 1e-12:
            raise InputError(
                f"{key}.free.{name}: leaves out the state's own value, where the search starts. Change one."
            )
    return tuple(bounds.values())


def _longitude_name(model: Model) -> str:
    return "" if model.longitude is None else model.states[model.longitude]


def _is_conic(model: Model) -> bool:
    return model.keplerian and not isinstance(model, CustomModel)


def orbit_period(table: EndTable, state: Array, model: Model, own: Units) -> float | None:
    """Scaled. With zonals, that of the osculating conic."""
    if _is_conic(model):
        return keplerian_period(model.to_cartesian(np, state.tolist()))
    return table.period / own.time if table.period else None
