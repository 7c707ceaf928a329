"""How the bodies of a file move. States are in SI units and ECLIPJ2000, and dates are MJD2000."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Indices
from ...dynamics.scales import DAY_S
from ...errors import InputError
from .. import conics
from ..dates import iso_date

# Rounding in a date must not put it outside a table.
_SLACK_DAYS = 1e-6
# A cubic's error goes as the fourth power of the step.
_GAIN_OF_HALF_THE_STEP = 16
# But only as the step itself where the path bends sharply.
_GAIN_AT_A_KINK = 2
# A pull this many times that of the steps on both sides comes and goes between two rows.
_ABRUPT = 4
# Between two rows of a table, as a share of the distance from the centre: 15,000 km at 1 AU.
MOST_ERROR = 1e-4


class CoarseRowsError(InputError):
    """A date lies between rows of a table that are too far apart to tell the path there."""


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

    If it ``extends``, it follows the first and last conics beyond its dates. ``errors`` has the estimated error from
    each row to the next, as a share of the distance, and dates at which that is too large are refused.
    """

    dates: Array
    rows: Array
    mu: float
    extends: bool
    name: str = ""
    errors: Array | None = None

    def judged(self, name: str) -> "Track":
        """The same track, which knows where it cannot be trusted. One that can be trusted nowhere is refused."""
        errors = np.nan_to_num(self._estimated_errors(), nan=1.0)
        if (errors <= MOST_ERROR).all():
            return self
        track = dataclasses.replace(self, name=name, errors=errors)
        if (errors > MOST_ERROR).all():
            track.check_span(self.dates[0], self.dates[-1])
        return track

    def check_span(self, first: Array | float, last: Array | float) -> None:
        """Refuse dates from ``first`` to ``last`` if any lies between rows that are too far apart."""
        if self.errors is None:
            return
        coarse = np.flatnonzero(self.errors > MOST_ERROR)
        starts, ends = self.dates[coarse], self.dates[coarse + 1]
        # The table is exact at its rows, so a span may touch a coarse step.
        next_step = np.searchsorted(ends - _SLACK_DAYS, first, "right")
        reaches = np.append(starts + _SLACK_DAYS, np.inf)[next_step] < last
        if not np.any(reaches):
            return
        # Name the whole run of coarse steps, so that keeping clear of those dates is enough.
        runs = np.cumsum(np.diff(coarse, prepend=coarse[0]) > 1)
        run = runs == runs[np.extract(reaches, next_step)[0]]
        raise CoarseRowsError(
            f"the rows of {self.name} are too far apart from {iso_date(starts[run][0])} to {iso_date(ends[run][-1])}: "
            f"the path between them is uncertain by {self.errors[coarse[run]].max():.1e} of the distance, and the "
            f"limit is {MOST_ERROR:.0e}. Ask Horizons for a shorter step."
        )

    def states(self, mjd2000: Array) -> Array:
        first, last = self.dates[[0, -1]]
        if not self.extends and np.any((mjd2000 < first - _SLACK_DAYS) | (mjd2000 > last + _SLACK_DAYS)):
            raise InputError(f"the table covers MJD2000 {first:g} to {last:g}. Ask Horizons for a longer one")
        self.check_span(mjd2000, mjd2000)
        row = np.maximum(np.searchsorted(self.dates, mjd2000, "right") - 1, 0)
        seconds = (mjd2000 - self.dates[row]) * DAY_S
        step, miss = (part[row] for part in self._misses)
        s, dr, dv = np.clip(seconds[..., None] / step, 0, 1), miss[..., :3], miss[..., 3:]
        position = s * s * ((3 - 2 * s) * dr + (s - 1) * step * dv)
        velocity = s * (6 * (1 - s) * dr / step + (3 * s - 2) * dv)
        return self._coasted(row, seconds) + np.concatenate([position, velocity], axis=-1)

    def _estimated_errors(self) -> Array:
        """For each step from one row to the next, as a share of the distance from the centre."""
        distances = np.linalg.norm(self.rows[:, :3], axis=1)
        if len(self.dates) <= 2:  # Nothing to leave out, so the whole of the cubic is in doubt.
            return np.linalg.norm(self._misses[1][:-1, :3], axis=1) / distances[1:] / _GAIN_OF_HALF_THE_STEP
        return np.maximum(self._errors_of_rows_left_out(distances), self._errors_of_kicks() / distances[1:])

    def _errors_of_kicks(self) -> Array:
        """In m, for each step in which the velocity leaves the conic far faster than in the steps beside it.

        A cubic spreads such a kick over the whole step, and leaving out a row may not show that.
        """
        seconds = np.diff(self.dates) * DAY_S
        accelerations = np.linalg.norm(self._misses[1][:-1, 3:], axis=1) / seconds
        padded = np.pad(accelerations, 1)
        kicks = np.maximum(accelerations - _ABRUPT * np.maximum(padded[:-2], padded[2:]), 0) * seconds
        return kicks * seconds / 8

    def _errors_of_rows_left_out(self, distances: Array) -> Array:
        """For each step, as a share of the distance, from how well the track finds a row without it.

        A row judges the steps on both its sides, so each step has two estimates, and takes the larger. But where that
        is far above the other, it is the neighbouring step's doing, as at a close approach to a planet.
        """
        misses = np.empty(len(self.dates))
        for parity in 0, 1:
            left_out = np.arange(1 + parity, len(self.dates) - 1, 2)
            kept = np.setdiff1d(np.arange(len(self.dates)), left_out)
            found = Track(self.dates[kept], self.rows[kept], self.mu, True).states(self.dates[left_out])
            misses[left_out] = np.linalg.norm(found[:, :3] - self.rows[left_out, :3], axis=1)
        shares = misses[1:-1] / distances[1:-1] / _GAIN_OF_HALF_THE_STEP
        # The miss goes as the square of the product of the two steps, which need not be equal.
        steps = np.diff(self.dates)
        unevenness = (steps[1:] / steps[:-1]) ** 2
        by_first_row = np.append(np.nan, shares * unevenness)
        by_last_row = np.append(shares / unevenness, np.nan)
        smaller, larger = np.fmin(by_first_row, by_last_row), np.fmax(by_first_row, by_last_row)
        return np.minimum(larger, smaller * _GAIN_OF_HALF_THE_STEP / _GAIN_AT_A_KINK)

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
