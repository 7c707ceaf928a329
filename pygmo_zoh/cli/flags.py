"""The flags for workers and for a solver's options, which several commands have."""

import argparse
import contextlib
from typing import Any

from ..errors import InputError
from ..parallel.limits import MAX_WORKERS, affordable_workers
from .output import say

# A whole number beyond this is read as a float, since no solver has a wider integer.
_MOST_INTEGER = 2**64


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=1, metavar="W", help="the most processes (default: 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use the workers of this Dask scheduler instead")


def note_fewer_workers(options: argparse.Namespace) -> None:
    if options.scheduler is None and (most := affordable_workers(options.workers)) < options.workers <= MAX_WORKERS:
        say(f"this machine's cores and free memory carry at most {most} of the {options.workers} workers.")


def solver_options(pairs: list[str]) -> dict[str, Any]:
    """From ``KEY=VALUE`` texts. A value is a number, true or false if it reads as one."""
    options: dict[str, Any] = {}
    for pair in pairs:
        key, _, text = (part.strip() for part in pair.partition("="))
        if not key or not text:
            raise InputError(f"--option must be KEY=VALUE, such as tol=1e-8; got {pair!r}.")
        options[key] = {"true": True, "false": False}.get(text.lower(), text)
        with contextlib.suppress(ValueError):
            options[key] = float(text)
            if abs(options[key]) <= _MOST_INTEGER:
                options[key] = int(text)
    return options
