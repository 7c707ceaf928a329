"""The tables and keys of a problem file. Validation leaves bare numbers in one system of units."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..dynamics.models import CARTESIAN_NAMES
from ..dynamics.scales import Units
from .bodies import BodyTable
from .custom import AnyQuantity, ConstraintTable, Name, ObjectiveTable, Text
from .elements import ANOMALIES, ElementsTable
from .fields import (
    C3,
    CARTESIAN,
    EQUINOCTIAL,
    Count,
    Dates,
    Declinations,
    Duration,
    Durations,
    ExcessSpeed,
    Flag,
    Frame,
    Length,
    Limits,
    NotNegative,
    Number,
    Positive,
    Stay,
    Table,
    Time,
    Times,
    Word,
    quantity,
    vector,
)
from .reading.quantities import read_quantity
from .spacecraft import SpacecraftTable

FORMAT_VERSION = 1
MAX_LEGS = 50
MAX_STATES = 100
MAX_ZONALS = 11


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
    ratio = read_quantity(value, "number", info.context, "mu")
    if ratio > 0.5:
        raise ValueError(f"in cr3bp, mu is the smaller body's share of the mass, at most 0.5; got {ratio:g}.")
    return ratio


def _small(zonal: float) -> float:
    if abs(zonal) >= 1:
        raise ValueError(
            f"{zonal:g} is too large for a zonal harmonic. The Earth's J2 is 1.08263e-3: check the exponent."
        )
    return zonal


class DynamicsTable(Table):
    model: Annotated[Literal["twobody", "mee", "cr3bp", "ss", "custom"], Word]
    mu: Annotated[float, BeforeValidator(_read_mu), Positive] | None = None
    centre: (
        Annotated[str, Field(min_length=1, max_length=40), AfterValidator(lambda name: name.strip().lower())] | None
    ) = None
    frame: Frame | None = None
    radius: Length | None = None
    zonals: Annotated[list[Annotated[Number, AfterValidator(_small)]], Field(max_length=MAX_ZONALS)] | None = None
    shadow: Flag | None = None
    states: Annotated[list[Name], Field(min_length=1, max_length=MAX_STATES)] | None = None
    rates: Annotated[list[Text], Field(max_length=MAX_STATES)] | None = None
    controls: Annotated[list[Name], Field(min_length=1, max_length=MAX_STATES)] | None = None
    control_bounds: Annotated[list[Limits], Field(min_length=1)] | None = None
    parameters: Annotated[dict[Name, AnyQuantity], Field(max_length=1000)] | None = None

    @model_validator(mode="after")
    def _own_equations(self, info: Any) -> Self:
        if self.model != "custom":
            self.forbid(
                'only model = "custom" has equations of its own', "states", "rates", "controls", "control_bounds"
            )
        else:
            self.require("a custom model needs its equations", "states", "rates", "controls")
            self.forbid("a custom model's rates hold all of its gravity", "zonals")
        if self.model == "cr3bp":
            self.forbid("cr3bp has two point masses and no centre", "radius", "zonals")
        states, controls = self.states or [], self.controls or []
        names = [*states, *controls, *(self.parameters or {})]
        if repeated := [name for name in names if names.count(name) > 1 or (name == "mu" and self.mu)]:
            raise ValueError(f"the name {repeated[0]!r} is given twice. Rename one.")
        if len(self.rates or []) != len(states):
            raise ValueError(f"there are {len(states)} states but {len(self.rates or [])} rates. Give one for each.")
        if controls and len(controls) != len(self.control_bounds or range(3)):
            raise ValueError("give control_bounds for each control; or, for an engine, none and three controls.")
        if states and tuple(states) != CARTESIAN_NAMES:
            self.forbid(f"only the states {', '.join(CARTESIAN_NAMES)} are in space", "mu", "centre", "frame", "radius")
            info.context.state_kinds = ("number",) * len(states)
        return self


class EndTable(Table):
    """A stop: a state, an orbit or a body."""

    name: Annotated[str, Field(max_length=200)] | None = None
    state: Annotated[list[float], vector(CARTESIAN)] | None = None
    mee: Annotated[list[float], vector(EQUINOCTIAL)] | None = None
    elements: ElementsTable | None = None
    body: BodyTable | None = None
    period: Duration | None = None
    state_time: Time | None = None
    free_phase: Flag | None = None
    free: dict[str, Annotated[Literal[True] | Limits, Field(union_mode="left_to_right")]] | None = None
    epoch: Dates | None = None
    time: Times | None = None
    excess_speed: ExcessSpeed | None = None
    c3: C3 | None = None
    declination: Declinations | None = None
    coast: Annotated[Time, NotNegative] | None = None

    @property
    def speeds(self) -> tuple[float, float] | None:
        """The bounds on the excess speed, by whichever key."""
        return self.excess_speed or (self.c3 and (self.c3[0] ** 0.5, self.c3[1] ** 0.5))

    @property
    def coasts(self) -> tuple[float, float]:
        """Before it and after it."""
        return self.coast or 0.0, self.coast or 0.0

    @model_validator(mode="after")
    def _one_speed(self) -> Self:
        if self.c3 is not None:
            self.forbid("c3 is the square of the excess speed", "excess_speed")
        return self

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        self.require_one("state", "mee", "elements", "body")
        if self.elements is not None and not self.elements.given(*ANOMALIES):
            self.forbid("with no anomaly, the orbit is met anywhere", "state_time", "free")
        if self.elements is not None and self.elements.periapsis_time is not None:
            self.forbid("periapsis_time says where it is at each date", "state_time", "free", "free_phase")
        if self.body is not None:
            self.forbid("a body moves by its own ephemeris", "period", "state_time", "free_phase")
        if self.free:
            self.forbid("only a fixed state has free components", "body", "state_time", "free_phase")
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
    least_altitude: Annotated[float, quantity("length"), NotNegative] | None = None
    coast_before: Annotated[Time, NotNegative] | None = None
    coast_after: Annotated[Time, NotNegative] | None = None
    drop: Annotated[float, quantity("mass")] | None = None

    @property
    def coasts(self) -> tuple[float, float]:
        return self.coast_before or self.coast or 0.0, self.coast_after or self.coast or 0.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.given("coast_before", "coast_after"):
            self.forbid("coast_before and coast_after give the two sides apart", "coast")
        if self.least_altitude is not None:
            self.forbid("least_altitude already limits the fly-by", "least_radius")
        if self.stay is not None:
            self.forbid("with a stay this is a rendezvous, not a fly-by", "least_radius", "least_altitude")
        elif self.body is None:
            raise ValueError("a fly-by needs a body. Give one, or add stay for a rendezvous.")
        return self


class LegTable(Table):
    tof: Durations | None = None
    nseg: Count | None = None


class TransferTable(LegTable):
    objective: Annotated[Literal["mass", "time"], Word] | None = None
    least_altitude: Annotated[float, quantity("length"), NotNegative] | None = None


def _known_format(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"version {version} is newer than this release reads ({FORMAT_VERSION}). Upgrade pygmo_zoh.")
    return version


class Document(Table):
    format: Annotated[int, Field(strict=True, ge=1), AfterValidator(_known_format)] = FORMAT_VERSION
    description: str = ""
    source: str = ""
    # Those about how it was written are kept here, since the figures alone no longer show them.
    cautions: Annotated[list[Annotated[str, Field(max_length=2000)]], Field(max_length=1000)] | None = None
    units: UnitsTable | None = None
    dynamics: DynamicsTable
    spacecraft: SpacecraftTable | None = None
    departure: EndTable
    encounter: Annotated[list[EncounterTable], Field(max_length=MAX_LEGS - 1)] | None = None
    arrival: ArrivalTable
    leg: Annotated[list[LegTable], Field(max_length=MAX_LEGS)] | None = None
    transfer: TransferTable = Field(default_factory=lambda: TransferTable.model_construct())
    objective: ObjectiveTable | None = None
    constraint: Annotated[list[ConstraintTable], Field(max_length=100)] | None = None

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
