"""The kinds of value in a problem file, and the base of its tables."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from ..errors import suggest
from ..sky.dates import read_date, write_date
from .reading.quantities import LARGEST, read_quantity

MAX_NSEG = 100_000

CARTESIAN = ("length",) * 3 + ("speed",) * 3
KEPLERIAN = ("length", "number", "angle", "angle", "angle", "angle")
EQUINOCTIAL = ("length", "number", "number", "number", "number", "longitude")

_FRAMES = {"eclipj2000": "ECLIPJ2000", "j2000": "J2000", "icrf": "J2000", "eme2000": "J2000"}


def _positive(value: float) -> float:
    if not value > 0:
        raise ValueError("must be above zero. Check its sign.")
    if value < 1 / LARGEST:
        raise ValueError(f"is below {1 / LARGEST:g}. Check its exponent.")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("must not be below zero. Check its sign.")
    return value


def _some_time(bounds: tuple[float, float]) -> tuple[float, float]:
    """A range may begin at zero, which then means as short as can be."""
    return bounds[0] and _positive(bounds[0]), _positive(bounds[1])


def quantity(kind: str) -> BeforeValidator:
    return BeforeValidator(lambda value, info: read_quantity(value, kind, info.context, info.field_name))


def _read_range(value: Any, read: Callable[[Any], float]) -> tuple[float, float]:
    pair = list(value) if isinstance(value, list | tuple) else [value, value]
    if len(pair) != 2:
        raise ValueError(f"expected one value or [least, most]; got {len(pair)} values.")
    least, most = map(read, pair)
    if least > most:
        raise ValueError(f"the bounds {pair} are reversed. Write [least, most].")
    return least, most


def _range(kind: str, check: Callable[[float], float] = float) -> BeforeValidator:
    return BeforeValidator(
        lambda value, info: _read_range(value, lambda bound: check(read_quantity(bound, kind, info.context)))
    )


def vector(usual: tuple[str, ...]) -> BeforeValidator:
    def read(values: Any, info: Any) -> list[Any]:
        kinds = info.context.state_kinds or usual
        if isinstance(values, str | dict) or not hasattr(values, "__len__") or len(values) != len(kinds):
            raise ValueError(f"expected a list of {len(kinds)} values; got {values!r}.")
        components = []
        for position, (value, kind) in enumerate(zip(values, kinds, strict=True), start=1):
            try:
                components.append(read_quantity(value, kind, info.context, info.field_name))
            except ValueError as error:
                raise ValueError(f"value {position}: {error}") from None
        # A distance whose cube underflows is the centre, and is refused as that.
        return [0.0 if 0 < abs(value) < 1 / LARGEST else value for value in components]

    return BeforeValidator(read)


def _up_to(kind: str) -> BeforeValidator:
    """The most, or a range."""

    def read(value: Any, info: Any) -> tuple[float, float]:
        def read_one(bound: Any) -> float:
            return _not_negative(read_quantity(bound, kind, info.context))

        return _read_range(value, read_one) if isinstance(value, list | tuple) else (0.0, read_one(value))

    return BeforeValidator(read)


def _read_declinations(value: Any, info: Any) -> tuple[float, float]:
    def read(bound: Any) -> float:
        if abs(angle := read_quantity(bound, "angle", info.context)) > math.pi / 2 + 1e-12:
            raise ValueError(f'{bound!r} is beyond the pole. Give at most 90 deg, with the unit, as in "28.5 deg".')
        return angle

    if isinstance(value, list | tuple):
        return _read_range(value, read)
    if (most := read(value)) < 0:
        raise ValueError("one value is the most on either side of the equator. Drop its sign, or write [least, most].")
    return -most, most


def _read_masses(value: Any, info: Any) -> float | tuple[float, float]:
    def read(bound: Any) -> float:
        return _positive(read_quantity(bound, "mass", info.context))

    return _read_range(value, read) if isinstance(value, list | tuple) else read(value)


def _read_date(value: Any, info: Any) -> float:
    return read_date(value, stored=info.context.stored)


def _whole(value: Any) -> Any:
    return int(float(value)) if re.fullmatch(r"\s*\d{1,9}(\.0)?\s*", str(value)) else value


def _word(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", value)).lower().replace("jpllp", "jpl_lp")


Positive = AfterValidator(_positive)
NotNegative = AfterValidator(_not_negative)
Word = BeforeValidator(_word)
Number = Annotated[float, quantity("number")]
Mass = Annotated[float, quantity("mass"), Positive]
Duration = Annotated[float, quantity("time"), Positive]
Durations = Annotated[tuple[float, float], _range("time", _not_negative), AfterValidator(_some_time)]
Length = Annotated[float, quantity("length"), Positive]
Time = Annotated[float, quantity("time")]
Times = Annotated[tuple[float, float], _range("time")]
Stay = Annotated[tuple[float, float], _range("time", _not_negative)]
ExcessSpeed = Annotated[tuple[float, float], _up_to("speed")]
C3 = Annotated[tuple[float, float], _up_to("squared speed")]
Declinations = Annotated[tuple[float, float], BeforeValidator(_read_declinations)]
Masses = Annotated[float | tuple[float, float], BeforeValidator(_read_masses)]
Date = Annotated[float, BeforeValidator(_read_date), PlainSerializer(write_date)]
Dates = Annotated[
    tuple[float, float],
    BeforeValidator(lambda value, info: _read_range(value, lambda date: _read_date(date, info))),
    PlainSerializer(lambda pair: [write_date(date) for date in pair]),
]
Limits = Annotated[tuple[float, float], _range("any")]
Frame = Annotated[Literal["ECLIPJ2000", "J2000"], BeforeValidator(lambda name: _FRAMES.get(str(name).lower(), name))]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1, le=MAX_NSEG), BeforeValidator(_whole)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                mend = suggest(str(key), cls.model_fields) or f" The keys here are {', '.join(cls.model_fields)}."
                raise ValueError(f"unknown key {key!r}.{mend}")
        return data

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A table pickled by an earlier release lacks the keys that are newer."""
        fields = type(self).model_fields.items()
        defaults = {
            key: field.get_default(call_default_factory=True) for key, field in fields if not field.is_required()
        }
        super().__setstate__({**state, "__dict__": defaults | state.get("__dict__", {})})

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def forbid(self, reason: str, *keys: str) -> None:
        if given := self.given(*keys):
            raise ValueError(f"{reason}. Remove {' and '.join(given)}.")

    def require(self, reason: str, *keys: str) -> None:
        if missing := [key for key in keys if getattr(self, key) is None]:
            raise ValueError(f"{reason}. Add {' and '.join(missing)}.")

    def require_one(self, *keys: str) -> None:
        if len(given := self.given(*keys)) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}; got {' and '.join(given) or 'none'}.")
