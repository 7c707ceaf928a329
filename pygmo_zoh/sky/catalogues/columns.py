"""The columns of a list that give an orbit, and their values in SI units."""

import math
import re
from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np

from ...arrays import Array, Indices
from ...dynamics.scales import DAY_S
from ...errors import InputError
from .date_columns import DATE_UNITS, doubt_about_origin, read_date_column
from .headings import Heading, settled
from .rounding import margins
from .rows import AU, Rows, as_text, checked_rows
from .text import numbers, refuse_rows, shown

# Of the names, the first that a file has is the label.
NAMES = ("full_name", "name", "pdes", "id", "spkid")
_LENGTHS = {"au": AU, "km": 1e3, "m": 1.0}
_BODY_SIZES = {"km": 1e3, "m": 1.0}
_ANGLES = {"deg": math.pi / 180, "rad": 1.0}
_DATES = ("epoch", "tp")
# The size of each unit. The first of each quantity is SBDB's.
_UNITS = (
    dict.fromkeys(("a", "q", "other_apsis"), _LENGTHS)
    | dict.fromkeys(("i", "node", "argp", "mean", "true"), _ANGLES)
    | dict.fromkeys(_DATES, dict.fromkeys(DATE_UNITS, 1.0))
    | dict.fromkeys(("diameter", "extent"), _BODY_SIZES)
    | {"gm": {"km^3/s^2": 1e9, "m^3/s^2": 1.0}}
)
_UNIT_SPELLINGS = (
    dict.fromkeys(("degrees", "degree", "deg.", "°"), "deg")
    | dict.fromkeys(("radians", "radian"), "rad")
    | dict.fromkeys(("yyyymmdd", "yyyymmdd.ddd", "yyyy-mm-dd", "date"), "cal")
)
_OF_THE_BODY = ("gm", "diameter", "extent")
_SUMMARIES = ("Total", "TOTAL", "total", "Totals", "Sum", "Average", "Mean")
_NEEDED = {"e": "e", "i": "i", "node": "om (the node)", "argp": "w (the argument of perihelion)"}


def takes_unit(heading: Heading) -> bool:
    return heading.key in _UNITS or heading.key == "omega"


def is_unit(text: str) -> bool:
    word = text.lower()
    return word in _UNIT_SPELLINGS or any(word in sizes for sizes in _UNITS.values())


class Columns:
    """The columns of a list that are used, once it is known to have all that an orbit needs.

    The figures of an ``exact`` list define its bodies, and so are not rounded however short they are.
    """

    def __init__(self, headings: Sequence[Heading], place: str = "line", *, exact: bool = False) -> None:
        self._place = place
        headings = settled(headings)
        keys = {heading.key for heading in headings}
        texts = {heading.text.lower() for heading in headings}
        self.is_sbdb = bool(keys & {"full_name", "spkid"} or texts & {"pdes", "om"})
        # Real bodies have names, numbers or designations. Those with a mere ID are a competition's, or made up.
        has_only_ids = all(h.key == "id" and h.name.lower().endswith("id") for h in headings if h.key in NAMES)
        self._exact = exact or (has_only_ids and not self.is_sbdb)
        if missing := _missing(keys):
            has = ", ".join(heading.text for heading in headings)[:300]
            raise InputError(f"has no column for {'; '.join(missing)}. Add or export what is missing. It has {has}.")
        self._used: dict[str, tuple[int, Heading]] = {}
        # SBDB has each date in several forms.
        for at, heading in sorted(enumerate(headings), key=lambda entry: entry[1].unit == "cal"):
            if heading.key in self._used and heading.key not in NAMES:
                other = self._used[heading.key][1]
                if other.unit == heading.unit:
                    raise InputError(f"the columns {other.text!r} and {heading.text!r} mean the same. Rename one.")
            elif heading.key:
                self._used.setdefault(heading.key, (at, heading))
        # Backwards, so that of two forms without a unit it is the usual one that is asked for: a, and not q.
        for key in sorted(self._used.keys() & _UNITS.keys(), reverse=True):
            at, heading = self._used.pop(key)
            unit = self._unit_of(heading)
            if unit in _UNITS[key]:
                self._used[key] = at, heading._replace(unit=unit)
            elif _missing(self._used.keys()):  # A column that the orbit can do without needs no unit.
                forms = " or ".join(f"{heading.name}({unit})" for unit in _UNITS[key] if unit != "jed")
                raise InputError(f"the column {heading.text!r} has no unit that is known. Head it {forms}.")

    def rows(self, records: Sequence[Sequence[Any]], lines: Indices) -> Rows:
        cells = {key: [record[at] for record in records] for key, (at, _) in self._used.items()}
        if "equinox" in cells:
            other = [str(cell).strip().upper() not in ("J2000", "2000") for cell in cells.pop("equinox")]
            refuse_rows(other, lines, "the equinox is not J2000", self._place)
        names = [_names(cells.pop(key)) for key in NAMES if key in cells]
        # Many bodies have no name, but all have a designation.
        labels = names[0]
        for alias in names[1:]:
            labels = np.where(labels == "", alias, labels)
        is_summary = np.any([labels == word for word in _SUMMARIES], axis=0)
        refuse_rows(is_summary, lines, "this seems to be a spreadsheet's summary, and no body", self._place)
        headings = {key: self._used[key][1] for key in cells}
        values = {key: self._values(headings[key], cells[key], lines) for key in cells}
        elements = cells.keys() - {"epoch", *_OF_THE_BODY}
        uncertain = None if self._exact else {key: _margins(headings[key], cells[key]) for key in elements}
        rows = checked_rows([labels, *names[1:]], values, lines, self._place, uncertain)
        doubts = [doubt_about_origin(headings[key], values[key]) for key in _DATES if key in values]
        return rows._replace(doubts=() if self.is_sbdb else tuple(filter(None, doubts)))

    def _unit_of(self, heading: Heading) -> str:
        unit = re.sub(r"[ ,]*\b(tdb|tt|et)\b", "", heading.unit).strip()
        if not unit and self.is_sbdb:
            return next(iter(_UNITS[heading.key]))
        return _UNIT_SPELLINGS.get(unit, unit)

    def _values(self, heading: Heading, cells: list[Any], lines: Indices) -> Array:
        if heading.key in _DATES:
            return read_date_column(heading, cells, lines, self._place)
        if heading.key == "extent":
            return np.array([_longest_side(shown(cell)) for cell in cells]) * _size_of_unit(heading)
        return numbers(cells, heading.text, lines, self._place) * _size_of_unit(heading)


def _size_of_unit(heading: Heading) -> float:
    return _UNITS[heading.key][heading.unit] if heading.key in _UNITS else 1.0


def _margins(heading: Heading, cells: list[Any]) -> Array:
    """In SI units, radians and days."""
    if heading.unit == "cal":
        # The last digit of a time of day is a minute at most.
        return np.where([":" in shown(cell) for cell in cells], 30 / DAY_S, margins(cells))
    return margins(cells) * _size_of_unit(heading)


def _longest_side(extent: str) -> float:
    """Of SBDB's "34.4x11.2x11.2"."""
    return max(map(float, re.findall(r"\d*\.?\d+", extent)), default=math.nan)


def _names(cells: list[Any]) -> Array:
    """A number that was saved as 433.0 is 433."""
    names = [_name(cell) for cell in cells]
    return as_text([name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name for name in names])


def _name(cell: Any) -> str:
    name = "" if cell is None else " ".join(str(cell).split())
    return name[1:-1].strip() if len(name) > 1 and name[0] == name[-1] and name[0] in "'\"" else name


def _missing(keys: AbstractSet[str]) -> list[str]:
    """What an orbit needs beside these columns."""
    missing = [] if keys & set(NAMES) else ["full_name (or name, or ID)"]
    missing += [] if keys & {"a", "q"} else ["a (or q)"]
    missing += [label for key, label in _NEEDED.items() if key not in keys]
    if "tp" not in keys:
        lacking = ["ma (the mean anomaly)"] * (not keys & {"mean", "true"}) + ["epoch"] * ("epoch" not in keys)
        missing += [f"either tp or {' and '.join(lacking)}"] if lacking else []
    return missing
