"""What tells one problem, solver or run from another, in any process and on any machine."""

import contextlib
import copy
import hashlib
import inspect
import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pygmo as pg

from ..definition.udp import UDP, recipe_of

_DEPTH = 12
_NOT_FIGURES: dict[str, Any] = {
    "description": True,
    "source": True,
    "cautions": True,
    "departure": {"name"},
    "encounter": {"__all__": {"name"}},
    "arrival": {"name"},
    "leg": {"__all__": {"nseg"}},
    "transfer": {"nseg"},
}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(_plain(value, _DEPTH), sort_keys=True).encode()).hexdigest()


def problem_digest(udp: UDP) -> str:
    """Of its figures and the options that a study does not vary. Comments, layout and wording do not count."""
    _, document, options = recipe_of(udp)
    tables = document.model_dump(exclude_unset=True, exclude_none=True, exclude=_NOT_FIGURES)
    return digest([tables, [options[name] for name in ("w_bounds_softmax", "tol", "tol_var", "max_steps")]])


def _plain(value: Any, depth: int) -> Any:
    """As JSON, without addresses. A pickle would differ from one process to the next."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not depth:
        return type(value).__name__
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth - 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, depth - 1) for item in value]
    if isinstance(value, pg.algorithm):
        return _plain(_algorithm(value), depth - 1)
    if inspect.isroutine(value) or inspect.isclass(value) or inspect.ismodule(value):
        return getattr(value, "__name__", "")
    if hasattr(value, "get_extra_info") or type(value).__module__.startswith("heyoka"):
        told = value.get_extra_info() if hasattr(value, "get_extra_info") else str(value)
    else:
        told = ""
    return [type(value).__name__, told, _plain(getattr(value, "__dict__", None), depth // 2)]


def _algorithm(algorithm: Any) -> list[Any]:
    """Its settings, and for one written in Python its attributes and its code. Every run replaces the seed."""
    algorithm = copy.deepcopy(algorithm)
    if algorithm.has_set_seed():
        algorithm.set_seed(0)
    inner, code = algorithm.extract(object), ""
    if inner is not None and type(inner).__module__.partition(".")[0] != __name__.partition(".")[0]:
        with contextlib.suppress(OSError, TypeError):
            code = inspect.getsource(type(inner))
    settings = re.sub(r"(?im)^\s*seed:.*$", "", algorithm.get_extra_info())
    return [type(inner).__name__ if inner is not None else algorithm.get_name(), settings, inner, code]
