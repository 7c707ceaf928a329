"""From a name or a path to a UDP."""

import os
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, suggest
from .catalogue import catalogue, path_of
from .udp import UDP
from .validation import validate


def load(name: str | os.PathLike[str], *, tof: Any = None, **options: Any) -> UDP:
    """The UDP of a catalogue problem or of a problem file.

    Args:
        name: a name from :func:`catalogue`, or a path.
        tof: replaces the problem's flight time, written as in its file: one value or ``(least, most)``.
        nseg: segments in each leg, or one count for each leg. The default is the problem's own.
        cut: the share of each leg's segments that is flown forward, from 0 to 1. The default is 0.5.
        time_encoding: ``"uniform"`` (the default), ``"softmax"`` or ``"nodes"``.
        inequalities_for_tc: whether a direction's norm is at most 1 (the default) or exactly 1.
        w_bounds_softmax: the bounds of the softmax weights. The default is ``(-1, 1)``.
        tol: the tolerance of the nominal integrator. The default is 1e-16.
        tol_var: the tolerance of the variational integrator. The default is 1e-8.
        max_steps: the integration steps after which a segment is given up.
    """
    label, path = _locate(name)
    try:
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        if tof is not None and isinstance(tables.get("transfer"), dict):
            tables["transfer"]["tof"] = tof
        return UDP(label, validate(tables), options)
    except (InputError, tomllib.TOMLDecodeError, UnicodeDecodeError, OSError) as error:
        raise InputError(f"{name}: {error}") from None


def _locate(name: str | os.PathLike[str]) -> tuple[str, Path]:
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"name must be a catalogue name or a path; got {name!r}.")
    names = catalogue()
    if isinstance(name, str) and name in names:
        return name, path_of(name)
    path = Path(name).expanduser()
    if not os.path.isfile(path):
        raise InputError(
            f"{os.fspath(name)!r} is neither a catalogue problem nor a file.{suggest(os.fspath(name), names)} "
            "`pygmo-zoh list` shows the catalogue."
        )
    return path.stem, path
