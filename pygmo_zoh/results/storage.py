"""The solution file: versioned JSON that holds the whole problem."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any

from ..arrays import Array
from ..definition.portable import portable_tables
from ..definition.reading.plain import MAX_VALUES
from ..definition.udp import UDP, recipe_of
from ..definition.validation import validate
from ..errors import InputError
from ..files import PathLike, as_path, write_text
from ..transcription.interface import program_of, vector_for
from ..version import __version__
from .effort import Effort

FORMAT = "pygmo_zoh solution"
VERSION = 1
MAX_BYTES = 100_000_000
_CHECKED = ("problem", "options", "x")
_MEND = "Restore it from a copy, or solve the problem again."
# A file without one of these is from a release that did not count it.
_LATER_EFFORT = {"best_starts": 0, "out_of_time": False, "worker_failure": ""}
# The share of a file's limits that its alternatives may fill it to, and the bytes of one value at the most.
_ROOM, _VALUE_BYTES = 0.5, 32

Point = tuple[UDP, Array]


def write(path: PathLike, udp: UDP, x: Array, effort: Effort, summary: dict[str, Any], others: Iterable[Point]) -> None:
    point = _plain(udp, x)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "name": point["name"],
        "summary": summary,
        "effort": dataclasses.asdict(effort),
        **point,
        "alternatives": list(_alternatives(point, others)),
    }
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def _plain(udp: UDP, x: Array) -> dict[str, Any]:
    name, _, options = recipe_of(udp)
    point = {"name": name, "problem": portable_tables(udp, x), "options": options, "x": x.tolist()}
    return point | {"sha256": _checksum(point)}


def _alternatives(best: dict[str, Any], others: Iterable[Point]) -> Iterator[dict[str, Any]]:
    """Each without what it shares with the best, and no more of them than leave the file readable."""
    room = _ROOM * min(MAX_VALUES, MAX_BYTES / _VALUE_BYTES) - _count_values(json.dumps(best).encode())
    for other in others:
        own = {key: value for key, value in _plain(*other).items() if value != best[key]}
        if (room := room - _count_values(json.dumps(own).encode())) < 0:
            return
        yield own


def read(path: PathLike) -> tuple[UDP, Array, Effort, Any, tuple[Point, ...]]:
    """The last two are the summary, which nothing has checked, and the alternatives."""
    content = _content(path)
    intact = content.get("sha256") == _checksum(content)
    try:
        built: dict[str, UDP] = {}
        udp, x = _point(content, built)
        counts = _LATER_EFFORT | content["effort"]
        effort = Effort(**{name: type(value)(counts[name]) for name, value in vars(Effort()).items()})
        listed = [content | other for other in content.get("alternatives", [])]
        intact = intact and all(other["sha256"] == _checksum(other) for other in listed)
        others = tuple(_point(other, built) for other in listed)
    except KeyError as error:
        raise InputError(f"{path} is damaged: {error} is missing. {_MEND}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}" if intact else f"{path} is damaged: {error} {_MEND}") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: a part is malformed ({error}). {_MEND}") from None
    if not intact:
        raise InputError(f"{path} is damaged or was edited: its checksum is wrong. {_MEND}")
    return udp, x, effort, content.get("summary"), others


def _point(content: dict[str, Any], built: dict[str, UDP]) -> Point:
    name, tables, options = (content[key] for key in ("name", "problem", "options"))
    if (key := json.dumps([name, tables, options])) not in built:
        built[key] = UDP(str(name), validate(tables, stored=True), dict(options))
    return built[key], vector_for(program_of(built[key]), content["x"])


def _count_values(data: bytes) -> int:
    return sum(map(data.count, b",[{"))


def _content(path: PathLike) -> dict[str, Any]:
    """Of a file in this format, and in a version that this release knows."""
    source = as_path(path)
    try:
        with source.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"{path!r} is not a file name ({error}). Check the path.") from None
    if len(data) > MAX_BYTES or _count_values(data) > MAX_VALUES:
        raise InputError(
            f"{path} is past the limit for a saved solution, {MAX_BYTES / 1e6:g} MB and {MAX_VALUES:,} values. "
            "Check the name."
        )
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is no saved solution: it is not JSON ({error}). {_MEND}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved solution. Write one with Solution.save or `solve --out`.")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its format version is {version!r}. {_MEND}")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this release reads ({VERSION}). Upgrade pygmo_zoh."
        )
    return content


def _checksum(content: dict[str, Any]) -> str:
    """Of the values rather than the text, so that a tool may lay the file out again or write 1.0 as 1."""
    values = json.loads(json.dumps([content.get(key) for key in _CHECKED]), parse_int=float)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
