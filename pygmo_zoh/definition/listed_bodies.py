"""A body that is a row of a file."""

import os
from typing import Any

from ..errors import InputError
from ..sky.catalogues.body import Body
from ..sky.catalogues.opening import bodies


def from_folder(name: str, info: Any) -> str:
    return os.path.abspath(os.path.join(info.context.folder, os.path.expanduser(name)))


def body_in(file: str, name: str | None) -> Body:
    """A file of one body needs no name."""
    if not os.path.isfile(file):
        raise ValueError(f"there is no file {file}. Give its path, from the problem file's folder.")
    listed = bodies(file)
    if name is None and len(listed) > 1:
        raise ValueError(f'{file} has {len(listed):,} bodies. Add a name, such as name = "{listed.at(0).name}".')
    return listed.at(0) if name is None else listed[name]


def listed_body(planet: Any) -> Body | None:
    """The one inside a pykep planet, if any."""
    inner = planet._py_extract() if planet is not None else None
    return inner if isinstance(inner, Body) else None


def check_centre(key: str, planet: Any, centre: str | None) -> None:
    """Without a named centre, mu alone tells, and a barycentre has none."""
    body = listed_body(planet)
    if body and body.centre != centre and (centre or body.origin.mu < 0):
        raise InputError(
            f"{key}: the states of {body.name} are about {body.centre}, which is not the problem's centre. "
            f"Ask Horizons for a table about {centre or 'the central body'}."
        )
