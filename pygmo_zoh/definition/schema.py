"""The tables and keys of a problem file. Validation leaves bare numbers in one system of units."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..dynamics.scales import Units
from .bodies import BodyTable
from .fields import (
    CARTESIAN,
    EQUINOCTIAL,
    Count,
    Dates,
    Duration,
    Durations,
    ExcessSpeed,
    Flag,
    Length,
    NotNegative,
    Number,
    Positive,
    Stay,
    Table,
    Time,
    Times,
    Word,
    vector,
)
from .quantities import read_quantity
from .spacecraft import SpacecraftTable

FORMAT_VERSION = 1
MAX_LEGS = 50

_FRAMES = {"eclipj2000": "ECLIPJ2000", "j2000": "J2000", "icrf": "J2000", "eme2000": "J2000"}


class UnitsTable(Table):
    """The size of the units in which bare numbers are written."""

    length_km: Annotated[Number, Positive]
    time_s: Annotated[Number, Positive]
    mass_kg: Annotated[Number, Positive] = 1.0

    @property
    def size(self) -> Units:
        return Units(self.length_km, self.time_s, self.mass_kg)


def _read_mu(value: Any, info: Any) -> float:
    if info.data.get("model") != "cr3bp":
        return read_quantity(value, "gravitational parameter", info.context)
    ratio = read_quantity(value, "number", info.context)
    if ratio > 0.5:
        raise ValueError(f"in cr3bp, mu is the smaller body's share of the mass, at most 0.5; got {ratio:g}.")
    return ratio


class DynamicsTable(Table):
    model: Annotated[Literal["twobody", "mee", "cr3bp", "ss"], Word]
    mu: Annotated[float, BeforeValidator(_read_mu), Positive] | None = None
    centre: (
        Annotated[str, Field(min_length=1, max_length=40), AfterValidator(lambda name: name.strip().lower())] | None
    ) = None
    frame: (
        Annotated[Literal["ECLIPJ2000", "J2000"], BeforeValidator(lambda name: _FRAMES.get(str(name).lower(), name))]
        | None
    ) = None


class EndTable(Table):
    """A stop: a state, or a body."""

    name: Annotated[str, Field(max_length=200)] | None = None
    state: Annotated[list[float], vector(CARTESIAN)] | None = None
    mee: Annotated[list[float], vector(EQUINOCTIAL)] | None = None
    body: BodyTable | None = None
    period: Duration | None = None
    state_time: Time | None = None
    free_phase: Flag | None = None
    epoch: Dates | None = None
    time: Times | None = None
    excess_speed: ExcessSpeed | None = None
    coast: Annotated[Time, NotNegative] | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        self.require_one("state", "mee", "body")
        if self.body is not None:
            self.forbid("a body moves by its own ephemeris", "period", "state_time", "free_phase")
        if self.free_phase:
            self.forbid("with a free phase, the state holds at no particular time", "state_time")
        if self.epoch is not None and self.epoch[0] < self.epoch[1]:
            self.forbid("epoch already gives the window", "time")
        return self


class ArrivalTable(EndTable):
    flypast: Flag | None = None


class EncounterTable(EndTable):
    """A fly-by, or with ``stay`` a rendezvous."""

    stay: Stay | None = None
    least_radius: Length | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.stay is not None:
            self.forbid("with a stay this is a rendezvous, not a fly-by", "least_radius")
        elif self.body is None:
            raise ValueError("a fly-by needs a body. Give one, or add stay for a rendezvous.")
        return self


class LegTable(Table):
    tof: Durations | None = None
    nseg: Count | None = None


class TransferTable(LegTable):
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
    encounter: Annotated[list[EncounterTable], Field(max_length=MAX_LEGS - 1)] | None = None
    arrival: ArrivalTable
    leg: Annotated[list[LegTable], Field(max_length=MAX_LEGS)] | None = None
    transfer: TransferTable = Field(default_factory=lambda: TransferTable.model_construct())

    @model_validator(mode="after")
    def _a_table_for_each_leg(self) -> Self:
        if self.leg is not None and len(self.leg) != len(self.stops) - 1:
            raise ValueError(
                f"leg: there are {len(self.stops) - 1} legs but {len(self.leg)} tables. Give one for each."
            )
        return self

    @property
    def stops(self) -> dict[str, EndTable]:
        """In order, by their keys."""
        encounters = {f"encounter[{number}]": table for number, table in enumerate(self.encounter or [], start=1)}
        return {"departure": self.departure, **encounters, "arrival": self.arrival}

    @property
    def legs(self) -> list[LegTable]:
        return self.leg or [LegTable.model_construct()] * (len(self.stops) - 1)
