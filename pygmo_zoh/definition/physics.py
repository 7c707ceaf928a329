"""From a checked document to its dynamics and its scaled units."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.custom import BoxedControls, Vocabulary
from ..dynamics.models import CARTESIAN_NAMES, Equinoctial, Model, OrbitFrameTwoBody, RestrictedThreeBody, TwoBody
from ..dynamics.propulsion import Propulsion
from ..dynamics.scales import AU_KM, Scales, Units
from ..dynamics.system import Dynamics
from ..errors import InputError
from ..sky.centres import CENTRES
from ..transcription.goals import Goals
from .bodies import build_body
from .custom import build_goals, custom_model, running_cost, spatial_units, state_sizes
from .elements import lengths_in
from .forces import build_shadow, build_zonals, centre_radius
from .schema import Document
from .spacecraft import build_propulsion
from .stops import given_state

_KEPLERIAN = {"twobody": TwoBody(), "mee": Equinoctial(), "ss": OrbitFrameTwoBody()}
_LIGHTEST_STAR_KM3_S2 = 1e10


class Anchor(NamedTuple):
    """The MJD2000 of time zero in TDB, the central body and the frame. What is not known is None."""

    epoch: float | None
    centre: str | None
    frame: str | None


def build_physics(document: Document, anchor: Anchor, mass: float, tof: float) -> tuple[Dynamics, Scales, Goals | None]:
    """``mass`` and ``tof`` are the most at departure and a typical flight time, in the problem's own numbers."""
    table, size = document.dynamics, document.units.size if document.units else None
    parameters, sizes = tuple((table.parameters or {}).items()), []
    if table.model != "custom" or table.mu is not None or anchor.centre == "sun":
        mu = _gravity(document, anchor.centre, size)
        model = _KEPLERIAN.get(table.model) or (TwoBody() if table.model == "custom" else RestrictedThreeBody(mu))
        own, parameters = _scaled_units(document, model, mu, mass, anchor), (*parameters, ("mu", mu))
    elif not all(stop.state for stop in document.stops.values()):
        raise InputError(
            "dynamics.mu: is missing, and bodies and elements need a central body. Add it, or give states."
        )
    else:
        ends = np.array([stop.state for stop in document.stops.values()])
        in_space = tuple(table.states or ()) == CARTESIAN_NAMES
        own = spatial_units(ends, tof, mass) if in_space else Units(time=2.0 ** round(math.log2(tof)), mass=mass)
        sizes = state_sizes(table, parameters, ends, tof)
    if table.model == "custom":
        model = custom_model(table, parameters, own, sizes)
    scales = Scales(own, size)
    model = dataclasses.replace(model, zonals=build_zonals(table, centre_radius(table, anchor.centre, scales)))
    dynamics = Dynamics(model, _propulsion(document, model, scales), shadow=build_shadow(table, *anchor, scales))
    if document.objective is None and not document.constraint:
        return dynamics, scales, None
    vocabulary, state, tof = Vocabulary(own, parameters), _typical_state(document, dynamics, own), tof / own.time
    dynamics = dataclasses.replace(
        dynamics, running_cost=running_cost(document.objective, dynamics, vocabulary, state, tof)
    )
    return (
        dynamics,
        scales,
        build_goals(document.objective, document.constraint or [], dynamics, vocabulary, state, tof),
    )


def _propulsion(document: Document, model: Model, scales: Scales) -> Propulsion:
    table, spacecraft = document.dynamics, document.spacecraft
    if table.control_bounds is not None:
        if spacecraft is not None:
            raise InputError("spacecraft: controls with their own bounds need no engine. Remove it, or control_bounds.")
        return BoxedControls(tuple(table.controls or ()), tuple(table.control_bounds))
    if spacecraft is None:
        raise InputError("spacecraft: is missing. Add it.")
    _check_sail_has_sunlight(document, scales)
    if spacecraft.is_sail != (table.model == "ss"):
        raise InputError('spacecraft: model "ss" takes lightness, and the other models take thrust. Change one.')
    if not model.keplerian and spacecraft.solar is not None:
        raise InputError(
            "spacecraft.solar: needs the Sun at the centre. Use twobody or mee, or give a constant thrust."
        )
    if spacecraft.solar is not None and scales.size is not None and not CENTRES["sun"].has(scales.shown.mu):
        raise InputError(
            "spacecraft.solar: needs the Sun at the centre, and dynamics.mu is not the Sun's. Correct it, or give a "
            "constant thrust."
        )
    return build_propulsion(spacecraft, scales)


def _check_sail_has_sunlight(document: Document, scales: Scales) -> None:
    """About a planet, the advice that suits the Sun would lead to a sail that the planet pushes."""
    spacecraft, model = document.spacecraft, document.dynamics.model
    is_no_star = scales.size is not None and scales.shown.mu < _LIGHTEST_STAR_KM3_S2
    about_a_planet = is_no_star or model == "cr3bp" or document.dynamics.centre in CENTRES.keys() - {"sun"}
    if spacecraft is None or not about_a_planet:
        return
    if model == "ss" and not spacecraft.is_sail:
        raise InputError(
            'dynamics.model: "ss" is a solar sail, and the spacecraft has an engine. Use "twobody" or "mee".'
        )
    if spacecraft.is_sail and (model != "ss" or spacecraft.characteristic_acceleration is not None):
        raise InputError(
            "spacecraft: the built-in sail takes its light from the centre, and the centre here is not the Sun. For a "
            "sail about a planet, write the Sun's push in the rates of model = \"custom\", with the sail's angles as "
            "controls that have control_bounds, and leave out [spacecraft]."
        )


def _typical_state(document: Document, dynamics: Dynamics, own: Units) -> Array:
    """Scaled, with the mass: the departure's, or for a body a circular orbit's."""
    model = dynamics.model
    circular = model.from_cartesian(np, [1.0, 0.0, 0.0, 0.0, 1.0, 0.0])
    state = circular if document.departure.body else given_state("departure", document.departure, model, own)
    return np.append(state, [1.0] * dynamics.propulsion.has_mass)


def _gravity(document: Document, centre: str | None, size: Units | None) -> float:
    mu, planets = (
        document.dynamics.mu,
        [stop.body.planet for stop in document.stops.values() if stop.body and stop.body.planet is not None],
    )
    known = CENTRES.get(centre or "") if size else None
    figure = f"{known.mu_km3_s2:.5g} km^3/s^2" if known else ""
    if mu is not None:
        if size and known and not known.has(mu * size.mu):
            raise InputError(
                f"dynamics.mu: is {mu * size.mu:.5g} km^3/s^2, but the centre, {centre}, has {figure}. "
                "Correct it, or dynamics.centre."
            )
        return mu
    if size and centre != "sun" and planets and planets[0].get_mu_central_body() > 0:
        return planets[0].get_mu_central_body() * 1e-9 / size.mu
    if size and known:
        return known.mu_km3_s2 / size.mu
    raise InputError('dynamics.mu: is missing. Add it, or in a problem with units a centre, such as "sun" or "earth".')


def _scaled_units(document: Document, model: Model, mu: float, mass: float, anchor: Anchor) -> Units:
    """mu, the initial mass and the initial distance (in mee, p) become 1. cr3bp comes scaled."""
    if not model.keplerian:
        return Units(mass=mass)

    def units(length: float) -> Units:
        return Units(length, math.sqrt(length**3 / mu), mass)

    departure, size = document.departure, document.units.size if document.units else None
    if departure.body is None:
        lengths = (departure.mee or lengths_in(departure.elements))[:1] or (departure.state or [])[:3]
        rough = units(math.hypot(*lengths) or 1.0)
        state = given_state("departure", departure, model, rough)
        return units(rough.length * (state[0] if isinstance(model, Equinoctial) else math.hypot(*state[:3])))
    epoch, centre, frame = anchor
    assert size is not None
    assert epoch is not None
    rough = units(AU_KM / size.length)
    ephemeris = build_body("departure.body", departure.body, Scales(rough, size), epoch, centre, frame).ephemeris
    # If the date is not covered, the check of the windows says so.
    return units(rough.length * float(np.nan_to_num(math.hypot(*ephemeris(0.0)[0][:3]), nan=1.0)))
