"""A copy of a problem's tables in plain dicts, lists and numbers, whatever Python types they came in."""

import datetime
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from .decoding import SAVE_AS_UTF8, UNREADABLE

MAX_DEPTH = 20
TOO_DEEP = f"is nested more than {MAX_DEPTH} deep. No problem needs that: check the brackets."
MAX_ENTRIES = 100_000
MAX_VALUES = 3_000_000

# Text that has no bearing on the problem.
_REMARKS = ("description", "source")


def key_of(path: Iterable[Any]) -> str:
    """As messages give it: ``encounter[1].body``. Lists count from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).removeprefix(".")


def plain(tables: Any) -> Any:
    return _plain(tables, (), itertools.count(1))


def _plain(value: Any, path: tuple[Any, ...], counter: Iterator[int]) -> Any:
    if next(counter) > MAX_VALUES:
        raise InputError(f"{key_of(path[:3])}: takes the problem past {MAX_VALUES:,} values, the limit. Give fewer.")
    if type(value) in (float, int):
        return value
    if len(path) > MAX_DEPTH:
        raise InputError(f"{key_of(path[:2])}: {TOO_DEEP}")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.datetime64 | np.timedelta64):
        # In nanoseconds, item() would give an integer.
        value = value.astype(f"{value.dtype.kind}8[us]").item() if not np.isnat(value) else "NaT"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {key: _plain(item, (*path, str(key)), counter) for key, item in _entries(value.items(), path)}
    if isinstance(value, list | tuple | range) or np.ndim(_array_in(value)):
        return [_plain(item, (*path, index), counter) for index, item in enumerate(_entries(value, path))]
    if isinstance(value, set | frozenset):
        raise InputError(f"{key_of(path)}: a set has no order. Give a list.")
    if isinstance(value, str) and UNREADABLE in value and key_of(path) not in _REMARKS:
        raise InputError(f"{key_of(path)}: {SAVE_AS_UTF8}")
    return value


def _entries(values: Iterable[Any], path: tuple[Any, ...]) -> list[Any]:
    entries = list(itertools.islice(values, MAX_ENTRIES + 1))
    if len(entries) > MAX_ENTRIES:
        raise InputError(
            f"{key_of(path) or 'the problem'}: has more than {MAX_ENTRIES:,} entries, the limit. Give fewer."
        )
    return entries


def _array_in(value: Any) -> Any:
    """Numpy's own, or that of a pint quantity."""
    array = getattr(value, "magnitude", value)
    return array if isinstance(array, np.ndarray) else None
