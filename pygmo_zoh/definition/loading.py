"""From a name, a path or tables to a UDP."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import InputError, abridged, check_flag, suggest
from ..files import as_path
from ..transcription.interface import program_of
from . import tops_json
from .catalogue import catalogue, path_of
from .options import check_settings
from .reading.decoding import read_text
from .reading.parsing import parse_json, parse_toml
from .scaling import build_mission, with_moving_ends
from .udp import UDP
from .validation import validate
from .workload import check_revolutions


@dataclass(frozen=True)
class _Source:
    """Where tables came from, so that a message can say so, in the words used there."""

    label: str = ""
    folder: str = ""
    words: Mapping[str, str] = field(default_factory=dict)

    def worded(self, error: InputError) -> InputError:
        text = re.sub(r"\w+\.\w+", lambda key: self.words.get(key[0], key[0]), str(error))
        text = abridged(text, 2000)
        return InputError(f"{self.label}: {text}" if self.label else text)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.worded(error) from None


def load(
    name: str | os.PathLike[str],
    *,
    tof: Any = None,
    least_altitude: Any = None,
    moving_ends: bool = False,
    **options: Any,
) -> UDP:
    """The UDP of a catalogue problem or of a problem file.

    Args:
        name: a name from :func:`catalogue`, the path of a TOML file, or a problem in a file of TOPS's JSON, as in
            ``"_tops_mee.json#P3"`` or, with its model, ``"mine.json#mee/P3"``.
        tof: replaces the problem's flight time, written as in its file: one value or ``(least, most)``.
        least_altitude: keeps the whole path so high above the centre, or above both primaries, as in ``"100 km"``.
        moving_ends: lets fixed ends drift along their orbits, and the departure move by a quarter of a period.
        nseg: segments in each leg, or one count for each leg. The default is the problem's own, or else
            follows from its revolutions.
        cut: the share of each leg's segments that is flown forward, from 0 to 1. The default is 0.5.
        time_encoding: ``"uniform"`` (the default), ``"softmax"`` or ``"nodes"``.
        inequalities_for_tc: whether a direction's norm is at most 1 (the default) or exactly 1.
        w_bounds_softmax: the bounds of the softmax weights. The default is ``(-1, 1)``.
        tol: the tolerance of the nominal integrator. The default is 1e-16.
        tol_var: the tolerance of the variational integrator. The default is 1e-8.
        max_steps: the integration steps after which a segment is given up.
    """
    title, path, selector = locate(name)
    source = _Source(os.fspath(name).removesuffix(f"#{selector}"), str(path.parent))
    with source.blamed():
        text = read_text(path)
        is_json = text.lstrip().startswith("{") or (path.suffix.lower() == ".json" and not re.search(r"=|^\s*$", text))
        if is_json:
            problem, entry = tops_json.choose(parse_json(text), selector, path.name)
        elif selector:
            raise InputError(f"a TOML file holds one problem. Remove #{selector}.")
        else:
            tables = parse_toml(text)
    if is_json:
        title, source = f"{title}#{problem}", _Source(f"{source.label}#{problem}", words=tops_json.TOPS_KEYS)
        with source.blamed():
            tables = tops_json.tables_of(problem, entry, selector, path.name)
    return _build(title, tables, source, {"tof": tof, "least_altitude": least_altitude}, moving_ends, options)


def define(
    tables: Mapping[str, Any],
    *,
    name: str = "problem",
    tof: Any = None,
    least_altitude: Any = None,
    moving_ends: bool = False,
    **options: Any,
) -> UDP:
    """The UDP of a problem given in Python, with the tables and keys of a problem file.

    A list may also be a tuple or an array, a quantity one of pint's, a duration a ``timedelta``, a date a
    ``datetime`` or a ``pykep.epoch``, and a ``body`` any pykep planet. ``tables`` is left as it is.
    The options are those of :func:`load`.
    """
    if not isinstance(tables, Mapping):
        raise InputError(f"tables must be a dict with a problem file's tables; got {tables!r}. For a file, use load.")
    return _build(str(name), tables, _Source(), {"tof": tof, "least_altitude": least_altitude}, moving_ends, options)


def locate(name: str | os.PathLike[str]) -> tuple[str, Path, str]:
    """A problem's title, its file, and what follows a ``#`` that is not part of the file's name."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"name must be a catalogue name or a path; got {name!r}.")
    names, text = catalogue(), os.fspath(name)
    if isinstance(name, str) and name in names:
        return name, path_of(name), ""
    for file, selector in (text, ""), text.rpartition("#")[::2]:
        if os.path.isfile(path := as_path(file)):
            return path.stem, path, selector
    mend = f"{suggest(text, names)} `pygmo-zoh list` shows the catalogue."
    if text and os.path.isdir(as_path(text)):
        raise InputError(f"{text!r} is neither a catalogue problem nor a file: it is a folder.{mend}")
    file, _, selector = text.rpartition(":")
    if os.path.isfile(as_path(file)):
        mend = f" Did you mean {f'{file}#{selector}'!r}?"
    raise InputError(f"{text!r} is neither a catalogue problem nor a file.{mend}")


def _build(
    name: str,
    tables: Mapping[str, Any],
    source: _Source,
    keys: dict[str, Any],
    moving_ends: bool,
    options: dict[str, Any],
) -> UDP:
    """``keys`` replace those of ``[transfer]``, unless None. A fault in an option is not put down to the source."""
    moving_ends, changed = check_flag("moving_ends", moving_ends), tables
    keys = {key: value for key, value in keys.items() if value is not None}
    if keys and isinstance(transfer := tables.get("transfer", {}), Mapping):
        changed = {**tables, "transfer": {**transfer, **keys}}

    def fault(error: InputError) -> InputError:
        if str(error).startswith("moving_ends:"):
            return error
        named = [key for key in keys if str(error).startswith(f"transfer.{key}:")]
        if changed is not tables and (named or _is_sound(tables, source.folder)):
            given = " and ".join(f"{key}={keys[key]!r}" for key in named or keys)
            return InputError(f"with the option {given}, {error}")
        return source.worded(error)

    try:
        document = validate(changed, source.folder)
    except InputError as error:
        raise fault(error) from None
    check_settings(options | {"nseg": 1} if options.get("nseg") is None else options, len(document.legs))
    try:
        udp = UDP(name, with_moving_ends(document) if moving_ends else document, options)
        check_revolutions(program_of(udp).layout.mission)
    except InputError as error:
        raise fault(error) from None
    return udp


def _is_sound(tables: Mapping[str, Any], folder: str) -> bool:
    try:
        check_revolutions(build_mission(validate(tables, folder)))
    except InputError:
        return False
    return True
