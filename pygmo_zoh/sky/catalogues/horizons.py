"""Horizons' tables of vectors and of elements, as CSV or as labelled values."""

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
from .horizons_constants import gm_of_centre, largest_radius, own_gm
from .mapping import Listing
from .motions import CoarseRowsError, Track, Tracks
from .rounding import RoundedTable, RoundedTables, are_rounded, margins
from .rows import AU, MU_SUN, as_text
from .text import numbers, refuse_rows

_UNITS = {"KM-S": (1e3, 1.0), "KM-D": (1e3, DAY_S), "AU-D": (AU, DAY_S)}
_VECTORS, _ELEMENTS = ("X", "Y", "Z", "VX", "VY", "VZ"), ("QR", "EC", "IN", "OM", "W", "TA")
_CENTRE_CODES = "CENTER=500@10 is the Sun's, and 500@399 the Earth's"
# The years -3000 to 9999, which leave out an MJD and a date written as yyyymmdd.
_FIRST_JD, _LAST_JD = 625_307.5, 5_373_484.5
# About a centre of unknown mass, conics are as good as straight lines.
_NO_PULL = 1e-3


class _Table(NamedTuple):
    name: str
    origin: Origin
    track: Track
    sizes: list[float]
    rounding: RoundedTable | None


def recognises(head: str) -> bool:
    return bool(re.search(r"\$\$SOE|Target body name|JPL/HORIZONS|Horizons API", head))


def read(text: str) -> Listing:
    """Several answers in one file are several bodies."""
    # A spreadsheet pads every line with empty cells.
    lines = [line.rstrip(", \t") for line in text.split("\n")]
    *answers, rest = "\n".join(lines).split("$$EOE")
    if not answers or "$$SOE" in rest:
        raise InputError("is from Horizons, but has no whole table from $$SOE to $$EOE. Save all of an ephemeris.")
    tables, line = [], 1
    for answer in answers:
        tables.append(_table(answer, line))
        line += answer.count("\n")
    names, origins, tracks, sizes, roundings = zip(*tables, strict=True)
    if len(centres := {origin.centre for origin in origins}) > 1:
        raise InputError(f"has tables about {' and '.join(sorted(centres))}. Keep each centre in a file of its own.")
    origin = origins[0]._replace(reading="; ".join(dict.fromkeys(origin.reading for origin in origins)))
    return Listing(origin, as_text(names), [], Tracks(tracks), np.array(sizes), RoundedTables(roundings))


def _table(answer: str, line: int) -> _Table:
    header, _, body = answer.partition("$$SOE")
    are_elements = _holds_elements(header)
    name, centre = _setting(header, "Target body name"), _bare_name(_setting(header, "Center body name"))
    if (site := _setting(header, "Center-site name", "BODY CENTER")).upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise InputError(f"is counted from the site {site!r}. Ask Horizons for a body's centre: {_CENTRE_CODES}.")
    if (units := _setting(header, "Output units").split(",")[0].upper()) not in _UNITS:
        raise InputError(f"has the units {units!r}. Ask Horizons for {' or '.join(_UNITS)}.")
    frame = _frame(header)
    wanted = _ELEMENTS if are_elements else _VECTORS
    lines, dates, scale, values, value_margins = _rows(header, body, line + header.count("\n"), wanted)
    target_gm = own_gm(header)
    # The body moves by one GM, and a spacecraft about the same centre by another.
    if are_elements:
        moving_gm = _keplerian_gm(header)
        central_gm = gm_of_centre(centre, moving_gm, target_gm)
    elif centre in CENTRES:
        moving_gm = central_gm = CENTRES[centre].mu_km3_s2 * 1e9
    else:
        moving_gm = MU_SUN if centre == "solar system barycenter" else _NO_PULL
        central_gm = UNKNOWN
    states = _states(values, are_elements, units, moving_gm)
    turning = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
    refuse_rows(~(turning > 0), lines, "these are no orbit about the centre")
    dates, rows, row_of_date = np.unique(dates, return_index=True, return_inverse=True)
    repeated = ~np.isclose(values, values[rows][row_of_date], rtol=1e-6).all(axis=1)
    refuse_rows(repeated, lines, "an earlier row has the same Julian date but other values, as if digits were lost")

    def track_of(figures: Array) -> Track:
        in_ecliptic = _in_ecliptic(_states(figures[rows], are_elements, units, moving_gm), frame)
        return Track(dates, in_ecliptic, moving_gm, are_elements or (len(dates) == 1 and central_gm > 0))

    rounding = None
    if are_rounded(values, value_margins / _natural_sizes(values, are_elements)).all():
        rounding = RoundedTable(Tracks(track_of(values + value_margins * column) for column in np.eye(6)))
    try:
        track = track_of(values).judged(name)
    except CoarseRowsError:
        if rounding is None:
            raise
        raise InputError(
            f"the rows of {name} are too rounded, or too far apart, to be joined. Save Horizons' answer as it comes, "
            "with all its digits; a spreadsheet drops them."
        ) from None
    reading = f"Horizons' {'elements' if are_elements else 'vectors'} about {centre} in {frame}, in {units} and {scale}"
    sizes = [target_gm, largest_radius(header, _bare_name(name))]
    return _Table(name, Origin(reading, centre, central_gm), track, sizes, rounding)


def _holds_elements(header: str) -> bool:
    """Whether the table is of osculating elements and not of vectors. Any other kind is refused."""
    if re.search(r"^[ \t]*(Date_|Atmos refraction|RA format)", header, re.MULTILINE | re.IGNORECASE):
        raise InputError(
            "is an observer table, which has no vectors of position and velocity. Ask Horizons for a vector table "
            f"(EPHEM_TYPE=VECTORS) about the centre of your problem: {_CENTRE_CODES}."
        )
    kind = _setting(header, "Output type")
    if "GEOMETRIC" not in kind.upper():
        raise InputError(f"holds {kind}. Ask Horizons for geometric vectors (VEC_CORR=NONE) or osculating elements.")
    return "elements" in kind.lower()


def _bare_name(name: str) -> str:
    """In lower case and without its number: "earth" for "Earth (399)"."""
    return re.sub(r"\s*\(.*", "", name).lower()


def _states(values: Array, are_elements: bool, units: str, mu: float) -> Array:
    """In SI units, from the table's own figures."""
    length, time = _UNITS[units]
    if not are_elements:
        return values * np.repeat([length, length / time], 3)
    q, e = values[:, 0] * length, values[:, 1]
    i, node, argp, anomaly = np.radians(values[:, 2:].T)
    with np.errstate(all="ignore"):
        return conics.states(q, e, i, node, argp, conics.time_from_true_anomaly(q, e, anomaly, mu), mu)


def _natural_sizes(values: Array, are_elements: bool) -> Array:
    """For each figure, the change in it that would move the body by about its distance from the centre."""
    if are_elements:
        return np.column_stack([values[:, 0], np.ones(len(values)), np.full((len(values), 4), np.degrees(1.0))])
    return np.repeat(np.linalg.norm(values.reshape(-1, 2, 3), axis=2), 3, axis=1)


def _setting(header: str, label: str, default: str | None = None) -> str:
    found = re.search(rf"^[ \t]*{label}[ \t]*:([^{{\n]*)", header, re.MULTILINE | re.IGNORECASE)
    value = " ".join(found[1].split()) if found else default
    if value is None:
        raise InputError(f"has no line {label!r} above its table. Save Horizons' answer with its header.")
    return value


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


def _rows(header: str, body: str, line: int, wanted: tuple[str, ...]) -> tuple[Indices, Array, str, Array, Array]:
    """Each row's line and MJD2000, the time scale that it was in, and its wanted values with their margins."""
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
    columns = {key: [row.get(key) for row in records.values()] for key in ("JD", *wanted)}
    values = np.column_stack([numbers(column, key, lines) for key, column in columns.items()])
    refuse_rows(~np.isfinite(values).all(axis=1), lines, "a value is missing, or there is one too many")
    julian_days = values[:, 0]
    refuse_rows((julian_days < _FIRST_JD) | (julian_days > _LAST_JD), lines, "the date is no likely Julian date")
    value_margins = np.column_stack([margins(columns[key]) for key in wanted])
    return lines, _in_tdb(julian_days, scale), scale, values[:, 1:], value_margins


def _in_tdb(julian_days: Array, scale: str) -> Array:
    if scale == "TDB":
        return julian_days - JD_OF_MJD2000
    try:
        return np.array([read_date(f"JD {day!r} {scale}") for day in julian_days.tolist()])
    except ValueError:
        raise InputError(f"has dates in {scale} that cannot be turned into TDB. Ask Horizons for TDB.") from None
