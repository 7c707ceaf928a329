"""Two-body motion on any conic. Arguments broadcast; angles are in radians, the rest in any consistent units.

In units where the periapsis distance q and mu are 1, Kepler's equation for the universal anomaly x is

    time since periapsis = x + e x^3 c3(z),   z = (1 - e) x^2,

with Stumpff's functions c. Both terms have one sign, so nothing cancels as e passes through 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_C3_SERIES = [(-1) ** k / math.factorial(2 * k + 3) for k in reversed(range(9))]  # to rounding for |z| < 1
_MOST_STEPS = 30
_LAST_STEP = 1e-9  # relative; Newton's method leaves its square
_BLOCK = 16384  # rows at a time, so that the temporaries stay in the cache


class Elements(NamedTuple):
    """The arguments of `states`, before mu."""

    q: Floats
    e: Floats
    i: Floats
    node: Floats
    argp: Floats
    since_periapsis: Floats


def states(
    q: ArrayLike, e: ArrayLike, i: ArrayLike, node: ArrayLike, argp: ArrayLike, since: ArrayLike, mu: ArrayLike
) -> Floats:
    """Position and velocity, as (..., 6), a time ``since`` after periapsis."""
    columns = np.broadcast_arrays(*_floats(q, e, i, node, argp, since, mu))
    flat = [column.reshape(-1) for column in columns]
    result = np.empty((columns[0].size, 6))
    for start in range(0, len(result), _BLOCK):
        result[start : start + _BLOCK] = _states(*(column[start : start + _BLOCK] for column in flat))
    return result.reshape(*columns[0].shape, 6)


def time_from_mean_anomaly(q: ArrayLike, e: ArrayLike, anomaly: ArrayLike, mu: ArrayLike) -> Floats:
    """The time since periapsis. A parabola has no mean anomaly, and gives NaN."""
    q, e, anomaly, mu = _floats(q, e, anomaly, mu)
    return anomaly * np.sqrt((q / np.where(e == 1, np.nan, np.abs(1 - e))) ** 3 / mu)


def time_from_true_anomaly(q: ArrayLike, e: ArrayLike, anomaly: ArrayLike, mu: ArrayLike) -> Floats:
    """The time since the nearest periapsis. NaN beyond a hyperbola's asymptotes."""
    q, e, anomaly, mu = _floats(q, e, anomaly, mu)
    return _kepler(_universal_from_true(e, anomaly), e)[0] * np.sqrt(q**3 / mu)


def elements(state: ArrayLike, mu: ArrayLike) -> Elements:
    """Of states (..., 6) with angular momentum. An equatorial orbit has node 0; a circle's periapsis is arbitrary."""
    state, mu = _floats(state, mu)
    r, v = state[..., :3], state[..., 3:]
    normal = np.cross(r, v)
    h, distance, radial = np.linalg.norm(normal, axis=-1), np.linalg.norm(r, axis=-1), np.sum(r * v, axis=-1)
    p = h * h / mu
    e_cos, e_sin = p / distance - 1, h * radial / (mu * distance)
    e, anomaly = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    q, tilted = p / (1 + e), np.hypot(normal[..., 0], normal[..., 1])
    i = np.arctan2(tilted, normal[..., 2])
    node = np.where(tilted > 0, np.arctan2(normal[..., 0], -normal[..., 1]), 0.0)
    to_node, ahead = _axes(i, node, np.zeros_like(i))
    latitude = np.arctan2(np.sum(r * ahead, axis=-1), np.sum(r * to_node, axis=-1))
    with np.errstate(all="ignore"):
        # Near an asymptote the true anomaly hardly moves, but the radial speed still tells the time.
        root, sine = np.sqrt(e - 1), radial / (e * np.sqrt(mu * q))
        x = np.where(e > 1, np.arcsinh(root * sine) / root, _universal_from_true(e, anomaly))
    return Elements(q, e, i, node % math.tau, (latitude - anomaly) % math.tau, _kepler(x, e)[0] * np.sqrt(q**3 / mu))


def _floats(*values: ArrayLike) -> list[Floats]:
    return [np.asarray(value, dtype=float) for value in values]


def _states(q: Floats, e: Floats, i: Floats, node: Floats, argp: Floats, since: Floats, mu: Floats) -> Floats:
    speed = np.sqrt(mu / q)
    x = _solve_kepler(since * speed / q, e)
    z = (1 - e) * x * x
    c1, c2, _ = _stumpff(z)
    distance, root = 1 + e * x * x * c2, np.sqrt(1 + e)
    towards, ahead = _axes(i, node, argp)

    def turned(size: Floats, first: Floats, second: Floats) -> Floats:
        return (size * first)[:, None] * towards + (size * second)[:, None] * ahead

    return np.hstack([turned(q, 1 - x * x * c2, root * x * c1), turned(speed / distance, -x * c1, root * (1 - z * c2))])


def _axes(i: Floats, node: Floats, argp: Floats) -> tuple[Floats, Floats]:
    """Unit vectors to the periapsis, and a quarter of a turn after it."""
    cos_i, cos_node, sin_node = np.cos(i), np.cos(node), np.sin(node)
    first = np.stack([cos_node, sin_node, np.zeros_like(node)], axis=-1)
    second = np.stack([-sin_node * cos_i, cos_node * cos_i, np.sin(i)], axis=-1)
    cos, sin = np.cos(argp)[..., None], np.sin(argp)[..., None]
    return cos * first + sin * second, cos * second - sin * first


def _stumpff(z: Floats) -> tuple[Floats, Floats, Floats]:
    """c1, c2 and c3."""
    half, closed = np.sqrt(np.abs(z)) / 2, z >= 0
    with np.errstate(all="ignore"):
        if closed.all():
            sin, cos = np.sin(half), np.cos(half)
        else:
            sin, cos = np.where(closed, np.sin(half), np.sinh(half)), np.where(closed, np.cos(half), np.cosh(half))
        ratio = np.where(half == 0, 1.0, sin / half)
        c1 = ratio * cos
        return c1, ratio * ratio / 2, np.where(half < 0.5, np.polyval(_C3_SERIES, z), (1 - c1) / z)


def _kepler(x: Floats, e: Floats) -> tuple[Floats, Floats]:
    """The time since periapsis, and its slope, which is the distance."""
    square = x * x
    _, c2, c3 = _stumpff((1 - e) * square)
    return x + e * square * x * c3, 1 + e * square * c2


def _solve_kepler(time: Floats, e: Floats) -> Floats:
    """The equation is convex up to the apoapsis, so Newton's method falls to the root from any bound above it."""
    root, closed = np.sqrt(np.abs(1 - e)), e < 1
    motion = root**3
    with np.errstate(all="ignore"):
        time = np.where(closed, time - np.round(time * motion / math.tau) * math.tau / motion, time)
        size = np.abs(time)
        x = np.fmin(size, np.cbrt(np.where(closed, math.pi**2, 6.0) * size / e))
        mean = size * motion
        x = np.fmin(x, np.where(closed, np.minimum(mean + e, math.pi), np.arcsinh((mean + root * x) / e)) / root)
    for _ in range(_MOST_STEPS):
        reached, slope = _kepler(x, e)
        step = (reached - size) / slope
        x = x - step
        if not (np.abs(step) > _LAST_STEP * x).any():
            break
    return np.copysign(x, time)


def _universal_from_true(e: Floats, anomaly: Floats) -> Floats:
    tangent = np.tan(anomaly / 2) / np.sqrt(1 + e)
    root = np.sqrt(np.abs(1 - e))
    with np.errstate(all="ignore"):
        half = np.where(e < 1, np.arctan(root * tangent), np.arctanh(root * tangent))
        return 2 * np.where(e == 1, tangent, half / root)
