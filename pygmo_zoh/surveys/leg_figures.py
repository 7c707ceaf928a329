"""From the arguments of ``solve_legs`` to a table with a row of figures for each leg, or to a clear error."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..dynamics.scales import G0_KM_S2
from ..errors import InputError
from ..unit_arrays import is_quantity, read_array, read_states
from .leg_batch import ARRIVAL, DEPARTURE, EXCESS_SPEEDS, EXHAUST_VELOCITY, MASS, MU, N_FIGURES, THRUST, TOF

_UNITS = {"tof": "s", "mass": "kg", "thrust": "N", "isp": "s", "mu": "m**3/s**2", "excess_speed": "m/s"}
_RULE = "be a number or an array of numbers, bare and in SI units or with a unit of their own"
# The argument that each column comes from, and what it must be.
_COLUMNS = [
    *[("departure", "finite, and its position not at the centre")] * 6,
    *[("arrival", "finite, and its position not at the centre")] * 6,
    *[(name, "finite and above zero") for name in ("tof", "mass", "thrust", "isp", "mu")],
    *[("excess_speed", "zero or more")] * 2,
]
# Beyond these, a typical leg's figures are plainly not in SI units: its speed as a share of the circular one,
# its flight time in radians of that orbit, and its distance in Schwarzschild radii.
_WRONG_SPEEDS, _FLIGHT_TIMES, _LEAST_DISTANCE = (2.5e-3, 1e4), (2e-3, 1e5), 1e4
# Speeds beyond these are wrong only if the flight is this long, or its ends this many times too near or too far.
_ODD_SPEEDS, _MANY_RADIANS, _FAR = (1 / 20, 25), 100, 25
_LIGHT_SPEED = 299792458.0
_SAMPLED = 101


def table_of(
    departure: Any, arrival: Any, excess_speed: Any, check_shape: Callable[[tuple[int, ...]], None], **numbers: Any
) -> tuple[Array, tuple[int, ...]]:
    """The table, and the shape that the arguments broadcast to. A masked entry becomes NaN, which spoils its row.

    ``numbers`` are tof, mass, thrust, isp and mu. ``check_shape`` may refuse the shape before the table is made.
    """
    is_array = isinstance(excess_speed, np.ndarray) or is_quantity(excess_speed)
    is_sequence = isinstance(excess_speed, tuple | list) or (is_array and np.ndim(excess_speed) > 0)
    if not is_sequence or len(excess_speed) != 2:
        raise InputError("excess_speed must be a pair: the most at departure and at arrival, such as (3000, 0).")
    if is_array:  # A column of astropy's loses its unit when it is indexed.
        excess_speed = _read_column("excess_speed", excess_speed)
    states = [read_states("departure", departure, rule=_RULE), read_states("arrival", arrival, rule=_RULE)]
    named = [*numbers.items(), *(("excess_speed", each) for each in excess_speed)]
    columns = [_read_column(name, values) for name, values in named]
    shapes = [each.shape[:-1] for each in states] + [each.shape for each in columns]
    try:
        shape = np.broadcast_shapes(*set(shapes)) if any(shapes) else ()
    except ValueError:
        names = ["departure", "arrival", *(name for name, _ in named)]
        counts = ", ".join(f"{name} has {own}" for name, own in zip(names, shapes, strict=True) if own)
        raise InputError(f"The arguments must hold the same number of legs, or one for all; {counts}.") from None
    check_shape(shape)
    table = np.empty((*shape, N_FIGURES))
    table[..., DEPARTURE:ARRIVAL], table[..., ARRIVAL:TOF] = states
    for column, values in enumerate(columns, TOF):
        table[..., column] = values
    table = table.reshape(-1, N_FIGURES)
    table[:, EXHAUST_VELOCITY] *= 1e3 * G0_KM_S2
    _check_units(table)
    return table, shape


def fault_in(row: Array, column: int) -> str:
    name, rule = _COLUMNS[column]
    got = (
        row[column - column % 6 :][:6].tolist()
        if column < TOF
        else row[column] / (1e3 * G0_KM_S2 if name == "isp" else 1)
    )
    missing = ", or an entry that is masked or missing" if np.isnan(got).any() else ""
    return f"{name} must be {rule}; got {got}{missing}"


def _read_column(name: str, values: Any) -> Array:
    return read_array(name, values, _UNITS[name], masked_as_nan=True, rule=_RULE)


def _check_units(table: Array) -> None:
    """By most of a sample of the legs, so that a few odd rows spoil only themselves."""
    rows = table[:: max(len(table) // _SAMPLED, 1)].tolist()
    slips = [slip for row in rows if (slip := _slip(row)) is not None]
    if 2 * sum(map(bool, slips)) > len(slips):
        raise InputError(f"The legs are not in SI units: {next(filter(None, slips))}.")


def _slip(row: list[float]) -> str | None:
    """Empty if the units look right; None if the row is bad in another way."""
    distance, mu, tof = math.hypot(*row[:3]), row[MU], row[TOF]
    if not (
        math.isfinite(sum(row[:MASS]))
        and min(distance, math.hypot(*row[6:9]), tof, row[THRUST]) > 0
        and 0 < mu < math.inf
    ):
        return None
    if distance < _LEAST_DISTANCE * 2 * mu / _LIGHT_SPEED**2 or mu == 1:
        return f"a position is {distance:.4g} m from a centre whose mu is {mu:.4g}. Give metres, and mu in m^3/s^2"
    chord = math.dist(row[DEPARTURE : DEPARTURE + 3], row[ARRIVAL : ARRIVAL + 3])
    fastest = math.sqrt(mu / distance)
    for name, first, most_excess in ("departure", DEPARTURE, row[EXCESS_SPEEDS]), ("arrival", ARRIVAL, row[-1]):
        radius, speed = math.hypot(*row[first : first + 3]), math.hypot(*row[first + 3 : first + 6])
        circular, fastest = math.sqrt(mu / radius), max(fastest, speed)
        # An aphelion is slow, but soon falls. A pass of an asteroid is fast, but goes straight.
        least = _ODD_SPEEDS[0] if circular * tof > _MANY_RADIANS * radius else _WRONG_SPEEDS[0]
        most = _ODD_SPEEDS[1] if speed * tof > _FAR * chord else _WRONG_SPEEDS[1]
        if most_excess < math.inf and speed and not least * circular < speed < most * circular:
            return (
                f"{name} moves at {speed:.4g} m/s where a circular orbit has {circular:.4g}. Give metres and metres "
                "per second, and mu in m^3/s^2 if the centre is not the Sun"
            )
    radian = distance * math.sqrt(distance / mu)
    # A brief leg is right if its ends are as near as it is brief.
    if (tof < _FLIGHT_TIMES[0] * radian and chord > _FAR * fastest * tof) or tof > _FLIGHT_TIMES[1] * radian:
        return f"tof is {tof:.4g} s, where an orbit takes {2 * math.pi * radian:.4g} s. Give seconds: days times 86400"
    return ""
