"""Horizons' tables of vectors and of elements, as CSV or as labelled values."""

import math
import re
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...dynamics.scales import DAY_S
from ...errors import InputError
from .. import conics
from ..centres import CENTRES
from ..dates import read_date
from ..frames import tilt_between
from ..time_scales import JD_OF_MJD2000
from .body import UNKNOWN, Origin
from .mapping import Listing
from .motions import Track, Tracks
from .rows import AU, MU_SUN, as_text
from .text import numbers, refuse_rows

_UNITS = {"KM-S": (1e3, 1.0), "KM-D": (1e3, DAY_S), "AU-D": (AU, DAY_S)}
_VECTORS, _ELEMENTS = ("X", "Y", "Z", "VX", "VY", "VZ"), ("QR", "EC", "IN", "OM", "W", "TA")
# As a share of the distance from the centre: 15,000 km at 1 AU.
MOST_ERROR = 1e-4
# About a centre of unknown mass, conics are as good as straight lines.
_NO_PULL = 1e-3


class _Table(NamedTuple):
    name: str
    origin: Origin
    track: Track
    sizes: list[float]


def recognises(head: str) -> bool:
    return bool(re.search(r"\$\$SOE|Target body name|JPL/HORIZONS|Horizons API", head))


def read(text: str) -> Listing:
    """Several answers in one file are several bodies."""
    *answers, rest = text.split("$$EOE")
    if not answers or "$$SOE" in rest:
        raise InputError("is from Horizons, but has no whole table from $$SOE to $$EOE. Save all of an ephemeris.")
    tables, line = [], 1
    for answer in answers:
        tables.append(_table(answer, line))
        line += answer.count("\n")
    names, origins, tracks, sizes = zip(*tables, strict=True)
    if len(centres := {origin.centre for origin in origins}) > 1:
        raise InputError(f"has tables about {' and '.join(sorted(centres))}. Keep each centre in a file of its own.")
    origin = origins[0]._replace(reading="; ".join(dict.fromkeys(origin.reading for origin in origins)))
    return Listing(origin, as_text(names), [], Tracks(tracks), np.array(sizes))


def _table(answer: str, line: int) -> _Table:
    header, _, body = answer.partition("$$SOE")
    name, centre = _setting(header, "Target body name"), _setting(header, "Center body name")
    centre = re.sub(r"\s*\(.*", "", centre).lower()
    if (site := _setting(header, "Center-site name", "BODY CENTER")).upper() != "BODY CENTER":
        raise InputError(f"is counted from the site {site!r}. Ask Horizons for a body's centre, such as 500@10.")
    if "GEOMETRIC" not in (kind := _setting(header, "Output type", "an observer's table")).upper():
        raise InputError(f"holds {kind}. Ask Horizons for geometric vectors or for osculating elements.")
    if (units := _setting(header, "Output units").split(",")[0].upper()) not in _UNITS:
        raise InputError(f"has the units {units!r}. Ask Horizons for {' or '.join(_UNITS)}.")
    (length, time), frame, are_elements = _UNITS[units], _frame(header), "elements" in kind.lower()
    wanted = _ELEMENTS if are_elements else _VECTORS
    lines, dates, scale, values = _rows(header, body, line + header.count("\n"), wanted)
    mu = MU_SUN if centre == "sun" else CENTRES[centre].mu_km3_s2 * 1e9 if centre in CENTRES else UNKNOWN
    if are_elements:
        mu = _keplerian_gm(header)
        q, e, (i, node, argp, anomaly) = values[:, 0] * length, values[:, 1], np.radians(values[:, 2:].T)
        with np.errstate(all="ignore"):
            states = conics.states(q, e, i, node, argp, conics.time_from_true_anomaly(q, e, anomaly, mu), mu)
    else:
        states = values * np.repeat([length, length / time], 3)
    turning = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
    refuse_rows(~(turning > 0), lines, "these are no orbit about the centre")
    dates, rows = np.unique(dates, return_index=True)
    pull = mu if mu > 0 else MU_SUN if centre == "solar system barycenter" else _NO_PULL
    track = Track(dates, _in_ecliptic(states[rows], frame), pull, are_elements or (len(dates) == 1 and mu > 0))
    date, error = track.worst_error()
    if not error <= MOST_ERROR:
        raise InputError(
            f"the rows of {name} are too far apart: near MJD2000 {date:g} the path between them is uncertain by "
            f"{error:.1e} of the distance, and the limit is {MOST_ERROR:.0e}. Ask Horizons for a shorter step."
        )
    reading = f"Horizons' {'elements' if are_elements else 'vectors'} about {centre} in {frame}, in {units} and {scale}"
    sizes = [
        _constant(header, r"GM(?:,? \(?km\^3/s\^2\)?)?") * 1e9,
        _constant(header, r"RAD|Vol\. mean radius,? \(?km\)?") * 1e3,
    ]
    return _Table(name, Origin(reading, centre, mu), track, sizes)


def _setting(header: str, label: str, default: str | None = None) -> str:
    found = re.search(rf"^[ \t]*{label}[ \t]*:([^{{\n]*)", header, re.MULTILINE | re.IGNORECASE)
    value = " ".join(found[1].split()) if found else default
    if value is None:
        raise InputError(f"has no line {label!r} above its table. Save Horizons' answer with its header.")
    return value


def _constant(header: str, label: str) -> float:
    found = re.search(rf"(?<!\S)(?:{label})\s*=\s*(\d*\.?\d+(?:e[-+]?\d+)?)", header, re.IGNORECASE)
    return float(found[1]) if found else math.nan


def _keplerian_gm(header: str) -> float:
    stated = _setting(header, "(?:Keplerian|System) GM", "") or _setting(header, "Keplerian GM")
    if not (found := re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?) (au|km)\^3/([ds])\^2", stated.lower())):
        raise InputError(f"has the Keplerian GM {stated!r}, which cannot be read. Ask Horizons for vectors.")
    return float(found[1]) * (AU if found[2] == "au" else 1e3) ** 3 / (DAY_S if found[3] == "d" else 1.0) ** 2


def _frame(header: str) -> str:
    """Older answers name the plane on a line of its own."""
    stated = f"{_setting(header, 'Reference frame')} {_setting(header, 'Coordinate syste?m', '')}".strip()
    if re.fullmatch(
        r"Ecliptic of J2000\.0|ICRF\S* Ecliptic and Mean Equinox of Reference Epoch", stated, re.IGNORECASE
    ):
        return "ECLIPJ2000"
    if re.fullmatch(r"ICRF|ICRF\S* Earth Mean Equator and Equinox of Reference Epoch", stated, re.IGNORECASE):
        return "J2000"
    raise InputError(f"is in the frame {stated!r}. Ask Horizons for the ICRF, with its ecliptic or its x-y plane.")


def _in_ecliptic(states: Array, frame: str) -> Array:
    turned, tilt = states.copy(), tilt_between(frame, "ECLIPJ2000")
    in_plane = (states[:, 1::3] + 1j * states[:, 2::3]) * np.exp(1j * tilt)
    turned[:, 1::3], turned[:, 2::3] = in_plane.real, in_plane.imag
    return turned


def _rows(header: str, body: str, line: int, wanted: tuple[str, ...]) -> tuple[Indices, Array, str, Array]:
    """Each row's line and MJD2000, the time scale that it was in, and its wanted values."""
    legends = re.findall(r"^[ \t]*(JD(TDB|CT|TT|UTC?)\b.*)", header, re.MULTILINE)
    if not legends:
        raise InputError("has no column JDTDB above its table. Save Horizons' answer with its header and Julian days.")
    legend, scale = legends[-1][0], {"CT": "TDB", "UT": "UTC"}.get(legends[-1][1], legends[-1][1])
    titles = ["JD", *(title.strip().upper() for title in legend.split(",")[1:])]
    records: dict[int, dict[str, str]] = {}
    record: dict[str, str] = {}
    for number, text in enumerate(body.split("\n"), start=line):
        if "," in text:
            cells = text.rstrip(", \t").split(",")
            is_whole = len(cells) == len(list(filter(None, titles)))
            records[number] = dict(zip(titles, cells, strict=False)) if is_whole else {}
        elif start := re.match(r"\s*(\S+) = (?:A\.D\.|B\.C\.)", text):
            records[number] = record = {"JD": start[1]}
        else:
            record.update(re.findall(r"([A-Z]+)\s*=\s*(\S+)", text))
    if not records:
        raise InputError("has no rows from $$SOE to $$EOE. Ask Horizons for dates that it covers.")
    lines, present = np.array(list(records)), set().union(*records.values())
    if missing := [key for key in wanted if key not in present]:
        raise InputError(f"has no column {', '.join(missing)}. Ask Horizons for whole states, with labels or as CSV.")
    values = np.column_stack(
        [numbers([row.get(key) for row in records.values()], key, lines) for key in ("JD", *wanted)]
    )
    refuse_rows(~np.isfinite(values).all(axis=1), lines, "a value is missing, or there is one too many")
    return lines, _in_tdb(values[:, 0], scale), scale, values[:, 1:]


def _in_tdb(julian_days: Array, scale: str) -> Array:
    if scale == "TDB":
        return julian_days - JD_OF_MJD2000
    try:
        return np.array([read_date(f"JD {day!r} {scale}") for day in julian_days.tolist()])
    except ValueError:
        raise InputError(f"has dates in {scale} that cannot be turned into TDB. Ask Horizons for TDB.") from None
