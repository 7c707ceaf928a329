"""The options of a transcription, checked."""

from typing import Any

import numpy as np

from ..errors import InputError, check_choice, check_flag, check_integer, check_number, suggest
from ..transcription.grids import TIME_ENCODINGS
from ..transcription.layout import Settings
from .fields import MAX_NSEG


def _check_nseg(name: str, value: Any, n_legs: int) -> tuple[int, ...]:
    counts = list(value) if isinstance(value, list | tuple | np.ndarray) else [value] * n_legs
    if len(counts) != n_legs:
        raise InputError(f"{name} must be one integer, or one for each of the {n_legs} legs; got {value!r}.")
    checked = tuple(check_integer(name, count, 1, MAX_NSEG) for count in counts)
    if sum(checked) > MAX_NSEG:
        raise InputError(f"{name} adds up to {sum(checked)} over the {n_legs} legs. Keep the total within {MAX_NSEG}.")
    return checked


def _check_weight_bounds(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise InputError(f"{name} must be a pair (least, most); got {value!r}.")
    least = check_number(f"{name}[0]", value[0], -50, 50)
    return least, check_number(f"{name}[1]", value[1], least, 50)


def check_settings(options: dict[str, Any], n_legs: int) -> Settings:
    checks: dict[str, Any] = {
        "nseg": lambda name, value: _check_nseg(name, value, n_legs),
        "cut": lambda name, value: check_number(name, value, 0, 1),
        "time_encoding": lambda name, value: check_choice(name, value, TIME_ENCODINGS),
        "inequalities_for_tc": check_flag,
        "w_bounds_softmax": _check_weight_bounds,
        "tol": lambda name, value: check_number(name, value, 1e-20, 1e-2),
        "tol_var": lambda name, value: check_number(name, value, 1e-20, 1e-2),
        "max_steps": lambda name, value: None if value is None else check_integer(name, value, 1, 10**9),
    }
    for name in options:
        if name not in checks:
            raise InputError(f"Unknown option {name!r}.{suggest(name, checks)} The options are {', '.join(checks)}.")
    return Settings(**{name: checks[name](name, value) for name, value in options.items()})
