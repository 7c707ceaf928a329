"""A copy of a problem's tables in plain dicts, lists and numbers, whatever Python types they came in."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...sky.dates import read_date, write_date
from ...unit_arrays import is_astropy_time, is_duration, is_quantity, magnitude_of, read_array, read_dates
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
    if type(value) not in (str, list, dict):
        value = _as_python(value, key_of(path))
    if isinstance(value, Mapping):
        return {key: _plain(item, (*path, str(key)), counter) for key, item in _entries(value.items(), path)}
    if isinstance(value, list | tuple | range) or _is_array(value):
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


def _as_python(value: Any, key: str) -> Any:
    """One of numpy's, pandas's or astropy's values as a value of Python's, or as the text that a file would have."""
    if _is_array(value):
        # A column of astropy's loses its unit when it is indexed.
        is_column = hasattr(type(value), "quantity") and is_quantity(value)
        return read_array(key, value.value, None) * value.unit if is_column else value
    if is_quantity(value):
        read_array(key, magnitude_of(value), None)  # Refuses a masked one.
        return value
    if is_duration(value):
        return f"{float(read_array(key, value, 's'))!r} s"
    if is_astropy_time(value):
        return write_date(float(read_dates(key, value, read_date)))
    if np.ma.is_masked(value) or hasattr(type(value), "unmasked"):
        return float(read_array(key, value, None))
    if isinstance(value, np.ndarray):
        return _as_python(value[()], key)
    if isinstance(value, np.datetime64):
        # In nanoseconds, item() would give an integer.
        return "NaT" if np.isnat(value) else value.astype("datetime64[us]").item()
    return value.item() if isinstance(value, np.generic) else value


def _is_array(value: Any) -> bool:
    """Whether it is an array of one dimension or more: numpy's, a quantity, astropy's times or a series of pandas."""
    is_known = isinstance(value, np.ndarray) or is_quantity(value) or is_duration(value) or is_astropy_time(value)
    is_series = hasattr(type(value), "to_numpy") and getattr(value, "ndim", 0) == 1
    return is_series or (is_known and getattr(value, "ndim", 0) > 0)
