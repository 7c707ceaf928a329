"""From columns of heliocentric elements, whatever their format, to checked conics."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array, Indices
from ...dynamics.scales import AU_KM, DAY_S, MU_SUN_KM3_S2
from ...errors import InputError
from .. import conics
from ..centres import CENTRES
from .body import Origin
from .date_columns import PLAUSIBLE_YEARS, are_implausible
from .mapping import Listing
from .motions import Conics
from .rounding import RoundedElements, margins_of_conics
from .text import refuse_rows

MU_SUN, AU = MU_SUN_KM3_S2 * 1e9, AU_KM * 1e3
MOST_BODIES = 10_000_000
# From here up, q and the time of perihelion suffer less from rounding than a and the mean anomaly.
_COMET_LIKE = 0.9
_FARTHEST = 1e6 * AU


class Rows(NamedTuple):
    """A block of a file's bodies. ``margins`` has the rows of :class:`RoundedElements`, if any body needs one."""

    labels: Array
    aliases: list[Array]
    elements: Array
    sizes: Array
    margins: NDArray[np.float32] | None = None
    doubts: tuple[str, ...] = ()


def as_text(cells: Sequence[str] | Array) -> Array:
    return np.array(cells, dtype=np.dtypes.StringDType())


def checked_rows(
    names: list[Array],
    columns: dict[str, Array],
    lines: Indices,
    place: str = "line",
    margins: dict[str, Array] | None = None,
) -> Rows:
    """The conics of a block of rows, or a refusal that names the rows at fault.

    Args:
        names: the labels, and then any aliases.
        columns: in SI units, radians and MJD2000. NaN is a gap.
        lines: where each row is in its file.
        place: the word for that.
        margins: half a unit in the last digit of each value, unless the values are exact or as full as they come.
    """

    def refuse(bad: Any, fault: str) -> None:
        refuse_rows(bad, lines, fault, place)

    given = defaultdict(lambda: np.full(len(lines), np.nan), columns)
    a, e, mean, epoch = (given[key] for key in ("a", "e", "mean", "epoch"))
    refuse(names[0] == "", "the name is missing")
    for key in "e", "i", "node", "argp":
        refuse(~np.isfinite(given[key]), f"{key} is missing")
    refuse(e < 0, "e is negative")
    refuse(np.abs(given["i"]) > math.pi * (1 + 1e-9), "i is above 180 deg")
    refuse(are_implausible(epoch), f"the epoch is not in {PLAUSIBLE_YEARS}")
    with np.errstate(all="ignore"):
        # A header in one case does not tell q from the aphelion distance Q, but that is the larger, and beyond a.
        q = np.fmin(given["q"], given["other_apsis"])
        refuse(np.isnan(a) & np.isnan(q), "a or q is missing")
        by_axis = np.isnan(q) | ((e < _COMET_LIKE) & ~np.isnan(a)) | ((q > a) & (a > 0) & (e < 1))
        q = np.where(by_axis, a * (1 - e), q)
        refuse(~(q > 0), "these are no orbit, which has q > 0, or a > 0 with e < 1, or a < 0 with e > 1")
        inside = q * (1 + e) < (1 - e) * CENTRES["sun"].radius_km * 1e3
        refuse(
            inside | (q > _FARTHEST), "the orbit is inside the Sun or far beyond its reach; check the unit of a or q"
        )
        since = conics.time_from_mean_anomaly(
            q, e, np.where(e < 1, mean - np.round(mean / math.tau) * math.tau, mean), MU_SUN
        )
        if "true" in columns:
            since = np.where(np.isnan(since), conics.time_from_true_anomaly(q, e, given["true"], MU_SUN), since)
        # The nearest perihelion of a distant body can be thousands of years away.
        half_period = np.where(e < 1, conics.time_from_mean_anomaly(q, e, math.pi, MU_SUN) / DAY_S, 0.0)
    refuse(are_implausible(given["tp"], half_period), f"the time of perihelion is not in {PLAUSIBLE_YEARS}")
    from_anomaly = epoch - since / DAY_S
    by_anomaly = np.isnan(given["tp"]) | ((e < _COMET_LIKE) & ~np.isnan(from_anomaly))
    tp = np.where(by_anomaly, from_anomaly, given["tp"])
    refuse(~np.isfinite(tp), "there is neither a time of perihelion nor an epoch with an anomaly on the orbit")
    elements = np.column_stack([q, e, given["i"], given["node"], given["argp"], tp])
    radius = np.fmax(given["diameter"], given["extent"]) / 2
    rounded = None if margins is None else margins_of_conics(elements, given, margins, by_axis, by_anomaly, MU_SUN)
    return Rows(names[0], names[1:], elements, np.column_stack([given["gm"], radius]), rounded)


def listing_of(blocks: Iterable[Rows], reading: str) -> Listing:
    kept, count = [], 0
    for block in blocks:
        if (count := count + len(block.labels)) > MOST_BODIES:
            raise InputError(f"has more than {MOST_BODIES:,} bodies, the limit. Split it.")
        kept.append(block)
    if not count:
        raise InputError("has a header but no bodies. Download it again.")
    # What is odd in one block is not so in a file whose other blocks are as usual.
    doubts = kept[0].doubts if all(block.doubts for block in kept) else ()
    return Listing(
        Origin(reading, "sun", MU_SUN, doubts=doubts),
        np.concatenate([block.labels for block in kept]),
        [np.concatenate(alias) for alias in zip(*(block.aliases for block in kept), strict=True)],
        Conics(np.concatenate([block.elements for block in kept]), MU_SUN),
        np.concatenate([block.sizes for block in kept]),
        RoundedElements.joined([(len(block.labels), block.margins) for block in kept]),
    )
