"""A function of one number, such as an ephemeris, as Chebyshev series that are fitted where they are first needed."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..native.algebra import dot
from ..native.library import kernel
from ..native.records import Matrix, Vector

# A function of one number that heyoka cannot see into. Returns values and slopes.
External = Callable[[float], tuple[Array, Array]]

TERMS = 14
# In scaled units, a cell is halved from this width until its last terms are this small.
_WIDEST, _MOST_HALVINGS, _TAIL = 2.0, 8, 1e-10
_MOST_KEPT = 50_000
_ANGLES = np.pi * (np.arange(TERMS) + 0.5) / TERMS
_FROM_VALUES = np.cos(np.outer(_ANGLES, np.arange(TERMS))) * np.r_[1, np.full(TERMS - 1, 2)] / TERMS


class Cell(NamedTuple):
    begin: float
    end: float
    # A row for each value.
    series: Array


class Cells:
    """Which cell holds an argument does not depend on what was asked before."""

    def __init__(self, external: External) -> None:
        self._external = external
        self._fit = functools.lru_cache(_MOST_KEPT)(self._fit_anew)

    def around(self, argument: float) -> Cell | None:
        """None at a kink, or near the end of what the function covers."""
        for halvings in range(_MOST_HALVINGS + 1 if math.isfinite(argument) else 0):
            width = _WIDEST / 2**halvings
            if cell := self._fit(width * math.floor(argument / width), width):
                return cell
        return None

    def _fit_anew(self, begin: float, width: float) -> Cell | None:
        arguments = begin + 0.5 * width * (1 + np.cos(_ANGLES))
        series = np.transpose([self._external(argument)[0] for argument in arguments.tolist()]) @ _FROM_VALUES
        return Cell(begin, begin + width, series) if np.abs(series[:, -2:]).max() < _TAIL else None


@kernel
def tangent_in_cell(tangent: Vector, size: int, series: Matrix, ends: Vector, argument: float, work: Matrix) -> None:
    """Write the values, then the slopes."""
    values, slopes, rate = work[0], work[1], 2 / (ends[1] - ends[0])
    x = (argument - ends[0]) * rate - 1
    values[0], values[1], slopes[0], slopes[1] = 1.0, x, 0.0, rate
    for i in range(2, TERMS):
        values[i] = 2 * x * values[i - 1] - values[i - 2]
        slopes[i] = 2 * (rate * values[i - 1] + x * slopes[i - 1]) - slopes[i - 2]
    for i in range(size):
        tangent[i], tangent[size + i] = dot(series[i], values, TERMS), dot(series[i], slopes, TERMS)
