"""Dates on which a chain of conic arcs is cheap, by differential evolution with heavy-tailed shifts.

A member is the times of a timetable's events, and then a crank angle for each leg.
"""

import math

from ...native.algebra import copy
from ...native.library import DATES, kernel
from ...native.records import Integers, Matrix, Record, Vector
from .chain import UNFLYABLE, Chain, chain_cost, keep_velocities

# The random numbers that a trial takes.
DRAWS = 6
_DIFFERENCE_SHARE, _PERIOD_SHARE, _CRANK_SHARE = 0.4, 0.1, 0.1
# A shift's scale is a period, or up to so many decades less.
_DECADES = 3.0
_NO_STAY = 1e-6


class Evolution(Record):
    chain: Chain
    n_events: int
    # As ``longest_waits`` gives them, and for each event its place's period and whether its time is frozen.
    waits: Matrix
    periods: Vector
    frozen: Integers
    trial: Vector


@DATES.entry
def evolve(evolution: Evolution, members: Matrix, costs: Vector, count: int, draws: Matrix, trials: int) -> int:
    """Returns the best member, whose excess velocities are then the chain's."""
    size, trial, best = evolution.n_events + evolution.chain.n_legs, evolution.trial, 0
    for step in range(count + trials):
        member = step % count
        copy(trial, members[member], size)
        if step >= count:
            _vary(evolution, members, count, draws[step - count])
        _settle(evolution, trial)
        cost = chain_cost(evolution.chain, trial[1:], trial[evolution.n_events :])
        if step < count or cost < costs[member]:
            copy(members[member], trial, size)
            costs[member] = cost
            best = member if cost < costs[best] else best
    if chain_cost(evolution.chain, members[best][1:], members[best][evolution.n_events :]) < UNFLYABLE:
        keep_velocities(evolution.chain)
    return best


@kernel
def _vary(evolution: Evolution, members: Matrix, count: int, draws: Vector) -> None:
    """Move a run of events, which is often one stop, or all up to an end of the mission."""
    trial, events, kind = evolution.trial, evolution.n_events, draws[0]
    stops, heavy = evolution.chain.n_legs + 1, math.tan(math.pi * (draws[3] - 0.5))
    stop, reach = int(draws[1] * stops), int((4 * draws[2] - 2) ** 3 * stops / 2)
    first, last = max(2 * min(stop, stop + reach), 1), min(2 * max(stop, stop + reach) + 2, events)
    period = evolution.periods[max(2 * stop, 1)]
    if kind < _DIFFERENCE_SHARE and count > 1:
        one, other = members[int(draws[4] * count)], members[int(draws[5] * count)]
        for event in range(first, last):
            trial[event] += 0.0 if evolution.frozen[event] else draws[3] * (one[event] - other[event])
    elif kind > 1 - _CRANK_SHARE and stop < stops - 1 and evolution.chain.returns[stop]:
        trial[events + stop] += 0.2 * heavy
    else:
        shift = period * heavy * 10 ** (-_DECADES * draws[4])
        if _DIFFERENCE_SHARE < kind < _DIFFERENCE_SHARE + _PERIOD_SHARE:
            shift = period * math.copysign(1 + int(abs(heavy)), heavy)
        # A stay changes if only its end moves.
        stays = first % 2 == 0 and first + 1 < events and evolution.waits[first, first + 1] > _NO_STAY
        for event in range(first + int(stays and draws[5] < 0.5), last):
            trial[event] += 0.0 if evolution.frozen[event] else shift


@kernel
def _settle(evolution: Evolution, times: Vector) -> None:
    """Move each free event as little as the frozen and the earlier ones require. The later ones then have room."""
    waits, frozen = evolution.waits, evolution.frozen
    for event in range(evolution.n_events):
        for other in range(0 if frozen[event] else evolution.n_events):
            if frozen[other] or other < event:
                earliest, latest = times[other] - waits[event, other], times[other] + waits[other, event]
                times[event] = min(max(times[event], earliest), latest)
