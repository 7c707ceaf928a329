"""Writing a finished solve's files, so that neither it nor an earlier feasible result is lost."""

import contextlib
import functools
import itertools
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import InputError
from ..files import PathLike, as_path
from ..results.solution import Solution
from .output import say
from .pictures import save_picture

Writer = Callable[[PathLike], None]

# Of a file's name, which leaves room for a label in any encoding.
_MOST_STEM = 50
# Far above any saved solution.
_MOST_READ_BYTES = 2**28


def keep(solution: Solution, out: str | None, plot: str | None) -> bool:
    """Whether all could be written. What could not is put elsewhere, and a message says where."""
    spare = not solution.feasible and out is not None and _holds_feasible(as_path(out))
    complete = True
    for name, write in (out, solution.save), (plot, functools.partial(save_picture, solution)):
        if name is None:
            continue
        if spare and os.path.exists(as_path(name)):
            where = write_elsewhere(write, name, "infeasible")
            say(f"{name} is left as it was, since {out} is feasible and this result is not. {where}")
            continue
        complete &= write_or_rescue(write, name)
    return complete


def write_or_rescue(write: Writer, name: str) -> bool:
    """Whether it could be written under that name."""
    try:
        write(name)
    except InputError as error:
        say(f"{error} {write_elsewhere(write, name, 'rescued')}")
        return False
    return True


def write_elsewhere(write: Writer, name: str, label: str) -> str:
    """Under a new name like this one, in the first folder that takes it. Returns a sentence that says where."""
    wanted = as_path(name)
    for folder in _folders(wanted):
        labels = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
        paths = (folder / f"{wanted.stem[:_MOST_STEM]}.{each}{wanted.suffix[:_MOST_STEM]}" for each in labels)
        path = next(path for path in paths if not os.path.lexists(path))
        with contextlib.suppress(InputError):
            write(path)
            return f"The result is in {path} instead."
    return "The result could not be written to the current, home or temporary folder either."


def _folders(wanted: Path) -> Iterator[Path]:
    for find in wanted.parent.absolute, Path.cwd, Path.home, tempfile.gettempdir:
        with contextlib.suppress(OSError, RuntimeError):
            yield Path(find())


def _holds_feasible(path: Path) -> bool:
    """By the file's own word, so that one which this release cannot open is spared too."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if path.is_file() and path.stat().st_size < _MOST_READ_BYTES:
            return json.loads(path.read_bytes())["summary"]["feasible"] is True
    return False
