"""Whether a file's figures were rounded, and how far that may put a body from where it is.

A figure is taken to be uncertain by half a unit in its last written digit, which is called its *margin* here.
"""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array
from ...dynamics.scales import DAY_S
from .motions import Conics, Track, Tracks

# A margin that moves the body by more than this share of its distance is coarse: 1500 km at 1 AU. So are four decimals
# of an AU and two of a degree. The MPC's and JPL's fixed columns are ten times finer, or more.
COARSE = 1e-5
# Every combination of six figures rounded up or down.
_SIGNS = np.array(list(itertools.product((-1.0, 1.0), repeat=6)))
_DATES_TRIED = 200
_TEN_YEARS = 3652.5
_COLUMNS = 8


def margins(cells: Sequence[Any]) -> Array:
    """Half a unit in the last digit of each number, as it is written."""
    text = np.strings.strip(np.array(cells, dtype=np.dtypes.StringDType()))
    end, powers = np.strings.str_len(text), np.zeros(len(text))
    marks = np.max([np.strings.find(text, mark) for mark in "eEdD"], axis=0)
    for row in np.flatnonzero(marks > 0):
        exponent = text[row][marks[row] + 1 :].replace("\N{MINUS SIGN}", "-")
        if exponent.lstrip("+-").isdecimal():
            end[row], powers[row] = marks[row], float(exponent)
    point = np.strings.find(text, ".")
    decimals = np.where(point < 0, 0, end - point - 1)
    with np.errstate(over="ignore"):
        return 0.5 * 10.0 ** (powers - decimals)


def are_rounded(figures: Array, shares: Array) -> NDArray[np.bool_]:
    """For each row of six figures, whose margins move the body by these ``shares`` of its distance.

    One short figure can be a long one that ends in zeros, and a zero is usually exact. Two short ones are no accident.
    """
    return np.count_nonzero((shares > COARSE) & (figures != 0), axis=1) >= 2


def margins_of_conics(
    elements: Array,
    columns: Mapping[str, Array],
    margins: Mapping[str, Array],
    by_axis: NDArray[np.bool_],
    by_anomaly: NDArray[np.bool_],
    mu: float,
) -> NDArray[np.float32] | None:
    """The rows of :class:`RoundedElements`, or None if no conic is rounded.

    Args:
        elements: the rows of the :class:`Conics`.
        columns: the file's values, in SI units, radians and MJD2000, with NaN for those that it lacks.
        margins: of the columns that it has.
        by_axis: whether each conic's size came from a, and not from q.
        by_anomaly: whether its date of periapsis came from an anomaly at an epoch.
        mu: of the centre.
    """
    q, e, *_, periapsis = elements.T
    margin = defaultdict(lambda: np.zeros(len(q)), margins)
    has_mean = ~np.isnan(columns["mean"]) & (e != 1)
    with np.errstate(all="ignore"):
        size = np.where(by_axis, margin["a"] / np.abs(columns["a"]), margin["q"] / q)
        days_per_radian = np.sqrt(q**3 / mu) / DAY_S
        # By Kepler's third law for the mean anomaly, and by his second for the true one.
        by_mean = margin["mean"] / np.abs(1 - e) ** 1.5
        by_true = margin["true"] * (1 + e) ** 1.5 / (1 + e * np.cos(columns["true"])) ** 2
        days = np.where(by_anomaly, np.where(has_mean, by_mean, by_true) * days_per_radian, margin["tp"])
    phase = np.where(by_anomaly, np.where(has_mean, margin["mean"], margin["true"]), days / days_per_radian)
    anomaly = np.where(has_mean, columns["mean"], columns["true"])
    shape = [size, *(margin[key] for key in ("e", "i", "node", "argp"))]
    figures = np.column_stack([elements[:, :5], np.where(by_anomaly, anomaly, 1.0)])
    rounded = are_rounded(figures, np.column_stack([*shape, phase]))
    # In a file at full precision, the short rows are the parabolas of old comets, of which no more is known.
    if not rounded.all():
        rounded &= e != 1
    if not rounded.any():
        return None
    rows = np.column_stack([*shape, days, np.where(by_anomaly, columns["epoch"] - periapsis, 0.0), by_axis])
    return np.where(rounded[:, None], rows, 0.0).astype(np.float32)


@dataclass(frozen=True, eq=False)
class RoundedElements:
    """The margins of the elements of some conics, a row for each; or of one.

    The columns are the margins of the size (as a share of it), e, i, node, argp and the date of periapsis; then the
    days from periapsis to the epoch of the anomaly; and 1 if the size was given as a, 0 if as q. A row of zeros stands
    for elements that are not rounded.
    """

    rows: NDArray[np.float32]

    @classmethod
    def joined(cls, blocks: list[tuple[int, NDArray[np.float32] | None]]) -> "RoundedElements | None":
        """From each block's length and rows, which may be None."""
        if all(rows is None for _, rows in blocks):
            return None
        filled = [np.zeros((count, _COLUMNS), np.float32) if rows is None else rows for count, rows in blocks]
        return cls(np.concatenate(filled))

    def __getitem__(self, row: int) -> "RoundedElements | None":
        return RoundedElements(self.rows[row].copy()) if self.rows[row].any() else None

    def rounded_rows(self) -> list[int]:
        return np.flatnonzero(self.rows.any(axis=1)).tolist()

    def error(self, conic: Any, span: tuple[float, float] | None) -> float:
        """The most that one body may be off between two MJD2000, in m. The default is ten years from its epoch."""
        size, eccentricity, *others, since_periapsis, by_axis = self.rows.tolist()
        q, e, *_, periapsis = conic.rows
        # Each row of changes moves one figure of the file by its margin.
        changes = np.diag([q * size, eccentricity, *others])
        # The anomaly at the epoch stays as it was given, so a longer period means an earlier periapsis.
        changes[0, 5] = -1.5 * size * since_periapsis
        if by_axis:
            changes[1, 0] = -q * eccentricity / (1 - e)
        elif e != 1:
            changes[1, 5] = -1.5 * eccentricity / (1 - e) * since_periapsis
        epoch = periapsis + since_periapsis
        return _greatest_error(conic, Conics(conic.rows + changes, conic.mu), span or (epoch, epoch + _TEN_YEARS))


@dataclass(frozen=True, eq=False)
class RoundedTable:
    """Six copies of a table, each with one of its columns moved by its margins."""

    moved: Tracks

    def error(self, track: Any, span: tuple[float, float] | None) -> float:
        """The most that the body may be off between two MJD2000, in m. The default is ten years, or the table's."""
        first, last = track.dates[[0, -1]]
        unjudged = dataclasses.replace(track, errors=None)
        return _greatest_error(unjudged, self.moved, span or (first, first + _TEN_YEARS if track.extends else last))


class RoundedTables(tuple[RoundedTable | None, ...]):
    """One for each table of a file."""

    def rounded_rows(self) -> list[int]:
        return [row for row, table in enumerate(self) if table is not None]


def _greatest_error(motion: Conics | Track, moved: Conics | Tracks, span: tuple[float, float]) -> float:
    dates = np.linspace(*span, _DATES_TRIED)[:, None]
    with np.errstate(all="ignore"):
        shifts = np.nan_to_num(moved.states(dates) - motion.states(dates))[..., :3]
    return float(np.linalg.norm(_SIGNS @ shifts, axis=-1).max())
