"""A guess between two elliptic orbits: their elements blended, over a chosen number of revolutions."""

import numpy as np

from ...arrays import Array
from ...dynamics.models import Equinoctial, Model

_ELEMENTS = Equinoctial()
_TURN = 2 * np.pi
# Where along the leg the phase that a blend sweeps is summed.
_SAMPLES = np.linspace(0.0, 1.0, 33)
_BULGE = 4 * _SAMPLES * (1 - _SAMPLES)
# At pi the chord of speeds passes through zero, which is an escape.
_WIDEST_CHORD = 2.4


class Spiral:
    """``counted`` if the ends' longitudes fix the revolutions, and with them the orbit's size.

    Otherwise an engine turns the plane far out, where that is cheap. In Edelbaum's transfer the orbital speed runs
    along the chord between the ends' speeds, laid pi / 2 times the plane change apart.
    """

    def __init__(self, model: Model, first: Array, last: Array, counted: bool, engine: bool) -> None:
        self._model, self._counted = model, counted
        ends = np.array([first[:6], last[:6]]).T
        self._axes = np.eye(3)
        if model.longitude is None:
            # About the mean orbit normal, so that retrograde orbits are no special case.
            normals = np.cross(ends[:3].T, ends[3:].T)
            self._axes = _axes_about((normals / np.linalg.norm(normals, axis=1, keepdims=True)).sum(axis=0))
            ends = np.array(_ELEMENTS.from_cartesian(np, [*self._axes @ ends[:3], *self._axes @ ends[3:]]))
        p, f, g, h, k, longitude = ends
        self._shape = ends[1:5]
        apart = min(np.pi / 2 * _plane_change(h, k), _WIDEST_CHORD) if engine and not counted else 0.0
        self._chord = np.sqrt((1 - f * f - g * g) / p) * np.exp([0, 1j * apart])
        self._phases = _mean_longitude(longitude, f, g)
        self.exists = bool(np.isfinite(self._phases).all() and np.isfinite(self._chord).all())
        self._blend = self._speed(_SAMPLES)
        self.mean_motion = float(np.trapezoid(self._blend**3, _SAMPLES))

    def _speed(self, fractions: Array) -> Array:
        return np.abs(np.interp(fractions, [0, 1], self._chord))

    def sweep(self, tof: float, extra_turns: int) -> float:
        """The mean longitude to gain: what a steady spiral would, rounded to the ends' phases, plus whole turns."""
        gain = float(self._phases[1] - self._phases[0])
        if self._counted:
            return gain
        gain %= _TURN
        return gain + _TURN * max(round((self.mean_motion * tof - gain) / _TURN) + extra_turns, 0)

    def states(self, fractions: Array, tof: float, sweep: float, bend: Array) -> Array:
        """At these fractions of the flight. The orbit swells or shrinks midway to sweep the given phase.

        ``bend`` leads (f, g, h, k) off the straight line, in units of the whole change of eccentricity or plane.
        """
        swell = 0.0
        for _ in range(5):
            motion = self._blend**3 * np.exp(3 * swell * _BULGE)
            swell += np.log(max(sweep, 0.1) / (tof * motion.mean())) * motion.sum() / (3 * motion @ _BULGE)
            swell = min(max(swell, -1.0), 1.0)
        swept = np.append(0.0, np.cumsum(motion[1:] + motion[:-1]))
        phase = self._phases[0] + sweep * np.interp(fractions, _SAMPLES, swept / swept[-1])
        speed = self._speed(fractions) * np.exp(4 * swell * fractions * (1 - fractions))
        change = np.diff(self._shape)
        reach = (np.linalg.norm(change.reshape(2, 2), axis=1) + 0.05).repeat(2)[:, None]
        f, g, h, k = self._shape[:, :1] + change * fractions + reach * bend
        f, g = np.array([f, g]) / np.maximum(np.hypot(f, g) / max(0.9, *np.hypot(*self._shape[:2])), 1.0)
        elements = [(1 - f * f - g * g) / speed**2, f, g, h, k, _true_longitude(phase, f, g)]
        if self._model.longitude is not None:
            return np.transpose(elements)
        return (np.transpose(_ELEMENTS.to_cartesian(np, elements)).reshape(-1, 2, 3) @ self._axes).reshape(-1, 6)


def _plane_change(h: Array, k: Array) -> float:
    poles = np.array([2 * k, -2 * h, 1 - h * h - k * k]) / (1 + h * h + k * k)
    return float(np.arccos(np.clip(poles[:, 0] @ poles[:, 1], -1.0, 1.0)))


def _axes_about(pole: Array) -> Array:
    pole = pole / np.linalg.norm(pole)
    first = np.eye(3)[np.abs(pole).argmin()]
    first = first - pole * (first @ pole)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(pole, first), pole])


def _mean_longitude(true: Array, f: Array, g: Array) -> Array:
    half = 1 / (1 + np.sqrt(1 - f * f - g * g))
    sin, cos = np.sin(true), np.cos(true)
    eccentric = true - 2 * np.arctan2(half * (f * sin - g * cos), 1 + half * (f * cos + g * sin))
    return eccentric - f * np.sin(eccentric) + g * np.cos(eccentric)


def _true_longitude(mean: Array, f: Array, g: Array) -> Array:
    eccentric = mean + 0.85 * np.hypot(f, g) * np.sign(f * np.sin(mean) - g * np.cos(mean))
    for _ in range(7):
        sin, cos = np.sin(eccentric), np.cos(eccentric)
        along, across = f * cos + g * sin, f * sin - g * cos
        eccentric = eccentric - (eccentric - across - mean) / (1 - along)
    half = 1 / (1 + np.sqrt(1 - f * f - g * g))
    return eccentric + 2 * np.arctan2(half * across, 1 - half * along)
