"""The CCSDS Orbit Ephemeris Message, version 2.0, as keywords and values."""

import datetime
from pathlib import Path

from .arcs import DEGREE, Arc, date_of, in_j2000
from .labels import Labels, centre_name


def write_oem(path: Path, arcs: list[Arc], centre: str, frame: str, labels: Labels) -> None:
    """The standard has no ecliptic frame. As in SPICE, J2000 is taken to be the ICRF."""
    name = _as_value(labels.short_name(100))
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        *(f"COMMENT {_as_value(line)}" for line in labels.comments(centre, "ICRF")),
        f"COMMENT Interpolate each component by Lagrange's formula of degree {DEGREE}, within one segment.",
        f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = pygmo_zoh",
    ]
    for arc in arcs:
        dates, states = list(map(date_of, arc.ticks)), in_j2000(arc, frame).states
        lines += [
            "",
            "META_START",
            f"OBJECT_NAME = {name}",
            "OBJECT_ID = UNKNOWN",
            f"CENTER_NAME = {_as_value(centre_name(centre))}",
            "REF_FRAME = ICRF",
            "TIME_SYSTEM = TDB",
            f"START_TIME = {dates[0]}",
            f"STOP_TIME = {dates[-1]}",
            "INTERPOLATION = LAGRANGE",
            f"INTERPOLATION_DEGREE = {DEGREE}",
            "META_STOP",
            "",
            *(
                date + "".join(f" {value: .15e}" for value in state)
                for date, state in zip(dates, states.tolist(), strict=True)
            ),
        ]
    path.write_text("\n".join([*lines, ""]), encoding="ascii", newline="")


def _as_value(text: str) -> str:
    """Readers split lines at an equals sign, take brackets for a unit, and may search for the blocks' markers."""
    for marker in "_START", "_STOP":
        text = text.replace(marker, marker.replace("_", " "))
    return text.translate(str.maketrans("=[]", ":()"))
