"""Refusing numbers so far from the rest of their problem that they must be slips."""

from collections.abc import Iterator, Sequence

from ..dynamics.scales import Units
from ..errors import InputError
from .elements import lengths_in
from .schema import Document

# In scaled units. Real problems stay within a factor of a million or so of 1.
_WIDEST = 1e12


def check_magnitudes(document: Document, own: Units) -> None:
    for key, values, unit, may_vanish in _sizes(document, own):
        for value in values:
            size = abs(value or 0.0) / unit
            if size > _WIDEST or (value and not may_vanish and size < 1 / _WIDEST):
                raise InputError(
                    f"{key}: is out of all proportion to the problem: {size:.1e} times its natural size. Check its "
                    "unit and exponent, and those of dynamics.mu, spacecraft.mass and the departure."
                )


def _sizes(document: Document, own: Units) -> Iterator[tuple[str, Sequence[float | None], float, bool]]:
    """A key, its values, their scaled unit, and whether they may be next to nothing."""
    for key, stop in document.stops.items():
        if stop.state and (document.dynamics.model != "custom" or document.dynamics.mu):
            yield f"{key}.state", stop.state[:3], own.length, True
            yield f"{key}.state", stop.state[3:], own.speed, True
        if stop.mee:
            yield f"{key}.mee", stop.mee[:1], own.length, False
            yield f"{key}.mee", stop.mee[1:], 1.0, True
        yield f"{key}.elements", lengths_in(stop.elements), own.length, False
        yield f"{key}.period", [stop.period], own.time, False
        yield f"{key}.state_time", [stop.state_time], own.time, True
        yield f"{key}.time", stop.time or (), own.time, True
        yield f"{key}.stay", getattr(stop, "stay", None) or (), own.time, True
        yield f"{key}.excess_speed", stop.excess_speed or (), own.speed, True
        yield f"{key}.c3", stop.c3 or (), own.speed**2, True
        yield f"{key}.drop", [getattr(stop, "drop", None)], own.mass, True
        yield f"{key}.least_altitude", [getattr(stop, "least_altitude", None)], own.length, True
        yield f"{key}.least_radius", [getattr(stop, "least_radius", None)], own.length, True
        if body := stop.body:
            yield f"{key}.body.elements", lengths_in(body.elements), own.length, False
            yield f"{key}.body.state", (body.state or [])[:3], own.length, True
            yield f"{key}.body.state", (body.state or [])[3:], own.speed, True
            yield f"{key}.body.mu", [body.mu], own.mu, True
    yield "transfer.tof", document.transfer.tof or (), own.time, False
    for number, leg in enumerate(document.legs, start=1):
        yield f"leg[{number}].tof", leg.tof or (), own.time, False
    if craft := document.spacecraft:
        yield "spacecraft.thrust", [craft.thrust], own.force, False
        yield "spacecraft.exhaust_velocity (or isp)", [craft.exhaust_velocity], own.speed, False
        yield "spacecraft.mass", craft.masses or (), own.mass, False
        yield "spacecraft.characteristic_acceleration", [craft.characteristic_acceleration], own.acceleration, False
        yield "spacecraft.lightness", [craft.lightness], 1.0, False
        for key in ("power_at_1au", "max_power", "bus_power") if craft.solar else ():
            yield f"spacecraft.solar.{key}", [getattr(craft.solar, key)], own.force * own.speed, True
