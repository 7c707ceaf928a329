"""Segments flown with SciPy's DOP853, which starts anew at each edge of a shadow."""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from .reference import Rates, Reference

_MOST_STEPS = 100_000
# Only the search for a grazing pass's deepest point stops this early, in scaled time.
_TURNING_TOLERANCE = 1e-9


class Pilot:
    """It begins each segment with the step that served the last, so that a short one takes a single step."""

    def __init__(self, reference: Reference) -> None:
        self._reference, self._coast = reference, reference.rates(None)
        self._step, self._steps_left = math.inf, 0

    def fly(self, state: Array, rates: Rates, begin: float, end: float) -> Array:
        """NaN if the segment cannot be flown."""
        if not (np.isfinite(state).all() and math.isfinite(end - begin)):
            return state * np.nan
        self._steps_left = _MOST_STEPS
        try:
            lit = self._reference.shadow is None or self._reference.clearance(begin, state)[0] >= 0
            while begin != end:
                begin, state = self._to_edge(state, rates if lit else self._coast, begin, end, 1.0 if lit else -1.0)
                lit = not lit
        except (ArithmeticError, ValueError):
            return state * np.nan
        return state

    def gap(self, start: Array, claimed: Array, rates: Rates, begin: float, end: float, ignored: int = 0) -> float:
        """How far a segment ends from its claimed end. That is relative to the state's size if this is above 1.

        ``ignored`` is how many of the last states do not count.
        """
        ends = claimed, self.fly(start, rates, begin, end)
        wanted, flown = (self._reference.comparable(state)[: -ignored or None] for state in ends)
        return float(np.abs(flown - wanted).max() / max(1.0, np.abs(wanted).max()))

    def _to_edge(self, state: Array, rates: Rates, begin: float, end: float, side: float) -> tuple[float, Array]:
        """The time and state at the next edge of the shadow, or else at the end. ``side`` is 1 in sunlight."""
        from scipy.integrate import DOP853

        first = min(self._step, abs(end - begin)) if self._step < math.inf else None
        solver = DOP853(rates, begin, state, end, rtol=1e-13, atol=1e-14, first_step=first)
        watched, heading = self._reference.shadow is not None, side * solver.direction
        closing = watched and heading * self._reference.clearance(begin, state)[1] < 0
        while solver.status == "running":
            solver.step()
            self._steps_left -= 1
            if solver.status == "failed" or self._steps_left < 0:
                raise ArithmeticError
            self._step = solver.h_abs
            if watched:
                distance, rate = self._reference.clearance(solver.t, solver.y)
                turned, closing = closing and heading * rate >= 0, heading * rate < 0
                if (side * distance < 0 or turned) and (edge := self._edge(solver, side)) is not None:
                    return edge
        return end, solver.y

    def _edge(self, solver: Any, side: float) -> tuple[float, Array] | None:
        """The first within the last step, which may hold the whole of a brief eclipse."""
        from scipy.optimize import brentq, minimize_scalar

        path, inside, outside = solver.dense_output(), solver.t_old, solver.t

        def margin(time: float) -> float:
            return side * self._reference.clearance(time, path(time))[0]

        def least(sign: float) -> float:
            bounds, options = sorted([0.0, outside - inside]), {"xatol": _TURNING_TOLERANCE}
            return inside + minimize_scalar(lambda t: sign * margin(inside + t), bounds=bounds, options=options).x

        if margin(outside) >= 0 and margin(outside := least(1.0)) >= 0:
            return None
        # A step that begins on one edge must find the other.
        if margin(inside) < _TURNING_TOLERANCE and margin(inside := least(-1.0)) <= 0:
            return inside, path(inside)
        time = brentq(margin, inside, outside, xtol=1e-15)
        return time, path(time)
