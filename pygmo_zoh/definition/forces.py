"""The central body's size, shape and shadow, from the ``[dynamics]`` table."""

import math
from collections.abc import Iterator

from ..dynamics.models import Zonals
from ..dynamics.scales import Scales
from ..dynamics.shadow import Shadow
from ..errors import InputError
from ..sky.centres import CENTRES, centre_with
from ..sky.sunlight import DATES, sun_from
from ..transcription.mission import Mission
from .schema import DynamicsTable

# How far a given radius may be from a known body's. Room for an atmosphere, but not for a wrong unit or a diameter.
_RADIUS_FACTOR = 1.5
# Frames whose z axis is a body's pole, to within the precession of some decades.
_EQUATORS = {("earth", "J2000"), ("399", "J2000")}


def centre_radius(table: DynamicsTable, centre: str | None, scales: Scales) -> float | None:
    """Scaled: the given one, or the named centre's equatorial one."""
    known = CENTRES.get(centre or "") if scales.size else None
    usual = known.surface_km / scales.shown.length if known else None
    if table.radius is None:
        return usual
    radius = table.radius / scales.own.length
    if known and usual and abs(math.log(radius / usual)) > math.log(_RADIUS_FACTOR):
        raise InputError(
            f"dynamics.radius: is {radius * scales.shown.length:.6g} km, but the centre, {centre}, has "
            f"{known.surface_km:g} km. Correct it, or dynamics.centre."
        )
    return radius


def build_zonals(table: DynamicsTable, radius: float | None) -> Zonals | None:
    if not any(table.zonals or ()):
        return None
    if radius is None:
        raise InputError(
            "dynamics.radius: is missing, and zonals are relative to it. Add it, or in a problem with units a centre, "
            'such as "earth".'
        )
    return Zonals(radius, tuple(table.zonals or ()))


def build_shadow(
    table: DynamicsTable, epoch: float | None, centre: str | None, frame: str | None, scales: Scales
) -> Shadow | None:
    if not table.shadow:
        return None
    if table.model == "ss":
        raise InputError(
            'dynamics.shadow: model "ss" takes its light from the centre, so it has no shadow, and is no sail about a '
            'planet. Remove shadow, or write the Sun\'s push in the rates of model = "custom".'
        )
    if table.control_bounds is not None:
        raise InputError("dynamics.shadow: stops an engine, and there is none. Remove it, or control_bounds.")
    if table.model == "cr3bp":
        raise InputError('dynamics.shadow: cr3bp does not know where the Sun is. Remove it, or use "twobody" or "mee".')
    if centre is None or centre == "sun" or centre not in CENTRES:
        raise InputError(
            "dynamics.shadow: needs a centre that casts one. Remove it, or set dynamics.centre to one of "
            f"{', '.join(name for name in CENTRES if name != 'sun')}."
        )
    if epoch is None:
        raise InputError("departure.epoch: is missing, and the shadow depends on the date. Add it.")
    if not DATES[0] <= epoch <= DATES[1]:
        raise InputError("departure.epoch: the Sun's direction is known from the year 1001 to 2998. Correct the date.")
    if frame is None:
        raise InputError(
            'dynamics.frame: is missing, and the shadow depends on the axes. Add frame = "J2000" '
            '(the Earth\'s equator) or "ECLIPJ2000".'
        )
    radius = centre_radius(table, centre, scales)
    assert radius is not None
    return Shadow(radius, sun_from(centre, frame, epoch, scales.shown.time))


def doubts_about_forces(table: DynamicsTable, mission: Mission) -> Iterator[str]:
    centre = mission.centre or (centre_with(mission.scales.shown.mu) if mission.scales.size else None)
    zonals = mission.dynamics.model.zonals
    if zonals and mission.frame and (centre, mission.frame) not in _EQUATORS:
        mend = (
            'Write frame = "J2000", and give the states on those axes.'
            if (centre, "J2000") in _EQUATORS
            else "Leave out the zonals; or the frame and any shadow, and give the states on the axes of its equator."
        )
        yield f"dynamics.zonals: act about the z axis of {mission.frame}, which is not the centre's pole. {mend}"
    if zonals and zonals.coefficients[0] < 0:
        yield "dynamics.zonals: J2 is below zero, as for a body drawn out at its poles. If it is C20, change its sign."
    if table.model == "ss" and centre in CENTRES.keys() - {"sun"}:
        yield (
            f'model "ss" takes its light from the centre, which is {centre}, so this is no sail in sunlight. '
            'Write the Sun\'s push in the rates of model = "custom".'
        )
