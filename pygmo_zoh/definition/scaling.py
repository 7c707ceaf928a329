"""From a checked document to a mission in scaled units."""

import math

import numpy as np

from ..dynamics.models import Equinoctial, Model, OrbitFrameTwoBody, RestrictedThreeBody, TwoBody
from ..dynamics.propulsion import Engine, Propulsion, Sail
from ..dynamics.scales import Scales, Units
from ..dynamics.system import Dynamics
from ..errors import InputError
from ..transcription.mission import Mission, Stop, Transfer
from ..transcription.places import GivenState
from .schema import Document, EndTable

_KEPLERIAN = {"twobody": TwoBody(), "mee": Equinoctial(), "ss": OrbitFrameTwoBody()}


def build_mission(document: Document) -> Mission:
    dynamics, spacecraft = document.dynamics, document.spacecraft
    model = _KEPLERIAN.get(dynamics.model) or RestrictedThreeBody(dynamics.mu)
    units = _scaled_units(document, model)
    propulsion = _propulsion(document, units)
    objective = document.transfer.objective or ("mass" if propulsion.has_mass else "time")
    if objective == "mass" and not propulsion.has_mass:
        raise InputError('transfer.objective: a sail spends no mass. Use "time".')
    least, most = document.transfer.tof
    return Mission(
        dynamics=Dynamics(model, propulsion),
        scales=Scales(units, document.units.size if document.units else None),
        stops=tuple(Stop(key, _place(key, getattr(document, key), model, units)) for key in ("departure", "arrival")),
        transfers=(Transfer((least / units.time, most / units.time)),),
        objective=objective,
        final_mass=(spacecraft.least_mass / units.mass if spacecraft.least_mass else 0.5, 1.0),
    )


def _scaled_units(document: Document, model: Model) -> Units:
    """mu, the initial mass and the initial distance (in mee, p) become 1. cr3bp comes scaled."""
    mass, departure, mu = document.spacecraft.mass or 1.0, document.departure, document.dynamics.mu
    if not model.keplerian:
        return Units(mass=mass)
    length = departure.mee[0] if departure.mee else math.hypot(*(departure.state or [])[:3])
    if not length > 0:
        raise InputError("departure: the state is at the centre of the central body. Give a position away from it.")
    units = Units(length, math.sqrt(length**3 / mu), mass)
    state = _place("departure", departure, model, units).components
    length *= state[0][0] if isinstance(model, Equinoctial) else math.hypot(*(bounds[0] for bounds in state[:3]))
    return Units(length, math.sqrt(length**3 / mu), mass)


def _propulsion(document: Document, units: Units) -> Propulsion:
    spacecraft = document.spacecraft
    if (spacecraft.lightness is not None) != (document.dynamics.model == "ss"):
        raise InputError('spacecraft: model "ss" takes lightness, and the other models take thrust. Change one.')
    if spacecraft.thrust and spacecraft.exhaust_velocity:
        return Engine(spacecraft.thrust / units.force, spacecraft.exhaust_velocity / units.speed)
    return Sail(spacecraft.lightness or 0.0)


def _place(key: str, end: EndTable, model: Model, units: Units) -> GivenState:
    if end.mee is None:
        state = np.divide(end.state or [], TwoBody().state_sizes(units))
        state = np.array(model.from_cartesian(np, state.tolist()))
    else:
        state = np.divide(end.mee, Equinoctial().state_sizes(units))
        if not isinstance(model, Equinoctial):
            state = np.array(Equinoctial().to_cartesian(np, state.tolist()))
    return GivenState(tuple((value, value) for value in state.tolist()), counted=end.mee is not None)
