"""The mass at departure as a function of C3, both scaled, and of the declination."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array

# Beyond its last declination a mass levels off, within this share of the last row's width.
_LEVELLING = 0.1


@dataclass(frozen=True)
class Launcher:
    """A table, joined by a monotone cubic so that its slope is continuous; or, with no ``c3``, a polynomial.

    Each of a table's values may be a row, for several curves at once.
    """

    c3: tuple[float, ...]
    values: tuple[Any, ...]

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
        return np.atleast_1d(mass(within) + rate * (c3 - within)), np.atleast_1d(rate)


@dataclass(frozen=True)
class LauncherByDeclination:
    """The mass is ``curves(c3) @ weights(sine of the declination)``: a monotone cubic along both."""

    c3: tuple[float, ...]
    sines: tuple[float, ...]
    # A row of masses for each C3.
    values: tuple[tuple[float, ...], ...]

    @functools.cached_property
    def curves(self) -> Launcher:
        """The mass at each of ``sines``, then its slope along them."""
        from scipy.interpolate import PchipInterpolator

        slopes = PchipInterpolator(self.sines, self.values, axis=1)(self.sines, 1)
        return Launcher(self.c3, tuple(map(tuple, np.hstack([self.values, slopes]).tolist())))

    @functools.cached_property
    def _basis(self) -> Any:
        from scipy.interpolate import CubicHermiteSpline

        return CubicHermiteSpline(self.sines, *np.split(np.eye(2 * len(self.sines)), 2))

    def weights(self, sine: float) -> tuple[Array, Array]:
        """They level off beyond the ends, since a table may end in a cliff that would soon lead below zero."""
        sines = self.sines
        within = min(max(sine, sines[0]), sines[-1])
        reach = _LEVELLING * (sines[1] - sines[0] if sine < within else sines[-1] - sines[-2])
        beyond, slopes = np.tanh((sine - within) / reach), self._basis(within, 1)
        return self._basis(within) + slopes * reach * beyond, slopes * (1 - beyond**2)
