"""The bodies of a file, by any of their names."""

import functools
import numbers
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError, suggest
from .body import UNKNOWN, Body, Origin, as_dates, cautions_about, with_cautions
from .motions import Conics, Tracks
from .names import Index
from .rounding import RoundedElements, RoundedTables

_MOST_LISTED = 8
_MOST_COMPARED = 20_000


class Listing(NamedTuple):
    """What a reader gives, with an entry for each body. ``sizes`` has mu and the largest radius, or NaN."""

    origin: Origin
    labels: Array
    aliases: list[Array]
    motions: Conics | Tracks
    sizes: Array
    roundings: RoundedElements | RoundedTables | None = None


class NoSuchBodyError(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])  # A KeyError would quote it.


class Bodies(Mapping[str, Body]):
    """What :func:`bodies` gives: a mapping, in the file's order. Its ``repr`` says how the file was read."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing._replace(labels=_distinct(listing.labels))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._listing,)

    def __repr__(self) -> str:
        origin = self._listing.origin
        count = f"{len(self):,} {'body' if len(self) == 1 else 'bodies'}"
        return f"<{count} from {origin.file}: {origin.reading}{with_cautions(self.cautions)}>"

    def __len__(self) -> int:
        return len(self._listing.labels)

    def __iter__(self) -> Iterator[str]:
        return iter(self._listing.labels)

    def __contains__(self, key: object) -> bool:
        return bool(self._rows(key))

    def __getitem__(self, key: str | int) -> Body:
        return self.at(self.index(key))

    @property
    def centre(self) -> str:
        """What the states are counted from, in lower case."""
        return self._listing.origin.centre

    @property
    def cautions(self) -> list[str]:
        """What to know before using the file, such as that its elements are rounded and what error that brings."""
        roundings = self._listing.roundings
        rounded = [] if roundings is None else roundings.rounded_rows()
        cautions = cautions_about(self.at(rounded[0] if rounded else 0))
        if len(rounded) > 1:
            cautions[-1] = f"{len(rounded):,} bodies have rounded figures. For example, {cautions[-1]}"
        return cautions

    def states(self, mjd2000: Any) -> Array:
        """Every body's position and velocity, as (n, 6) in SI units and ECLIPJ2000.

        Dates broadcast against the bodies: one for all, (n,) for one each, or (m, 1) for a result of (m, n, 6).
        They may be MJD2000 (TDB), text, ``datetime`` or ``datetime64``. A duration or a quantity of time counts from
        the start of 2000, as an MJD2000 does. A masked date is refused.
        """
        dates = as_dates(mjd2000)
        if dates.shape[-1:] not in ((), (1,), (len(self),)):
            raise InputError(
                f"mjd2000 has shape {dates.shape}, for {len(self)} bodies. Give one date, one for each body, "
                "or a column of shape (m, 1)."
            )
        return self._listing.motions.states(dates)

    def at(self, row: int) -> Body:
        """The body in a row of :meth:`states`."""
        origin, labels, _, motions, sizes, roundings = self._listing
        mu, radius = np.where(sizes[row] > 0, sizes[row], UNKNOWN).tolist()
        return Body(labels[row], origin, motions[row], mu, radius, None if roundings is None else roundings[row])

    def index(self, key: str | int) -> int:
        """A body's row in :meth:`states`."""
        rows, labels, file = self._rows(key), self._listing.labels, self._listing.origin.file
        if not rows:
            near = suggest(str(key), {word for label in labels[:_MOST_COMPARED] for word in (label, *_words(label))})
            raise NoSuchBodyError(
                f"{file} has no body {key!r}.{near} Give a name, a designation or a number; it has {_listed(labels)}."
            )
        if len(rows) > 1:
            rows = [row for row in rows if labels[row] == key] or rows
        if len(rows) > 1:
            raise InputError(f"{key!r} names {len(rows)} bodies of {file}. Write one of {_listed(labels[rows])}.")
        return rows[0]

    def _rows(self, key: object) -> list[int]:
        is_key = isinstance(key, str | numbers.Integral) and not isinstance(key, bool) and str(key).strip()
        return self._index.rows(str(key)) if is_key else []

    @functools.cached_property
    def _index(self) -> Index:
        return Index(self._listing.labels, self._listing.aliases)


def _words(label: str) -> list[str]:
    return [word.strip("()") for word in label.replace("/", " ").split() if word.strip("()").isalpha()]


def _listed(labels: Array) -> str:
    more = f" and {len(labels) - _MOST_LISTED:,} more" if len(labels) > _MOST_LISTED else ""
    return ", ".join(map(repr, labels[:_MOST_LISTED].tolist())) + more


def _distinct(labels: Array) -> Array:
    """Those that repeat gain their place in the file, as in "Eros [2]"."""
    _, kind, counts = np.unique(np.fromiter(map(hash, labels), np.int64), return_inverse=True, return_counts=True)
    for row in np.flatnonzero(counts[kind] > 1):
        labels[row] = f"{labels[row]} [{row + 1}]"
    return labels
