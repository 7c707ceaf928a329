"""From columns of heliocentric elements, whatever their format, to checked conics."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...dynamics.scales import AU_KM, DAY_S, MU_SUN_KM3_S2
from ...errors import InputError
from .. import conics
from ..centres import CENTRES
from .body import Origin
from .mapping import Listing
from .motions import Conics
from .text import refuse_rows

MU_SUN, AU = MU_SUN_KM3_S2 * 1e9, AU_KM * 1e3
MOST_BODIES = 10_000_000
# From here up, q and the time of perihelion suffer less from rounding than a and the mean anomaly.
_COMET_LIKE = 0.9
_FARTHEST = 1e6 * AU
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Rows(NamedTuple):
    labels: Array
    aliases: list[Array]
    elements: Array
    sizes: Array


def as_text(cells: Sequence[str] | Array) -> Array:
    return np.array(cells, dtype=np.dtypes.StringDType())


def checked_rows(names: list[Array], columns: dict[str, Array], lines: Indices, place: str = "line") -> Rows:
    """``names`` has the labels and then any aliases. Columns are in SI units, radians and MJD2000; NaN is a gap."""

    def refuse(bad: Any, fault: str) -> None:
        refuse_rows(bad, lines, fault, place)

    keys = ("a", "q", "e", "i", "node", "argp", "mean", "true", "epoch", "tp", "gm", "diameter")
    a, q, e, i, node, argp, mean, true, epoch, tp, gm, diameter = (
        columns.get(key, np.full(len(lines), np.nan)) for key in keys
    )
    refuse(names[0] == "", "the name is missing")
    for key in "e", "i", "node", "argp":
        refuse(~np.isfinite(columns[key]), f"{key} is missing")
    refuse(e < 0, "e is negative")
    refuse(np.abs(i) > math.pi * (1 + 1e-9), "i is above 180 deg")
    refuse(np.isnan(a) & np.isnan(q), "a or q is missing")
    with np.errstate(all="ignore"):
        q = np.where(np.isnan(q) | ((e < _COMET_LIKE) & ~np.isnan(a)), a * (1 - e), q)
        refuse(~(q > 0), "these are no orbit, which has q > 0, or a > 0 with e < 1, or a < 0 with e > 1")
        inside = q * (1 + e) < (1 - e) * CENTRES["sun"].radius_km * 1e3
        refuse(
            inside | (q > _FARTHEST), "the orbit is inside the Sun or far beyond its reach; check the unit of a or q"
        )
        since = conics.time_from_mean_anomaly(
            q, e, np.where(e < 1, mean - np.round(mean / math.tau) * math.tau, mean), MU_SUN
        )
        if "true" in columns:
            since = np.where(np.isnan(since), conics.time_from_true_anomaly(q, e, true, MU_SUN), since)
        by_anomaly = epoch - since / DAY_S
    tp = np.where(np.isnan(tp) | ((e < _COMET_LIKE) & ~np.isnan(by_anomaly)), by_anomaly, tp)
    refuse(~np.isfinite(tp), "there is neither a time of perihelion nor an epoch with an anomaly on the orbit")
    return Rows(names[0], names[1:], np.column_stack([q, e, i, node, argp, tp]), np.column_stack([gm, diameter / 2]))


def listing_of(blocks: Iterable[Rows], reading: str) -> Listing:
    kept, count = [], 0
    for block in blocks:
        if (count := count + len(block.labels)) > MOST_BODIES:
            raise InputError(f"has more than {MOST_BODIES:,} bodies, the limit. Split it.")
        kept.append(block)
    if not count:
        raise InputError("has a header but no bodies. Download it again.")
    labels, aliases, elements, sizes = zip(*kept, strict=True)
    return Listing(
        Origin(reading, "sun", MU_SUN),
        np.concatenate(labels),
        [np.concatenate(alias) for alias in zip(*aliases, strict=True)],
        Conics(np.concatenate(elements), MU_SUN),
        np.concatenate(sizes),
    )


def calendar_dates(year: Array, month: Array, day: Array) -> Array:
    """MJD2000, or NaN for no date. As at JPL and the MPC, the calendar is Julian before 15 October 1582."""
    gregorian = year * 10_000 + month * 100 + day >= 15821015
    leap = (year % 4 == 0) & (~gregorian | (year % 100 != 0) | (year % 400 == 0))
    is_month = (month >= 1) & (month <= 12)
    length = _MONTH_DAYS[np.where(is_month, month - 1, 0).astype(int)] + (leap & (month == 2))
    # Years that start in March end with their leap day.
    years, months = year - (month < 3), (month + 9) % 12
    days = 365 * years + years // 4 + (153 * months + 2) // 5 + np.where(gregorian, years // 400 - years // 100, -2)
    return np.where(is_month & (day >= 1) & (day < length + 1), days - 730426 + day, np.nan)
