"""Ipopt's options, checked by Ipopt itself, for pygmo's build and for cyipopt's."""

import contextlib
import numbers
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import pygmo as pg

from ...errors import InputError, check_flag
from .general import IPOPT_DEFAULTS, IPOPT_PLAIN, with_options
from .trial import reason, tiny_population

# Solves a tiny problem with these options and gives Ipopt's status. It raises for an option that Ipopt refuses.
Trial = Callable[[dict[str, Any]], int]

_INVALID_OPTION = -12
_REFERENCE = "See https://coin-or.github.io/Ipopt/OPTIONS.html."


def pygmo_ipopt(options: dict[str, Any]) -> Any:
    return with_options(pg.ipopt(), ipopt_options(options, _pygmo_trial))


def ipopt_options(given: dict[str, Any], trial: Trial) -> dict[str, Any]:
    """The defaults with the user's options on top, each in the type that Ipopt wants."""
    given = dict(given)
    defaults = IPOPT_DEFAULTS if check_flag("option 'tuned'", given.pop("tuned", True)) else IPOPT_PLAIN
    return defaults | {name: _accepted(name, value, trial) for name, value in given.items()}


def _pygmo_trial(options: dict[str, Any]) -> int:
    algorithm = with_options(pg.ipopt(), options)
    algorithm.evolve(tiny_population())
    return int(algorithm.extract(pg.ipopt).get_last_opt_result())


def _accepted(name: str, value: Any, trial: Trial) -> Any:
    complaints = []
    for form in _forms(name, value):
        printed: list[str] = []
        try:
            with _capturing(printed):
                status = trial(IPOPT_PLAIN | {"max_iter": 1, name: form})
        except (ValueError, TypeError) as error:
            complaints.append(" ".join(printed[0].replace("#", "").split()).rstrip(".") or reason(error))
            continue
        if status != _INVALID_OPTION:
            return form
        complaints.append("This build of Ipopt lacks what it needs")
    # A complaint about a type that was only tried on the user's behalf says nothing.
    complaint = min(complaints, key=lambda text: "not of type" in text)
    raise InputError(f"Ipopt refuses the option {name}={value!r}: {complaint}. {_REFERENCE}")


def _forms(name: str, value: Any) -> list[Any]:
    """Ipopt tells 1 from 1.0, and users need not."""
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    if isinstance(value, str):
        return [value]
    if not isinstance(value, numbers.Real) or value != value:
        raise InputError(f"Ipopt's option {name!r} must be a number or a word; got {value!r}. {_REFERENCE}")
    number = float(value)
    return [int(number), number] if number.is_integer() and abs(number) < 2**31 else [number]


@contextlib.contextmanager
def _capturing(printed: list[str]) -> Iterator[None]:
    """Ipopt explains itself only on the process's standard output."""
    sys.stdout.flush()
    with tempfile.TemporaryFile() as file:
        saved = os.dup(1)
        os.dup2(file.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(saved, 1)
            os.close(saved)
            file.seek(0)
            printed.append(file.read().decode(errors="replace"))
