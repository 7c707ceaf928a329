"""The choice of format, and what each needs."""

from typing import Any

from ...errors import InputError, check_choice, check_integer
from ...files import PathLike, as_path, replacing
from ...flight.trajectory import Trajectory
from ...pykep_bridge import import_pykep
from .anchor import anchor_of, full_anchor_of
from .arcs import arcs_of
from .labels import Labels
from .oem import write_oem
from .planet import Spacecraft
from .spk import write_spk
from .table import write_csv

FORMATS = ("csv", "oem", "spk")
DEFAULT_NAIF_ID = -999
FORMAT_BY_SUFFIX = {".csv": "csv", ".oem": "oem", ".bsp": "spk", ".spk": "spk"}
# In microseconds, so that rounding never puts the departure or the arrival out of cover.
_MARGIN = 1000


def write(
    path: PathLike, format: str | None, trajectory: Trajectory, labels: Labels, naif_id: int | None, **given: Any
) -> None:
    """``given`` is the caller's epoch, centre and frame."""
    mission, format = trajectory.layout.mission, _format_of(path, format)
    if naif_id is not None and format != "spk":
        raise InputError("naif_id: only an SPK kernel has one. Leave it out.")
    with replacing(path) as draft:
        if format == "csv":
            write_csv(draft, trajectory, anchor_of(mission, **given))
            return
        epoch, centre, frame = full_anchor_of(mission, format.upper(), **given)
        if format == "oem":
            write_oem(draft, arcs_of(trajectory, epoch), centre, frame, labels)
        else:
            body = DEFAULT_NAIF_ID if naif_id is None else check_integer("naif_id", naif_id, -(2**31), 2**31 - 1)
            write_spk(draft, arcs_of(trajectory, epoch, _MARGIN), centre, frame, labels, body)


def as_planet(trajectory: Trajectory, name: str, **given: Any) -> Any:
    epoch, centre, frame = full_anchor_of(trajectory.layout.mission, "A pykep planet", **given)
    # pykep's sign for an unknown mu is -1 m^3/s^2.
    mu = trajectory.scales.shown.mu * 1e9 if trajectory.dynamics.model.keplerian else -1.0
    return import_pykep().planet(Spacecraft(arcs_of(trajectory, epoch, _MARGIN), name, centre, frame, mu))


def _format_of(path: PathLike, format: str | None) -> str:
    if format is not None:
        return check_choice("format", format.lower() if isinstance(format, str) else format, FORMATS)
    suffix = as_path(path).suffix.lower()
    if suffix not in FORMAT_BY_SUFFIX:
        raise InputError(
            f"{path}: its extension names no format. Use {', '.join(FORMAT_BY_SUFFIX)}, or give the format."
        )
    return FORMAT_BY_SUFFIX[suffix]
