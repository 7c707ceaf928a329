"""An arc as Chebyshev series over equal intervals, which is what every reader of SPK files knows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ...arrays import Array
from .arcs import DEGREE, Arc, interpolate, misses

_DEGREE = 15
# On top of the arc's own, as a share of the distance and of the speed.
_TOLERANCE = 3e-10
# A stretch that needs more intervals is halved, so that one close pass does not set the step of a long arc.
_MOST_INTERVALS = 64
# In seconds. Skyfield chooses a series by a Julian date in one float, which may be 20 microseconds out.
_OVERLAP = 1e-4
_SHORTEST = 1e-3

_NODES, _CHECKS = chebyshev.chebpts1(_DEGREE + 1), chebyshev.chebpts2(2 * _DEGREE + 3)
_AT_NODES, _AT_CHECKS = chebyshev.chebvander(_NODES, _DEGREE), chebyshev.chebvander(_CHECKS, _DEGREE)


@dataclass(frozen=True, eq=False)
class Series:
    """Serves from ``first`` to ``last``, in seconds since J2000. Its intervals start a little before that."""

    first: float
    last: float
    start: float
    step: float
    # By interval, component of the state, and order.
    coefficients: Array


def series_of(arc: Arc) -> Iterator[Series]:
    return _covering(arc, float(arc.seconds[0]), float(arc.seconds[-1]))


def _covering(arc: Arc, first: float, last: float) -> Iterator[Series]:
    overlap, count = min(_OVERLAP, (last - first) / 20), 1
    start, times = first - overlap, (arc.ticks - arc.ticks[0]) / 1e6
    whole, rest = divmod(int(arc.ticks[0]), 10**6)
    lead = (start - whole) - rest / 1e6
    if len(times) == DEGREE + 1:
        # The arc is one polynomial, which a series of its degree repeats exactly.
        step = last + overlap - start
        basis = chebyshev.chebvander(2 * (times - lead) / step - 1, DEGREE)
        yield Series(first, last, start, step, np.linalg.solve(basis, arc.states).T[None].astype(float))
        return
    while count <= _MOST_INTERVALS:
        step = (last + overlap - start) / count
        wanted = lead + step * (np.arange(count)[:, None] + (np.append(_NODES, _CHECKS) + 1) / 2)
        states = interpolate(times, arc.states, wanted.ravel()).reshape(count, -1, 6)
        coefficients = np.linalg.solve(_AT_NODES, states[:, : len(_NODES)])
        found = _AT_CHECKS @ coefficients
        if step <= _SHORTEST or not misses(found, states[:, len(_NODES) :], _TOLERANCE).any():
            yield Series(first, last, start, step, coefficients.transpose(0, 2, 1).astype(float))
            return
        count *= 2
    middle = (first + last) / 2
    yield from _covering(arc, first, middle)
    yield from _covering(arc, middle, last)
