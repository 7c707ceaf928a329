"""From a caller's numbers, which may carry a unit or a mask, to a plain array in a known unit.

``np.asarray`` drops both without a word, so every public call reads its arrays here. No library of units is imported:
a quantity converts itself, by its own registry's definitions.
"""

import datetime
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError

# numpy's resolutions. Its months and years are left out, as they have no fixed length.
_SECONDS_IN = {
    **{"W": 604800.0, "D": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0},
    **{"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15, "as": 1e-18},
}
_SECONDS_IN_UNIT = {"s": 1.0, "day": 86400.0}
_START_OF_MJD2000 = np.datetime64("2000-01-01")
_JD_OF_MJD2000 = 2451544.5
_ONLY_NUMBERS = "hold only numbers, in an array or a list"


def read_array(
    name: str, values: Any, unit: str | None, *, masked_as_nan: bool = False, rule: str = _ONLY_NUMBERS
) -> Array:
    """A number, an array or nested lists as floats, of the same shape. It may be the caller's own array.

    Quantities of pint and astropy are converted, and so are the durations of Python, numpy, pandas and astropy.

    Args:
        name: the argument's, for messages.
        values: bare numbers are taken to be in ``unit``.
        unit: as both pint and astropy spell it, such as ``"m/s"``, ``"s"`` or ``"day"``. None refuses every unit.
        masked_as_nan: whether a masked or missing entry becomes NaN. Otherwise it is refused.
        rule: what the argument must do, for the message that refuses something other than numbers.
    """
    if type(values) is np.ndarray and values.dtype == float:
        return values
    return _Reader(name, unit, masked_as_nan, rule).read_all(values)


def read_number(name: str, value: Any, unit: str) -> Any:
    """One quantity or duration as a float in ``unit``. Anything else is left as it is, for the caller's own checks."""
    if not (is_quantity(value) or is_duration(value)):
        return value
    number = read_array(name, value, unit)
    return value if number.ndim else float(number)


def read_dates(name: str, values: Any, read_date: Callable[[Any], float]) -> Array:
    """Dates as MJD2000 in TDB, in an array of the same shape. A masked or missing one is refused.

    A number is an MJD2000, and a quantity or a duration counts from the same origin. A ``datetime64`` is taken to be
    in TDB, and astropy's ``Time`` is converted from its own scale. ``read_date`` reads each entry of any other kind,
    such as text or a ``datetime``, and may raise ValueError.
    """
    return _Reader(name, "day", read_date=read_date).read_all(values)


def read_states(name: str, values: Any, *, rule: str = _ONLY_NUMBERS) -> Array:
    """Positions and velocities in m and m/s, as (..., 6), from that or pykep's (..., 2, 3). Masked entries are NaN."""
    length_reader = _Reader(name, "m", masked_as_nan=True, rule=rule, passed_over="m/s")
    lengths = _as_rows_of_six(name, length_reader.read_all(values))
    if not length_reader.met_unit:
        return lengths
    speed_reader = _Reader(name, "m/s", masked_as_nan=True, passed_over="m")
    speeds = _as_rows_of_six(name, speed_reader.read_all(values))
    is_position = np.arange(6) < 3
    states = np.where(is_position, lengths, speeds)
    misplaced = np.where(is_position, speeds, lengths)
    if (np.isnan(states) & ~np.isnan(misplaced)).any():
        raise InputError(
            f"{name} must have three lengths and then three speeds, so one unit cannot serve for all six. "
            "Give each state as [position, velocity], or bare numbers in m and m/s."
        )
    return states


def is_quantity(value: Any) -> bool:
    """Whether it is a quantity of pint or astropy, or a column of astropy's that has a unit."""
    return _is_pint(value) or hasattr(getattr(value, "unit", None), "physical_type")


def is_duration(value: Any) -> bool:
    """Whether it is a duration of Python, numpy, pandas or astropy."""
    return isinstance(value, datetime.timedelta | np.timedelta64) or _is_a(value, "TimeDelta")


def is_astropy_time(value: Any) -> bool:
    return _is_a(value, "Time") and hasattr(value, "jd1")


def magnitude_of(quantity: Any) -> Any:
    """A quantity's numbers in its own unit, with any mask."""
    return quantity.magnitude if _is_pint(quantity) else quantity.value


def unit_name_of(quantity: Any) -> str:
    """A quantity's unit as text, whatever format its registry prefers. It is empty for a pure number."""
    if _is_pint(quantity):
        return f"{quantity.units:C}".replace("dimensionless", "")
    return str(quantity.unit)


def unit_size_of(quantity: Any, unit: str) -> float | None:
    """The size of a quantity's unit in another unit, or None if the two measure different things."""
    try:
        return float((1 * quantity.units).m_as(unit) if _is_pint(quantity) else quantity.unit.to(unit))
    except (TypeError, ValueError, AttributeError):  # The bases of both libraries' errors.
        return None


def base_units_of(quantity: Any) -> tuple[float, str]:
    """A quantity's unit as a size and a product of base units, such as ``(1000.0, "m^1 s^-1")``."""
    if _is_pint(quantity):
        one = (1 * quantity.units).to_root_units()
        size, factors = one.magnitude, one.unit_items()
    else:
        unit = quantity.unit.decompose()
        size, factors = unit.scale, zip(unit.bases, unit.powers, strict=True)
    return float(size), " ".join(f"{name}^{float(power):g}" for name, power in factors)


def _is_pint(value: Any) -> bool:
    return hasattr(type(value), "m_as")


def _is_a(value: Any, class_name: str) -> bool:
    """``isinstance`` for a class of a library that is not to be imported."""
    return any(base.__name__ == class_name for base in type(value).__mro__)


def _as_rows_of_six(name: str, array: Array) -> Array:
    if array.shape[-2:] == (2, 3):
        return array.reshape(*array.shape[:-2], 6)
    if array.shape[-1:] != (6,):
        remedy = " Transpose it." if array.shape[:1] == (6,) else ""
        raise InputError(
            f"{name} must have a position and a velocity in each row, (n, 6); got shape {array.shape}.{remedy}"
        )
    return array


def _converted(array: np.ndarray, convert: Callable[[Any], Any]) -> Array:
    """Convert each stored entry once, so that a broadcast array takes no more memory than it did."""
    if all(array.strides) or not array.size:
        return np.asarray(convert(array))
    stored = array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
    return np.broadcast_to(convert(stored), array.shape)


def _seconds_of(durations: np.ndarray) -> Array:
    """In floating point, as numpy's own changes of resolution overflow or truncate."""
    resolution, count = np.datetime_data(durations.dtype)
    ticks = durations.astype(np.int64).astype(float) * count
    size = _SECONDS_IN[resolution]
    # Dividing by an exact power of ten keeps whole seconds whole.
    return ticks * size if size >= 1 else ticks / round(1 / size)


@dataclass
class _Reader:
    """Reads one argument. Quantities in the unit ``passed_over`` become NaN, for another reader to take."""

    name: str
    unit: str | None
    masked_as_nan: bool = False
    rule: str = _ONLY_NUMBERS
    read_date: Callable[[Any], float] | None = None
    passed_over: str | None = None
    met_unit: bool = False

    def read_all(self, values: Any) -> Array:
        try:
            return self._read(values)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(f"{self.name} must {self.rule}; got {values!r:.200}. Give {self._wanted}.") from None
        except MemoryError:
            raise InputError(f"{self.name} has more numbers than the memory holds. Give them in parts.") from None

    def _read(self, values: Any) -> Array:
        if type(values) in (float, int):
            return np.array(values, dtype=float)
        if isinstance(values, list | tuple):
            is_plain = set(map(type, values)) <= {float, int, np.float64}
            return np.array(values if is_plain else [self._read(each) for each in values], dtype=float)
        if type(values) is np.ndarray or isinstance(values, np.generic):
            return _converted(np.asarray(values), self._read_by_dtype)
        if is_quantity(values):
            return self._read_quantity(values)
        if isinstance(values, np.ma.MaskedArray):
            return self._read_masked(values.data, np.ma.getmask(values))
        if is_astropy_time(values):
            self._require_dates()
            return self._read((values.tdb.jd1 - _JD_OF_MJD2000) + values.tdb.jd2)
        if _is_a(values, "TimeDelta"):
            return self._read(values.to("s"))
        if hasattr(type(values), "unmasked"):  # astropy's own masked arrays
            return self._read_masked(values.unmasked, values.mask)
        if _is_a(values, "DataArray") and is_quantity(values.data):  # xarray's
            return self._read(values.data)
        if hasattr(values, "__array__") or isinstance(values, range) or np.ndim(values):
            return self._read_foreign_array(values)
        return np.asarray(self._read_scalar(values), dtype=float)

    def _read_foreign_array(self, values: Any) -> Array:
        array = np.asarray(values)
        label = getattr(values, "units", None) or getattr(values, "unit", None)
        # pandas calls the resolution of its dates and durations their unit.
        if label is not None and array.dtype.kind not in "mMO":
            raise InputError(
                f"{self.name} is labelled with the unit {label!s:.40}, in a type that cannot be converted "
                f"({type(values).__name__}). Give {self._wanted}."
            )
        return self._read(array)

    def _read_by_dtype(self, array: np.ndarray) -> Array:
        kind = array.dtype.kind
        # A flag can stand for a throttle, but not for a time or a mass.
        if kind in "fiu" or (kind == "b" and self.unit is None):
            return array.astype(float, copy=False)
        if kind == "c":
            if array.imag.any():
                raise InputError(f"{self.name} holds complex numbers. Give real ones, such as their real parts.")
            return array.real.astype(float)
        if kind in "mM":
            if np.isnat(array).any():
                return self._read_masked(array, np.isnat(array))
            return self._read_durations(array) if kind == "m" else self._read_datetimes(array)
        if kind in "OUT":
            return np.array([self._read_entry(each) for each in array.ravel().tolist()]).reshape(array.shape)
        raise TypeError

    def _read_entry(self, entry: Any) -> float:
        number = entry if type(entry) is float else self._read(entry)
        if np.ndim(number):
            raise TypeError
        return float(number)

    def _read_scalar(self, value: Any) -> Any:
        if value is None or _is_a(value, "NAType") or _is_a(value, "NaTType"):
            return self._missing()
        if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            return float(value)
        if isinstance(value, bool | complex):
            return self._read(np.asarray(value))
        if isinstance(value, datetime.timedelta):
            return value / datetime.timedelta(seconds=self._seconds_in_unit())
        if self.read_date is not None:
            try:
                return self.read_date(value)
            except ValueError as error:
                raise InputError(f"{self.name}: {error}") from None
        if isinstance(value, datetime.date) or hasattr(value, "mjd2000"):
            self._require_dates()
        if not isinstance(value, str):
            raise TypeError
        return float(value)

    def _read_quantity(self, quantity: Any) -> Array:
        self.met_unit = True
        unit_name = unit_name_of(quantity)
        if self.unit is None and not unit_name:
            return self._read(magnitude_of(quantity))
        size = None if self.unit is None else unit_size_of(quantity, self.unit)
        if size is None and self.passed_over and unit_size_of(quantity, self.passed_over) is not None:
            size = math.nan
        if size is None:
            raise self._wrong_unit(f"is in {unit_name}" if unit_name else "is a dimensionless quantity")
        return _converted(self._read(magnitude_of(quantity)), lambda stored: stored * size)

    def _read_masked(self, data: Any, mask: Any) -> Array:
        if not np.any(mask):
            return self._read(data)
        result = np.full(np.shape(mask), self._missing())
        # What lies under the mask may be anything, so it is not read.
        if not np.all(mask):
            result[~mask] = self._read(data[~mask])
        return result

    def _read_durations(self, durations: np.ndarray) -> Array:
        seconds_in_unit = self._seconds_in_unit()
        if np.datetime_data(durations.dtype)[0] not in _SECONDS_IN:
            raise InputError(
                f"{self.name} is a {durations.dtype}, which has no fixed length. Give it in days or a finer unit."
            )
        return _seconds_of(durations) / seconds_in_unit

    def _read_datetimes(self, dates: np.ndarray) -> Array:
        self._require_dates()
        days = dates.astype("datetime64[D]")
        return (days - _START_OF_MJD2000).astype(float) + _seconds_of(np.asarray(dates - days)) / _SECONDS_IN["D"]

    def _seconds_in_unit(self) -> float:
        if self.unit not in _SECONDS_IN_UNIT:
            raise self._wrong_unit("is a duration")
        return _SECONDS_IN_UNIT[self.unit]

    def _require_dates(self) -> None:
        if self.read_date is None:
            remedy = "Subtract the date that it counts from." if self.unit in _SECONDS_IN_UNIT else ""
            raise InputError(f"{self.name} holds a date, but must be {self._wanted}. {remedy}".strip())

    def _missing(self) -> float:
        if not self.masked_as_nan:
            raise InputError(f"{self.name} has masked or missing entries. Fill them in, or leave them out.")
        return math.nan

    @property
    def _wanted(self) -> str:
        if self.unit is None:
            return "bare numbers"
        if self.read_date is not None:
            return "dates, or MJD2000 as bare numbers"
        units = f"{self.unit} and {self.passed_over}" if self.passed_over else self.unit.replace("day", "days")
        return f"bare numbers in {units}, or quantities that convert to {units}"

    def _wrong_unit(self, fault: str) -> InputError:
        if self.unit is None:
            return InputError(
                f"{self.name} {fault}, but there is no unit to convert it to. Give bare numbers, in the problem's "
                "own scale."
            )
        return InputError(f"{self.name} {fault}, which does not fit. Give {self._wanted}.")
