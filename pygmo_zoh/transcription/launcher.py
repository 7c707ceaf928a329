"""The mass at departure as a function of C3, both scaled."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Launcher:
    """A table, joined by a monotone cubic so that its slope is continuous; or, with no ``c3``, a polynomial."""

    c3: tuple[float, ...]
    values: tuple[float, ...]

    @functools.cached_property
    def _curves(self) -> tuple[Any, Any]:
        if not self.c3:
            polynomial = np.polynomial.Polynomial(self.values)
            return polynomial, polynomial.deriv()
        from scipy.interpolate import PchipInterpolator

        table = PchipInterpolator(self.c3, self.values)
        return table, table.derivative()

    def __call__(self, c3: float) -> tuple[Array, Array]:
        """Beyond a table it goes straight on, so that a solver outside the bounds is led back."""
        mass, slope = self._curves
        within = min(max(c3, self.c3[0]), self.c3[-1]) if self.c3 else c3
        rate = slope(within)
        return np.array([mass(within) + rate * (c3 - within)]), np.array([rate])
