"""The solution file: versioned JSON that holds the whole problem."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP, recipe_of
from ..definition.validation import validate
from ..errors import InputError
from ..files import PathLike, as_path, write_text
from ..transcription.udp import program_of, vector_for
from ..version import __version__
from .effort import Effort

FORMAT = "pygmo_zoh solution"
VERSION = 1
_CHECKED = ("problem", "options", "x")


def write(path: PathLike, udp: UDP, x: Array, effort: Effort, summary: dict[str, Any]) -> None:
    name, document, options = recipe_of(udp)
    content = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "name": name,
        "summary": summary,
        "effort": dataclasses.asdict(effort),
        "problem": document.model_dump(mode="json", exclude_none=True),
        "options": options,
        "x": x.tolist(),
    }
    write_text(path, json.dumps(content | {"sha256": _checksum(content)}, indent=1, allow_nan=False) + "\n")


def read(path: PathLike) -> tuple[UDP, Array, Effort]:
    damaged = "Restore it from a copy, or solve the problem again."
    try:
        content = json.loads(as_path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is no saved solution: it is not JSON ({error}). {damaged}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved solution. Write one with Solution.save or `solve --out`.")
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, newer than this release reads ({VERSION}). Upgrade pygmo_zoh."
        )
    try:
        if version != VERSION or content["sha256"] != _checksum(content):
            raise InputError("its version or its checksum is wrong.")
        udp = UDP(str(content["name"]), validate(content["problem"]), content["options"])
        effort = Effort(**{name: type(value)(content["effort"][name]) for name, value in vars(Effort()).items()})
    except InputError as error:
        if content.get("sha256") == _checksum(content) and version == VERSION:
            raise InputError(f"{path}: {error}") from None
        raise InputError(f"{path} is damaged or was edited: {error} {damaged}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: a part is missing or malformed ({error}). {damaged}") from None
    return udp, vector_for(program_of(udp), np.array(content["x"], dtype=float)), effort


def _checksum(content: dict[str, Any]) -> str:
    """Of the values rather than the text, so that a tool may lay the file out again or write 1.0 as 1."""
    values = json.loads(json.dumps([content.get(key) for key in _CHECKED]), parse_int=float)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
