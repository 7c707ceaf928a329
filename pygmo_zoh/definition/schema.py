"""The tables and keys of a problem file. Validation leaves bare numbers in one system of units."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ..dynamics.scales import G0_KM_S2, Units
from ..errors import suggest
from .quantities import in_system, read_quantity, split_quantity

FORMAT_VERSION = 1
MAX_NSEG = 100_000

CARTESIAN = ("length",) * 3 + ("speed",) * 3
EQUINOCTIAL = ("length", "number", "number", "number", "number", "angle")


def _positive(value: float) -> float:
    if not value > 0:
        raise ValueError("must be above zero. Check its sign.")
    return value


def _quantity(kind: str) -> BeforeValidator:
    return BeforeValidator(lambda value, info: read_quantity(value, kind, info.context))


def _read_range(value: Any, read: Callable[[Any], float]) -> tuple[float, float]:
    pair = list(value) if isinstance(value, list | tuple) else [value, value]
    if len(pair) != 2:
        raise ValueError(f"expected one value or [least, most]; got {len(pair)} values.")
    least, most = map(read, pair)
    if least > most:
        raise ValueError(f"the bounds {pair} are reversed. Write [least, most].")
    return least, most


def _positive_range(kind: str) -> BeforeValidator:
    return BeforeValidator(
        lambda value, info: _read_range(value, lambda bound: _positive(read_quantity(bound, kind, info.context)))
    )


def _vector(kinds: tuple[str, ...]) -> BeforeValidator:
    def read(values: Any, info: Any) -> list[Any]:
        if isinstance(values, str | dict) or not hasattr(values, "__len__") or len(values) != len(kinds):
            raise ValueError(f"expected a list of {len(kinds)} values; got {values!r}.")
        components = []
        for position, (value, kind) in enumerate(zip(values, kinds, strict=True), start=1):
            try:
                components.append(read_quantity(value, kind, info.context))
            except ValueError as error:
                raise ValueError(f"value {position}: {error}") from None
        return components

    return BeforeValidator(read)


def _read_isp(value: Any, info: Any) -> float:
    number, unit = split_quantity(value)
    if not unit:
        raise ValueError(f'needs a unit, as in "{number:g} s". With bare numbers, give exhaust_velocity instead.')
    info.context.met_unit = True
    return in_system(number, unit, "time", Units()) * G0_KM_S2 / info.context.size.speed


def _word(value: Any) -> Any:
    return "".join(filter(str.isalnum, value)).lower() if isinstance(value, str) else value


Positive = AfterValidator(_positive)
Word = BeforeValidator(_word)
Number = Annotated[float, _quantity("number")]
Mass = Annotated[float, _quantity("mass"), Positive]
Duration = Annotated[float, _quantity("time"), Positive]
Durations = Annotated[tuple[float, float], _positive_range("time")]
Count = Annotated[int, Field(strict=True, ge=1, le=MAX_NSEG)]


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

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def require_one(self, *keys: str) -> None:
        if len(given := self.given(*keys)) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys)}; got {' and '.join(given) or 'none'}.")


class UnitsTable(Table):
    """The size of the units in which bare numbers are written."""

    length_km: Annotated[Number, Positive]
    time_s: Annotated[Number, Positive]
    mass_kg: Annotated[Number, Positive] = 1.0

    @property
    def size(self) -> Units:
        return Units(self.length_km, self.time_s, self.mass_kg)


class DynamicsTable(Table):
    model: Annotated[Literal["twobody", "mee", "cr3bp", "ss"], Word]
    mu: Annotated[float, BeforeValidator(lambda value, info: _read_mu(value, info)), Positive]


def _read_mu(value: Any, info: Any) -> float:
    if info.data.get("model") != "cr3bp":
        return read_quantity(value, "gravitational parameter", info.context)
    ratio = read_quantity(value, "number", info.context)
    if ratio > 0.5:
        raise ValueError(f"in cr3bp, mu is the smaller body's share of the mass, at most 0.5; got {ratio:g}.")
    return ratio


class SpacecraftTable(Table):
    mass: Mass | None = None
    least_mass: Mass | None = None
    thrust: Annotated[float, _quantity("force"), Positive] | None = None
    exhaust_velocity: Annotated[float, _quantity("speed"), Positive] | None = None
    isp: Annotated[float, BeforeValidator(_read_isp), Positive] | None = None
    lightness: Annotated[Number, Positive] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.require_one("thrust", "lightness")
        if self.lightness is not None:
            if extra := self.given("least_mass", "exhaust_velocity", "isp"):
                raise ValueError(f"a sail spends no mass. Remove {' and '.join(extra)}.")
            return self
        self.require_one("isp", "exhaust_velocity")
        self.exhaust_velocity, self.isp = self.exhaust_velocity or self.isp, None
        if self.mass is None:
            raise ValueError("mass is missing. Give the mass at departure.")
        if self.least_mass is not None and self.least_mass >= self.mass:
            raise ValueError("least_mass must be below mass, or there is no propellant.")
        return self


class EndTable(Table):
    state: Annotated[list[float], _vector(CARTESIAN)] | None = None
    mee: Annotated[list[float], _vector(EQUINOCTIAL)] | None = None
    period: Duration | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        self.require_one("state", "mee")
        return self


class TransferTable(Table):
    tof: Durations
    nseg: Count | None = None
    objective: Annotated[Literal["mass", "time"], Word] | None = None


def _known_format(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"version {version} is newer than this release reads ({FORMAT_VERSION}). Upgrade pygmo_zoh.")
    return version


class Document(Table):
    format: Annotated[int, Field(strict=True, ge=1), AfterValidator(_known_format)] = FORMAT_VERSION
    description: str = ""
    source: str = ""
    units: UnitsTable | None = None
    dynamics: DynamicsTable
    spacecraft: SpacecraftTable
    departure: EndTable
    arrival: EndTable
    transfer: TransferTable
