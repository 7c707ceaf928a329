"""What the heading of a column means: which quantity, and in which unit."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...errors import InputError
from ..dates import MJD_OF_MJD2000
from ..time_scales import JD_OF_MJD2000
from .rows import AU, Rows, as_text, calendar_dates, checked_rows
from .text import numbers, refuse_rows

# In lower case, with nothing but letters and digits. Of the names, the first that a file has is the label.
_SPELLINGS = {
    "full_name": "fullname",
    "name": "name object body asteroid asteroidname",
    "pdes": "pdes des designation",
    "id": "id number no asteroidid astid",
    "spkid": "spkid",
    "equinox": "equinox",
    "a": "a sma semimajoraxis",
    "q": "q qr periheliondistance",
    "e": "e ec ecc eccentricity",
    "i": "i in inc incl inclination",
    "node": "node om lan raan ascnode longascnode ascendingnode longitudeofascendingnode",
    "argp": "argp w peri aop argperi argperiap argumentofperiapsis argumentofperihelion",
    "mean": "m ma m0 meananomaly meananom",
    "true": "ta nu trueanomaly",
    "epoch": "epoch t0",
    "tp": "tp",
    "gm": "gm",
    "diameter": "diameter",
}
_KEYS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Q is the aphelion distance.
_BY_CASE = {"Q": "", "Omega": "node", "omega": "argp", "Ω": "node", "ω": "argp"}
NAMES = ("full_name", "name", "pdes", "id", "spkid")
_LENGTHS = {"au": AU, "km": 1e3, "m": 1.0}
_ANGLES = {"deg": math.pi / 180, "degrees": math.pi / 180, "°": math.pi / 180, "rad": 1.0}
# What to subtract. "cal" is a date such as 2021-06-22.7.
_DATES = {"jd": JD_OF_MJD2000, "jed": JD_OF_MJD2000, "mjd": MJD_OF_MJD2000, "mjd2000": 0.0, "cal": 0.0}
# The first of each is SBDB's.
_UNITS = (
    dict.fromkeys(("a", "q"), _LENGTHS)
    | dict.fromkeys(("i", "node", "argp", "mean", "true"), _ANGLES)
    | dict.fromkeys(("epoch", "tp"), _DATES)
    | {"gm": {"km^3/s^2": 1e9, "m^3/s^2": 1.0}, "diameter": {"km": 1e3, "m": 1.0}}
)
_OPTIONAL = ("gm", "diameter")
_NEEDED = {"e": "e", "i": "i", "node": "om (the node)", "argp": "w (the argument of perihelion)"}
# An MJD is far below this, and a JD far above.
_MJD_OR_JD = 500_000


class Heading(NamedTuple):
    """``key`` is empty for a column that is not used, and ``unit`` where none is written."""

    text: str
    key: str
    unit: str

    @property
    def takes_unit(self) -> bool:
        return self.key in _UNITS


def read_heading(text: str) -> Heading:
    text = text.strip()
    found = re.fullmatch(r"(.*?)[(\[](.*)[)\]]|(.+)[_. ](au|km|deg|rad|jd|mjd|mjd2000|cal)", text, re.IGNORECASE)
    name, unit = ((found[1] or found[3] or "").strip(), found[2] or found[4] or "") if found else (text, "")
    return Heading(text, _BY_CASE.get(name, _KEYS.get(re.sub(r"[\W_]", "", name.lower()), "")), unit.strip().lower())


class Columns:
    """The columns of a list that are used, once it is known to have all that an orbit needs."""

    def __init__(self, headings: Sequence[Heading], place: str = "line") -> None:
        self._place = place
        keys = {heading.key for heading in headings}
        self.is_sbdb = bool(keys & {"full_name", "spkid"}) or any(h.text in ("pdes", "om") for h in headings)
        _check_complete(keys, headings)
        self._used: dict[str, tuple[int, Heading]] = {}
        # SBDB has each date in several forms.
        for at, heading in sorted(enumerate(headings), key=lambda entry: entry[1].unit == "cal"):
            if heading.key in self._used and heading.key not in NAMES:
                other = self._used[heading.key][1]
                if other.unit == heading.unit:
                    raise InputError(f"the columns {other.text!r} and {heading.text!r} mean the same. Rename one.")
            elif heading.key:
                self._used.setdefault(heading.key, (at, heading))
        for key in self._used.keys() & _UNITS.keys():
            at, heading = self._used.pop(key)
            unit = re.sub(r"[ ,]*\b(tdb|tt|et)\b", "", heading.unit).strip()
            unit = unit or (next(iter(_UNITS[key])) if self.is_sbdb else "")
            if unit in _UNITS[key]:
                self._used[key] = at, heading._replace(unit=unit)
            elif key not in _OPTIONAL:
                self._used[key] = at, heading._replace(unit="")
        for key, (_, heading) in sorted(self._used.items()):
            if heading.takes_unit and not heading.unit:
                name = re.split(r" ?[(\[]", heading.text)[0]
                forms = " or ".join(f"{name}({unit})" for unit in _UNITS[key] if unit not in ("degrees", "°", "jed"))
                raise InputError(f"the column {heading.text!r} has no unit that is known. Head it {forms}.")

    def rows(self, records: Sequence[Sequence[Any]], lines: Indices) -> Rows:
        cells = {key: [record[at] for record in records] for key, (at, _) in self._used.items()}
        if "equinox" in cells:
            other = [str(cell).strip().upper() not in ("J2000", "2000") for cell in cells.pop("equinox")]
            refuse_rows(other, lines, "the equinox is not J2000", self._place)
        names = [as_text([_name(cell) for cell in cells.pop(key)]) for key in NAMES if key in cells]
        # Many bodies have no name, but all have a designation.
        labels = names[0]
        for alias in names[1:]:
            labels = np.where(labels == "", alias, labels)
        columns = {key: self._values(self._used[key][1], column, lines) for key, column in cells.items()}
        return checked_rows([labels, *names[1:]], columns, lines, self._place)

    def _values(self, heading: Heading, cells: list[Any], lines: Indices) -> Array:
        text, key, unit = heading
        if unit == "cal":
            found = [re.fullmatch(r"(-?\d+)-(\d\d)-(\d\d(?:\.\d*)?)", _name(cell)) for cell in cells]
            dates = calendar_dates(*np.array([date.groups() if date else (0, 0, 0) for date in found], dtype=float).T)
            bad = np.isnan(dates) & [bool(_name(cell)) for cell in cells]
            refuse_rows(bad, lines, f"{text} is not a date such as 2021-06-22.7", self._place)
            return dates
        values = numbers(cells, text, lines, self._place)
        if unit not in _DATES or not heading.takes_unit:
            return values * (_UNITS[key][unit] if heading.takes_unit else 1.0)
        # A comet's perihelion can be at any date, but not that of every row.
        sizes = np.abs(values[~np.isnan(values)])
        if sizes.size and ((sizes < _MJD_OR_JD) == unit.startswith("j")).all():
            likely = "mjd" if unit.startswith("j") else "jd"
            raise InputError(
                f"{self._place} {lines[0]}: {text} is {sizes[0]:.10g}, which is no likely {unit.upper()}. "
                f"If it is a date in {likely.upper()}, head the column {key}({likely})."
            )
        if key == "epoch":
            odd = ~np.isnan(values) & ((np.abs(values) < _MJD_OR_JD) == unit.startswith("j"))
            refuse_rows(odd, lines, f"{text} is no likely {unit.upper()}", self._place)
        return values - _DATES[unit]


def _name(cell: Any) -> str:
    name = "" if cell is None else " ".join(str(cell).split())
    return name[1:-1].strip() if len(name) > 1 and name[0] == name[-1] and name[0] in "'\"" else name


def _check_complete(keys: set[str], headings: Sequence[Heading]) -> None:
    missing = [] if keys & set(NAMES) else ["full_name (or name, or ID)"]
    missing += [] if keys & {"a", "q"} else ["a (or q)"]
    missing += [shown for key, shown in _NEEDED.items() if key not in keys]
    if "tp" not in keys:
        lacking = ["ma (the mean anomaly)"] * (not keys & {"mean", "true"}) + ["epoch"] * ("epoch" not in keys)
        missing += [f"either tp or {' and '.join(lacking)}"] if lacking else []
    if missing:
        has = ", ".join(heading.text for heading in headings)[:200]
        raise InputError(f"has no column for {'; '.join(missing)}. Add or export what is missing. It has {has}.")
