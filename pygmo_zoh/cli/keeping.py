"""Writing a command's files, so that neither its result nor an earlier and better one is lost."""

import contextlib
import functools
import itertools
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import PathLike, as_path
from ..results.solution import Solution
from ..surveys.chart import Porkchop
from .output import say
from .pictures import save_picture

Writer = Callable[[PathLike], None]

# Of a file's name, which leaves room for a label in any encoding.
_MOST_STEM = 50
# Far above any saved solution.
_MOST_READ_BYTES = 2**28


class _Shortcoming(NamedTuple):
    """Why a result may not replace a file, and the label that its own file gets instead."""

    label: str
    reason: str


# A picture or a table does not say whether it is complete, so any earlier file is spared.
_CUT_SHORT = _Shortcoming("partial", "this run was cut short")


def keep(solution: Solution, out: str | None, plot: str | None, unrefined: Path | None = None) -> bool:
    """Write a solution's files, and return whether all could be written.

    What could not is put elsewhere, and a message says where. ``unrefined`` is the file that :func:`save_unrefined`
    wrote, which this result supersedes.
    """
    # A budget is part of what was asked for, and a script that gives one expects its result under the name it gave.
    shortcoming = _CUT_SHORT if solution.effort.interrupted or solution.effort.worker_failure else None
    if not solution.feasible and out is not None and _holds_feasible(as_path(out)):
        shortcoming = _Shortcoming("infeasible", f"{out} is feasible and this result is not")
    out_is_ours = out is not None and unrefined == as_path(out)
    saved = _write(solution.save, out, None if out_is_ours else shortcoming)
    if saved and unrefined is not None and not out_is_ours:
        with contextlib.suppress(OSError):
            unrefined.unlink()
    drawn = _write(functools.partial(save_picture, solution), plot, shortcoming)
    return saved and drawn


def keep_chart(chart: Porkchop, out: str | None, plot: str | None) -> bool:
    """As :func:`keep`, for a porkchop."""
    shortcoming = _CUT_SHORT if chart.interrupted else None
    saved = _write(chart.export, out, shortcoming)
    drawn = _write(functools.partial(save_picture, chart), plot, shortcoming)
    return saved and drawn


def save_unrefined(solution: Solution, out: str | None) -> Path | None:
    """Save a search's result before it is refined, in case the process is killed outright. Returns where.

    It replaces no earlier result. A failure is left for the last write to report.
    """
    if out is None or not solution.feasible:
        return None
    if _has_content(out):
        return _write_under_new_name(solution.save, out, "unrefined")
    with contextlib.suppress(InputError):
        solution.save(out)
        return as_path(out)
    return None


def write_elsewhere(write: Writer, name: str, label: str) -> str:
    """Under a new name like this one, in the first folder that takes it. Returns a sentence that says where."""
    return _where(_write_under_new_name(write, name, label))


def _write(write: Writer, name: str | None, shortcoming: _Shortcoming | None) -> bool:
    """Returns whether it went where it should: under that name, or beside a file that it may not replace."""
    if name is None:
        return True
    if shortcoming is not None and _has_content(name):
        path = _write_under_new_name(write, name, shortcoming.label)
        say(f"{name} is left as it was, since {shortcoming.reason}. {_where(path)}")
        return path is not None
    try:
        write(name)
    except InputError as error:
        say(f"{error} {write_elsewhere(write, name, 'rescued')}")
        return False
    return True


def _write_under_new_name(write: Writer, name: str, label: str) -> Path | None:
    wanted = as_path(name)
    for folder in _folders(wanted):
        labels = itertools.chain([label], (f"{label}-{number}" for number in itertools.count(2)))
        paths = (folder / f"{wanted.stem[:_MOST_STEM]}.{each}{wanted.suffix[:_MOST_STEM]}" for each in labels)
        path = next(path for path in paths if not os.path.lexists(path))
        with contextlib.suppress(InputError):
            write(path)
            return path
    return None


def _where(path: Path | None) -> str:
    if path is None:
        return "The result could not be written to the current, home or temporary folder either."
    return f"The result is in {path} instead."


def _has_content(name: str) -> bool:
    with contextlib.suppress(OSError):
        return as_path(name).stat().st_size > 0
    return False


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
