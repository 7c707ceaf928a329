"""How the bodies of a file move. States are in SI units and ECLIPJ2000, and dates are MJD2000."""

import functools
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...dynamics.scales import DAY_S
from ...errors import InputError
from .. import conics

# Rounding in a date must not put it outside a table.
_SLACK_DAYS = 1e-6
# A cubic's error goes as the fourth power of the step.
_GAIN_OF_HALF_THE_STEP = 16


@dataclass(frozen=True, eq=False)
class Conics:
    """Rows of q, e, i, node, argp and the date of periapsis; or one such row."""

    rows: Array
    mu: float

    def __getitem__(self, row: int) -> "Conics":
        return Conics(self.rows[row].copy(), self.mu)

    def states(self, mjd2000: Array) -> Array:
        q, e, i, node, argp, periapsis = self.rows.T
        return conics.states(q, e, i, node, argp, (mjd2000 - periapsis) * DAY_S, self.mu)


@dataclass(frozen=True, eq=False)
class Track:
    """One body's states at rising dates. From each it follows the conic, plus the cubic that leads to the next.

    If it ``extends``, it follows the first and last conics beyond its dates.
    """

    dates: Array
    rows: Array
    mu: float
    extends: bool

    def states(self, mjd2000: Array) -> Array:
        first, last = self.dates[[0, -1]]
        if not self.extends and np.any((mjd2000 < first - _SLACK_DAYS) | (mjd2000 > last + _SLACK_DAYS)):
            raise InputError(f"the table covers MJD2000 {first:g} to {last:g}. Ask Horizons for a longer one")
        row = np.maximum(np.searchsorted(self.dates, mjd2000, "right") - 1, 0)
        seconds = (mjd2000 - self.dates[row]) * DAY_S
        step, miss = (part[row] for part in self._misses)
        s, dr, dv = np.clip(seconds[..., None] / step, 0, 1), miss[..., :3], miss[..., 3:]
        position = s * s * ((3 - 2 * s) * dr + (s - 1) * step * dv)
        velocity = s * (6 * (1 - s) * dr / step + (3 * s - 2) * dv)
        return self._coasted(row, seconds) + np.concatenate([position, velocity], axis=-1)

    def worst_error(self) -> tuple[float, float]:
        """A date and the error there, as a share of the distance, judged by leaving out every other row."""
        if len(self.dates) == 2:  # Nothing to leave out, so the whole of the cubic is in doubt.
            dates, wanted, miss = self.dates[1:], self.rows[1:], self._misses[1][:1]
        else:
            kept = np.union1d(np.arange(0, len(self.dates), 2), [len(self.dates) - 1])
            dates, wanted = self.dates, self.rows
            miss = Track(dates[kept], wanted[kept], self.mu, True).states(dates) - wanted
        shares = np.linalg.norm(miss[:, :3], axis=1) / np.linalg.norm(wanted[:, :3], axis=1) / _GAIN_OF_HALF_THE_STEP
        return float(dates[shares.argmax()]), float(shares.max())

    @functools.cached_property
    def _elements(self) -> Array:
        return np.array(conics.elements(self.rows, self.mu))

    def _coasted(self, row: Indices, seconds: Array) -> Array:
        q, e, i, node, argp, since = self._elements[:, row]
        return conics.states(q, e, i, node, argp, since + seconds, self.mu)

    @functools.cached_property
    def _misses(self) -> tuple[Array, Array]:
        """The seconds to the next row, and by how much the conic misses it. The last row misses nothing."""
        steps = np.diff(self.dates) * DAY_S
        misses = np.subtract(self.rows[1:], self._coasted(np.arange(len(steps)), steps))
        return np.append(steps, 1.0)[:, None], np.vstack([misses, np.zeros(6)])


class Tracks(tuple[Track, ...]):
    def states(self, mjd2000: Array) -> Array:
        dates = np.broadcast_arrays(mjd2000, np.empty(len(self)))[0]
        return np.stack([track.states(dates[..., row]) for row, track in enumerate(self)], axis=-2)
