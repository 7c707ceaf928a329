"""A trajectory as tables of states, one for each stretch over which it is smooth."""

import datetime
import functools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array
from ...dynamics.models import TwoBody
from ...dynamics.scales import DAY_S
from ...errors import InputError
from ...flight.trajectory import Trajectory
from ...sky.ephemerides import tilt_between

# Of the Lagrange polynomials through each component. Unlike Hermite's, they keep their velocity on a short arc.
DEGREE = 7
# Of interpolation halfway between two states, as a share of the distance and of the speed.
_TOLERANCE = 2e-10
# In microseconds. The next arc covers the time of a shorter one, and no shorter step is halved.
_SHORTEST = 1000
_MOST_STATES = 20_000

# Whole microseconds, which a date in text holds exactly.
Ticks = NDArray[np.int64]

_J2000 = datetime.datetime(2000, 1, 1, 12)


@dataclass(frozen=True, eq=False)
class Arc:
    """States in km and km/s, at ticks since J2000 in TDB."""

    ticks: Ticks
    states: Array

    @property
    def seconds(self) -> Array:
        """SPICE's ephemeris time."""
        return self.ticks / 1e6


class Clock:
    """Between a trajectory's scaled times and ticks since J2000."""

    def __init__(self, trajectory: Trajectory, epoch: float) -> None:
        self._zero = round((Fraction(epoch) - Fraction(1, 2)) * int(DAY_S) * 10**6)
        self._unit = trajectory.scales.shown.time * 1e6

    def ticks(self, scaled: Array) -> Ticks:
        return self._zero + np.rint(scaled * self._unit).astype(np.int64)

    def scaled(self, ticks: Ticks) -> Array:
        return (ticks - self._zero) / self._unit


def date_of(tick: int) -> str:
    try:
        return (_J2000 + datetime.timedelta(microseconds=int(tick))).isoformat(timespec="microseconds")
    except OverflowError:
        raise InputError("epoch: the flight leaves the years 1 to 9999. Choose another date.") from None


def arcs_of(trajectory: Trajectory, epoch: float, margin: int = 0) -> list[Arc]:
    """One for each segment and each stay with a body, in order. ``margin`` ticks are added at both ends of all."""
    clock, sizes = Clock(trajectory, epoch), np.array(TwoBody().state_sizes(trajectory.scales.shown))
    spans: list[tuple[Callable[[Array], Array], int, int]] = []
    for index, segments in enumerate(trajectory.flight.segments):
        nodes = clock.ticks(segments.times)
        if index and nodes[0] - spans[-1][2] < _SHORTEST:
            nodes[0] = spans[-1][2]
        elif index and np.isfinite(trajectory.cartesian_in_stay(index, segments.times[:1])).all():
            spans.append((functools.partial(trajectory.cartesian_in_stay, index), spans[-1][2], nodes[0]))
        lasting = np.flatnonzero(np.diff(nodes) >= _SHORTEST)
        if not len(lasting):
            raise InputError(f"Leg {index + 1} has no segment of a millisecond or more. Export CSV instead.")
        edges = [nodes[0], *nodes[lasting[:-1] + 1], nodes[-1]]
        for segment, begin, end in zip(lasting.tolist(), edges, edges[1:], strict=False):
            spans.append((functools.partial(_in_segment, trajectory, index, segment), begin, end))
    arcs = []
    for number, (states_at, begin, end) in enumerate(spans):
        ticks, states = _tabulate(
            states_at, clock, begin - margin * (not number), end + margin * (number == len(spans) - 1)
        )
        arcs.append(Arc(ticks, np.ascontiguousarray(states * sizes)))
    return arcs


def interpolate(times: Array, states: Array, wanted: Array) -> Array:
    """As readers of OEM files do: by the polynomial through the nearest states."""
    size = DEGREE + 1
    rows = np.clip(np.searchsorted(times, wanted) - size // 2, 0, len(times) - size)[:, None] + np.arange(size)
    known, others = times[rows], ~np.eye(size, dtype=bool)
    gaps = np.where(others, known[:, :, None] - known[:, None, :], 1.0)
    weights = np.where(others, (wanted[:, None] - known)[:, None, :] / gaps, 1.0).prod(axis=2)
    return np.einsum("wk,wks->ws", weights, states[rows])


def misses(found: Array, true: Array, tolerance: float) -> NDArray[np.bool_]:
    """For each state, whether it is out by more than this share of its distance or of its speed."""
    errors, sizes = (np.linalg.norm(values.reshape(-1, 2, 3), axis=2) for values in (found - true, true))
    return np.asarray((errors > tolerance * np.maximum(sizes, 1e-3 * sizes.max(axis=0))).any(axis=1))


def in_j2000(arc: Arc, frame: str) -> Arc:
    from scipy.spatial.transform import Rotation

    turn = Rotation.from_rotvec([tilt_between(frame, "J2000"), 0.0, 0.0])
    return Arc(arc.ticks, turn.apply(arc.states.reshape(-1, 3)).reshape(-1, 6))


def _in_segment(trajectory: Trajectory, index: int, segment: int, when: Array) -> Array:
    return trajectory.cartesian_within(index, np.full(len(when), segment), when)


def _tabulate(states_at: Callable[[Array], Array], clock: Clock, begin: int, end: int) -> tuple[Ticks, Array]:
    """Steps are halved until interpolation meets the tolerance in each."""
    offsets = np.rint(np.linspace(0, end - begin, DEGREE + 1)).astype(np.int64)
    ticks = np.append(begin + offsets[:-1], end)
    states = states_at(clock.scaled(ticks))
    while len(ticks) <= _MOST_STATES:
        steps = np.diff(ticks)
        middles = ticks[:-1] + steps // 2
        true = states_at(clock.scaled(middles))
        if not (np.isfinite(true).all() and np.isfinite(states).all()):
            break
        found = interpolate((ticks - begin).astype(float), states, (middles - begin).astype(float))
        coarse = misses(found, true, _TOLERANCE) & (steps > _SHORTEST)
        if not coarse.any():
            return ticks, states
        # A step far longer than its neighbour would magnify their errors.
        halved = np.where(coarse, steps / 2, steps)
        coarse |= steps > 2.5 * np.minimum(np.append(halved[1:], np.inf), np.append(np.inf, halved[:-1]))
        after = np.flatnonzero(coarse) + 1
        ticks, states = np.insert(ticks, after, middles[coarse]), np.insert(states, after, true[coarse], axis=0)
    raise InputError(
        f"The motion after {date_of(begin)} is too long or too rough to tabulate. Use more segments, or export CSV."
    )
