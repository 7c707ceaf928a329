"""A trajectory as tables of states, one for each stretch over which it is smooth."""

import datetime
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array, Indices
from ...dynamics.models import TwoBody
from ...dynamics.scales import DAY_S
from ...errors import InputError
from ...flight.trajectory import Trajectory
from ...sky.frames import equator_in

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
    """One for each piece and each stay that moves, in order. ``margin`` ticks are added at both ends of all."""
    clock, sizes = Clock(trajectory, epoch), np.array(TwoBody().state_sizes(trajectory.scales.shown))
    arcs: list[Arc] = []
    for index, pieces in enumerate(trajectory.pieces):
        nodes = clock.ticks(pieces.times)
        if index and nodes[0] - arcs[-1].ticks[-1] < _SHORTEST:
            nodes[0] = arcs[-1].ticks[-1]
        elif index and np.isfinite(trajectory.cartesian_in_stay(index, pieces.times[:1])).all():
            first = _even_ticks(np.array([arcs[-1].ticks[-1], nodes[0]]))[0]
            ticks, states = _tabulate(functools.partial(trajectory.cartesian_in_stay, index), clock, first)
            arcs.append(Arc(ticks, np.ascontiguousarray(states * sizes)))
        lasting = np.flatnonzero(np.diff(nodes) >= _SHORTEST)
        if not len(lasting):
            raise InputError(f"Leg {index + 1} has no segment of a millisecond or more. Export CSV instead.")
        begin, end = nodes[0] - margin * (not index), nodes[-1] + margin * (index == len(trajectory.pieces) - 1)
        tables = _tabulate_leg(trajectory, index, lasting, clock, np.r_[begin, nodes[lasting[:-1] + 1], end])
        arcs += [Arc(ticks, np.ascontiguousarray(states * sizes)) for ticks, states in tables]
    return arcs


def interpolate(times: Array, states: Array, wanted: Array) -> Array:
    """As readers of OEM files do: by the polynomial through the nearest states."""
    size = DEGREE + 1
    rows = np.clip(np.searchsorted(times, wanted) - size // 2, 0, len(times) - size)[:, None] + np.arange(size)
    return np.einsum("wk,wks->ws", _weights(times[rows], wanted), states[rows])


def _weights(known: Array, wanted: Array) -> Array:
    """Lagrange's, of the times on the last axis of ``known``."""
    others = ~np.eye(DEGREE + 1, dtype=bool)
    gaps = np.where(others, known[..., :, None] - known[..., None, :], 1.0).prod(axis=-1)
    offsets = wanted[..., None] - known
    return np.stack([offsets[..., row].prod(axis=-1) for row in others], axis=-1) / gaps


def misses(found: Array, true: Array, tolerance: float, floor: float = 1e-3) -> NDArray[np.bool_]:
    """For each state, whether it is out by more than this share of its distance or of its speed.

    Neither counts as less than ``floor`` times the largest.
    """
    errors, sizes = (np.linalg.norm(values.reshape(-1, 2, 3), axis=2) for values in (found - true, true))
    return np.asarray((errors > tolerance * np.maximum(sizes, floor * sizes.max(axis=0))).any(axis=1))


def in_j2000(arc: Arc, frame: str) -> Arc:
    axes = equator_in(frame)
    assert axes is not None
    return Arc(arc.ticks, (arc.states.reshape(-1, 3) @ axes.T).reshape(-1, 6))


def _even_ticks(edges: Ticks) -> Ticks:
    """The fewest that can be interpolated, with a row for each interval."""
    offsets = np.rint(np.outer(np.diff(edges), np.arange(DEGREE) / DEGREE)).astype(np.int64)
    return np.column_stack([edges[:-1, None] + offsets, edges[1:]])


def _tabulate_leg(
    trajectory: Trajectory, index: int, pieces: Indices, clock: Clock, edges: Ticks
) -> Iterator[tuple[Ticks, Array]]:
    """The fewest states serve for most pieces of a long flight, so all are first tried at once."""

    def states_at(within: Indices, when: Array) -> Array:
        every = np.broadcast_to(within, when.shape).ravel()
        return trajectory.cartesian_within(index, every, when.ravel()).reshape(*when.shape, 6)

    ticks = _even_ticks(edges)
    states, spans = states_at(pieces[:, None], clock.scaled(ticks)), np.diff(edges)[:, None]
    middles = ticks[:, :-1] + np.diff(ticks) // 2
    weights = _weights(((ticks - ticks[:, :1]) / spans)[:, None], (middles - ticks[:, :1]) / spans)
    true = states_at(pieces[:, None], clock.scaled(middles))
    coarse = misses((weights @ states).reshape(-1, 6), true.reshape(-1, 6), _TOLERANCE, floor=0.0)
    served = ~coarse.reshape(len(ticks), -1).any(axis=1) & np.isfinite(states[:, 1:] + true).all(axis=(1, 2))
    for piece, own, table, serves in zip(pieces, ticks, states, np.ravel(served), strict=True):
        yield (own, table) if serves else _tabulate(functools.partial(states_at, piece), clock, own)


def _tabulate(states_at: Callable[[Array], Array], clock: Clock, ticks: Ticks) -> tuple[Ticks, Array]:
    """Steps are halved until interpolation meets the tolerance in each."""
    begin, states = ticks[0], states_at(clock.scaled(ticks))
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
