"""The error raised on bad input, and the checks that word it."""

import decimal
import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from .printable import printable_lines

# Both pass for integers, and a duration would be taken for its count of ticks.
_NOT_NUMBERS = (bool, np.timedelta64)


class InputError(ValueError):
    """Bad input. The message names the cause and the mend."""

    def __str__(self) -> str:
        """A message quotes names and paths, which must not steer a terminal."""
        return printable_lines(super().__str__())


def abridged(message: str, longest: int) -> str:
    """Without its middle, if it quotes something very long."""
    return message if len(message) <= longest else f"{message[: longest // 2]} ... {message[-longest // 2 :]}"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known words nearest to a mistyped one, or nothing."""
    word = word[:200]
    by_lower_case = {name.lower(): name for name in known}
    near = [name for name in by_lower_case if name.endswith("/" + word.lower())]
    near = near[:4] or difflib.get_close_matches(word.lower(), by_lower_case, n=3)
    if "_" in word:  # Such as dry_mass for least_mass.
        ending = word.lower()[word.rindex("_") :]
        near += [name for name in by_lower_case if name.endswith(ending) and name not in near][:2]
    return f" Did you mean {' or '.join(repr(by_lower_case[name]) for name in near)}?" if near else ""


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name} must be one of {listed}; got {value!r}.{suggest(str(value), choices)}")
    return value


def check_flag(name: str, value: Any) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    if isinstance(value, _NOT_NUMBERS) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        valid = f"from {least} to {most}" if most < math.inf else f"of {least} or more"
        raise InputError(f"{name} must be an integer {valid}; got {value!r}.")
    return int(value)


def check_number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, _NOT_NUMBERS) and math.isfinite(value)
    if not is_number or not least <= value <= most:
        valid = f"from {least:g} to {most:g}" if most < math.inf else f"of {least:g} or more"
        raise InputError(f"{name} must be a number {valid}; got {value!r}.")
    return float(value)


def rounded(value: float, digits: int, up: bool) -> float:
    """To so many digits and in a known direction, so that a figure in a message can be copied into a limit."""
    context = decimal.Context(digits, decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR)
    return float(context.create_decimal(f"{value:.13g}"))
