"""From a name, a path or tables to a UDP."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, check_flag, suggest
from .catalogue import catalogue, path_of
from .scaling import with_moving_ends
from .udp import UDP
from .validation import validate


def load(name: str | os.PathLike[str], *, tof: Any = None, moving_ends: bool = False, **options: Any) -> UDP:
    """The UDP of a catalogue problem or of a problem file.

    Args:
        name: a name from :func:`catalogue`, or a path.
        tof: replaces the problem's flight time, written as in its file: one value or ``(least, most)``.
        moving_ends: lets fixed ends drift along their orbits, and the departure move by a quarter of a period.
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
        return _build(label, tables, str(path.parent), tof, moving_ends, options)
    except (InputError, tomllib.TOMLDecodeError, UnicodeDecodeError, OSError) as error:
        raise InputError(f"{name}: {error}") from None


def define(
    tables: Mapping[str, Any], *, name: str = "problem", tof: Any = None, moving_ends: bool = False, **options: Any
) -> UDP:
    """The UDP of a problem given in Python, with the tables and keys of a problem file.

    A ``body`` may also be any pykep planet, a date a ``pykep.epoch``, and a quantity one of pint's.
    The options are those of :func:`load`.
    """
    if not isinstance(tables, Mapping):
        raise InputError(f"tables must be a dict with a problem file's tables; got {tables!r}. For a file, use load.")
    return _build(str(name), tables, "", tof, moving_ends, options)


def _build(
    name: str, tables: Mapping[str, Any], folder: str, tof: Any, moving_ends: bool, options: dict[str, Any]
) -> UDP:
    if tof is not None and isinstance(transfer := tables.get("transfer", {}), Mapping):
        tables = {**tables, "transfer": {**transfer, "tof": tof}}
    document = validate(tables, folder)
    return UDP(name, with_moving_ends(document) if check_flag("moving_ends", moving_ends) else document, options)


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
