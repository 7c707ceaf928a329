"""Where a moving end is. Each kind gives, at a scaled time, a scaled state and its rate of change."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..dynamics.models import Model, TwoBody
from ..dynamics.scales import DAY_S, Units
from ..dynamics.system import Dynamics
from ..propagation.compiled import Accuracy
from ..propagation.sweeps import fly_segments, rates_at
from .frames import tilted
from .naif import in_naif_spelling
from .spice import KERNELS

_ORBIT_ACCURACY = Accuracy(max_steps=100_000)


class Ephemeris:
    @property
    def model(self) -> Model:
        """Whose coordinates the state is in."""
        return TwoBody()

    def at(self, time: float) -> tuple[Array, Array]:
        """May raise anything, outside the times it covers."""
        raise NotImplementedError

    def __call__(self, time: float) -> tuple[Array, Array]:
        try:
            if math.isfinite(time):
                return self.at(time)
        except Exception:  # A point that cannot be flown never raises, and a user's planet can raise anything.
            pass
        unknown = np.full(len(self.model.states), np.nan)
        return unknown, unknown


@dataclass(frozen=True)
class Orbit(Ephemeris):
    """Unpowered motion through a state. With a period, it is never flown for more than half of one."""

    dynamics: Dynamics
    state: tuple[float, ...]
    time: float
    period: float | None

    @property
    def model(self) -> Model:
        return self.dynamics.model

    def at(self, time: float) -> tuple[Array, Array]:
        flow, width = self.dynamics.flow, len(self.state)
        turns = round((time - self.time) / self.period) if self.period else 0
        end = time - turns * (self.period or 0.0)
        first, idle = np.ones((1, flow.equations.n_states)), np.zeros((1, flow.equations.n_inputs))
        first[0, :width] = self.state
        state = fly_segments(flow, _ORBIT_ACCURACY, first, idle, np.array([[self.time, end]]))
        rate = rates_at(flow, state, idle, np.array([end]))
        if self.model.longitude is not None:
            state[0, self.model.longitude] += 2 * math.pi * turns
        return state[0, :width], rate[0, :width]


@dataclass(frozen=True, eq=False)
class Dated(Ephemeris):
    """A body known by date. ``epoch`` is the MJD2000 of time zero, and ``units`` the scaled ones in km and s."""

    epoch: float
    units: Units

    def locate(self, mjd2000: float) -> Array:
        """Position and velocity in km and km/s."""
        raise NotImplementedError

    def acceleration(self, mjd2000: float) -> Array | None:
        """In km/s^2, if the body knows it."""
        return None

    @functools.cached_property
    def _sizes(self) -> Array:
        return np.array(TwoBody().state_sizes(self.units))

    def date_at(self, time: float) -> float:
        """The MJD2000 of a scaled time."""
        return self.epoch + time * self.units.time / DAY_S

    def at(self, time: float) -> tuple[Array, Array]:
        date = self.date_at(time)
        state, own = self.locate(date) / self._sizes, self.acceleration(date)
        # Otherwise the paper's surrogate: the central body's pull.
        acceleration = state[:3] * -((state[:3] @ state[:3]) ** -1.5) if own is None else own / self.units.acceleration
        return state, np.concatenate([state[3:], acceleration])


@dataclass(frozen=True, eq=False)
class Planet(Dated):
    """A pykep planet, with the SPICE kernels that it may need, turned about the x axis into the problem's frame."""

    planet: Any
    kernels: tuple[str, ...] = ()
    tilt: float = 0.0

    @functools.cached_property
    def _to_frame(self) -> Array:
        """Also from metres to km."""
        return 1e-3 * tilted(np.eye(3), self.tilt)

    def locate(self, mjd2000: float) -> Array:
        state = KERNELS.read(self.kernels, lambda: self.planet.eph(mjd2000))
        return (np.asarray(state, dtype=float) @ self._to_frame).ravel()

    @functools.cached_property
    def _accelerates(self) -> bool:
        """pykep makes up an acceleration for the others, from a central body's mu that may be -1."""
        return callable(getattr(self.planet._py_extract(), "acc", None))

    def acceleration(self, mjd2000: float) -> Array | None:
        if not self._accelerates:
            return None
        return np.asarray(KERNELS.read(self.kernels, lambda: self.planet.acc(mjd2000))) @ self._to_frame


@dataclass(frozen=True, eq=False)
class SpiceBody(Dated):
    """A body of SPICE's kernels. ``is_planet`` says that it came as a pykep planet, which changes the advice on it."""

    name: str
    centre: str
    frame: str
    kernels: tuple[str, ...]
    is_planet: bool = False

    def locate(self, mjd2000: float) -> Array:
        import spiceypy

        seconds = (mjd2000 - 0.5) * DAY_S
        query = in_naif_spelling(self.name), seconds, self.frame, "NONE", in_naif_spelling(self.centre)
        return KERNELS.read(self.kernels, lambda: spiceypy.spkezr(*query))[0]


@dataclass(frozen=True, eq=False)
class Tabulated(Dated):
    """Rows of MJD2000, position and velocity, joined by quintic splines."""

    rows: Array

    @functools.cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(self.rows[:, 0], self.rows[:, 1:], k=min(5, len(self.rows) - 1))

    def locate(self, mjd2000: float) -> Array:
        if not self.rows[0, 0] - 1e-6 <= mjd2000 <= self.rows[-1, 0] + 1e-6:
            raise ValueError(f"the table covers MJD2000 {self.rows[0, 0]:g} to {self.rows[-1, 0]:g}")
        return self._spline(mjd2000)

    def slope_misses(self) -> Array:
        """At each row, how far the slope of the interpolated position is from the velocity, in km/s."""
        return np.linalg.norm(self._spline(self.rows[:, 0], 1)[:, :3] / DAY_S - self.rows[:, 4:], axis=1)

    def at(self, time: float) -> tuple[Array, Array]:
        """The rate is the spline's own: between rows far apart, that of the position is not quite the velocity."""
        days = self.units.time / DAY_S
        date = self.epoch + time * days
        return self.locate(date) / self._sizes, self._spline(date, 1) * days / self._sizes
