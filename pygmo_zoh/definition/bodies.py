"""The ``body`` of a stop, and the ephemeris that it stands for."""

import difflib
import json
import math
import os
import sys
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..arrays import Array
from ..dynamics.models import TwoBody
from ..dynamics.propulsion import Engine
from ..dynamics.scales import DAY_S, Scales
from ..dynamics.system import Dynamics
from ..errors import InputError, suggest
from ..pykep_bridge import import_pykep
from ..sky.ephemerides import Ephemeris, Orbit, Planet, SpiceBody, Tabulated
from ..sky.frames import tilt_between, tilted
from ..sky.spice import KERNELS
from ..sky.stand_ins import SpicePlanet, TlePlanet, with_stand_in
from .consistency import check_units
from .converted_planets import check_about_the_earth, spice_ephemeris, stand_in_of
from .coverage import at_the_centre, check_outside_centre, reason, sits_at_centre
from .elements import ANOMALIES, ElementsTable, ListedOrNamed
from .fields import CARTESIAN, Date, Frame, Length, Positive, Table, Word, quantity, vector
from .listed_bodies import body_in, check_centre, from_folder, is_keplerian_gm, listed_body
from .reading.quantities import LARGEST

PLANETS = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")
_THEORY_FRAMES = {"jpl_lp": "ECLIPJ2000", "vsop2013": "J2000"}
# How like a planet's a name must be to pass for a slip. "Marz" is; "Bennu" and "Urania" are not.
_SLIP_LIKENESS = 0.75


def _existing_kernel(name: str, info: Any) -> str:
    path = from_folder(name, info)
    if not os.path.isfile(path):
        raise ValueError(f"there is no file {path}. Give the kernel's path, from the problem file's folder.")
    return path


def _rising_rows(rows: list[list[float]]) -> list[list[float]]:
    if (
        any(len(row) != 7 for row in rows)
        or not (np.abs(rows) <= LARGEST).all()
        or (np.diff(np.array(rows)[:, 0]) <= 0).any()
    ):
        raise ValueError("each row must be [MJD2000, x, y, z, vx, vy, vz] in km and km/s, in order of date.")
    return rows


def _is_planet(value: Any) -> bool:
    """pykep's compiled kinds have no methods until they are wrapped."""
    udplas = getattr(sys.modules.get("pykep"), "udpla", None)
    compiled = (udplas.keplerian, udplas.jpl_lp, udplas.vsop2013) if udplas else ()
    return isinstance(value, compiled) or (callable(getattr(value, "eph", None)) and not isinstance(value, type))


def _as_planet(planet: Any) -> Any:
    if not _is_planet(planet):
        raise ValueError(f"expected a pykep planet; got {planet!r}. In a file, use name, elements, state or table.")
    wrap = import_pykep().planet
    return with_stand_in(planet if isinstance(planet, wrap) else wrap(planet))


def _kernels_for(planet: Any) -> list[str]:
    """Those that a planet written in Python may read, so that workers can load them."""
    stand_in = stand_in_of(planet)
    if planet._py_extract() is None or listed_body(planet) or isinstance(stand_in, TlePlanet):
        return []
    loaded = list(KERNELS.of_the_user())
    # A copy of the planet that has died may have unloaded its kernel.
    own = os.path.abspath(stand_in.kernel) if isinstance(stand_in, SpicePlanet) and stand_in.kernel else None
    return [own, *loaded] if own and own not in loaded else loaded


def _no_planet(name: str) -> str:
    near = difflib.get_close_matches(name.strip().lower(), PLANETS, cutoff=_SLIP_LIKENESS)
    quoted = json.dumps(name, ensure_ascii=False)
    return (
        f"{name!r} is not one of the eight planets.{suggest(name.strip(), near)} For another body give a file from "
        f'JPL or the MPC, as body = {{name = {quoted}, file = "FILE"}}, its elements with their units, as '
        f"body = {{name = {quoted}, elements = [a, e, i, node, argument of periapsis, true anomaly], epoch = DATE}}, "
        f'or a SPICE kernel, as body = {{name = {quoted}, kernel = "FILE.bsp"}}.'
    )


class BodyTable(Table):
    # SPICE also knows a body by its number.
    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)] | None = None
    ephemeris: Annotated[Literal["jpl_lp", "vsop2013"], Word] | None = None
    kernel: (
        Annotated[
            list[Annotated[str, AfterValidator(_existing_kernel)]],
            Field(min_length=1),
            BeforeValidator(lambda value: [os.fspath(value)] if isinstance(value, str | os.PathLike) else value),
        ]
        | None
    ) = None
    file: (
        Annotated[
            str,
            AfterValidator(from_folder),
            BeforeValidator(lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value),
        ]
        | None
    ) = None
    elements: ListedOrNamed | None = None
    state: Annotated[list[float], vector(CARTESIAN)] | None = None
    epoch: Date | None = None
    frame: Frame | None = None
    table: Annotated[list[list[float]], Field(min_length=2), AfterValidator(_rising_rows)] | None = None
    planet: Annotated[Any, AfterValidator(_as_planet)] | None = None
    mu: Annotated[float, quantity("gravitational parameter"), Positive] | None = None
    radius: Length | None = None
    safe_radius: Length | None = None

    @model_validator(mode="wrap")
    @classmethod
    def _short_forms(cls, value: Any, handler: Any) -> Any:
        if isinstance(value, dict) and isinstance(elements := value.get("elements"), dict):
            # JPL and the MPC list the epoch among the elements.
            epoch = next((key for key in elements if str(key).lower() == "epoch"), None)
            if epoch is not None and value.get("epoch") is not None:
                raise ValueError("epoch is given both here and in the elements. Remove one.")
            if epoch is not None:
                value = value | {
                    "epoch": elements[epoch],
                    "elements": {k: v for k, v in elements.items() if k != epoch},
                }
        return handler({"name": value} if isinstance(value, str) else {"planet": value} if _is_planet(value) else value)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None:
            self.require_one("file", "planet", "ephemeris", "kernel", "elements", "state", "table")
            self.forbid("the file gives its own date and frame", "epoch", "frame")
            row = body_in(self.file, self.name)
            self.planet, self.name = _as_planet(row), row.name[:200]
            return self
        if self.planet is not None:
            self.forbid("a pykep planet is its own ephemeris", "ephemeris", "elements", "state", "table", "epoch")
            stand_in = stand_in_of(self.planet)
            planets_frame = stand_in.ref_frame if isinstance(stand_in, SpicePlanet) else self._planets_frame
            if planets_frame not in (None, self.frame):
                self.forbid(f"this planet is in {planets_frame}", "frame")
            self.kernel = self.kernel or _kernels_for(self.planet) or None
            return self
        if self.given("ephemeris", "kernel", "elements", "state", "table"):
            self.require_one("ephemeris", "kernel", "elements", "state", "table")
        else:
            self.ephemeris = "jpl_lp"
        if isinstance(self.elements, ElementsTable):
            self.elements.require("a body's elements need every angle", "i", "node", "argp")
            if not self.elements.given(*ANOMALIES):
                raise ValueError(
                    f"the elements do not say where on its orbit it is. Add one of {', '.join(ANOMALIES)}."
                )
            if self.elements.periapsis_time is None:
                self.require("an anomaly needs the date at which it holds", "epoch")
        elif self.given("elements", "state"):
            self.require("an orbit needs the date at which it holds", "epoch")
        else:
            self.forbid("only elements or a state hold at an epoch", "epoch")
        if self.given("ephemeris", "kernel"):
            self.require("the ephemeris needs to know the body", "name")
            self.forbid("the ephemeris knows its own frame", "frame")
        if self.ephemeris is not None and (self.name or "").strip().lower() not in PLANETS:
            raise ValueError(_no_planet(self.name or ""))
        return self

    @property
    def about_the_sun(self) -> bool:
        row = listed_body(self.planet)
        return self.ephemeris is not None or self._theory is not None or (row is not None and row.centre == "sun")

    @property
    def is_in_kernel(self) -> bool:
        """Whether SPICE gives it about the problem's centre and in its frame, whichever those are."""
        return self.kernel is not None if self.planet is None else isinstance(stand_in_of(self.planet), SpicePlanet)

    @property
    def own_frame(self) -> str | None:
        """The axes that its figures are in, where the user or pykep says."""
        return self.frame or self._planets_frame

    @property
    def _planets_frame(self) -> str | None:
        if self._theory is not None:
            return _THEORY_FRAMES[self._theory]
        spice = self.planet._py_extract() if self.planet is not None else None
        frame = str(getattr(spice, "ref_frame", "")).upper()
        return frame if frame in _THEORY_FRAMES.values() else None

    @property
    def _theory(self) -> str | None:
        if self.planet is None:
            return None
        return next((name for name in _THEORY_FRAMES if self.planet.is_(getattr(import_pykep().udpla, name))), None)


@dataclass(frozen=True)
class Body:
    """In scaled units. What is not known is None."""

    name: str | None
    ephemeris: Ephemeris
    mu: float | None
    radius: float | None
    safe_radius: float | None


def build_body(key: str, table: BodyTable, scales: Scales, epoch: float, centre: str | None, frame: str | None) -> Body:
    units, planet, name = scales.shown, table.planet, (table.name or "").strip()
    tilt = tilt_between(table.own_frame, frame or "") if table.own_frame else 0.0
    ephemeris: Ephemeris
    if table.ephemeris is not None:
        pk, lower = import_pykep(), name.lower()
        theory = planet = pk.planet(pk.udpla.jpl_lp(lower))
        if table.ephemeris == "vsop2013":
            theory = pk.planet(pk.udpla.vsop2013("earth_moon" if lower == "earth" else lower))
        ephemeris = Planet(epoch, units, theory, tilt=tilt_between(_THEORY_FRAMES[table.ephemeris], frame or ""))
    elif planet is not None:
        check_centre(key, planet, centre)
        check_about_the_earth(key, planet, centre)
        kernels, name = tuple(filter(os.path.isfile, table.kernel or ())), name or planet.get_name()
        if isinstance(stand_in := stand_in_of(planet), SpicePlanet):
            ephemeris = spice_ephemeris(stand_in, kernels, epoch, units, centre or "", frame or "")
        else:
            ephemeris = Planet(epoch, units, planet, kernels, tilt)
        central = planet.get_mu_central_body() * 1e-9
        if central > 0 and abs(central / units.mu - 1) > 1e-2 and not is_keplerian_gm(planet, units.mu):
            raise InputError(
                f"{key}: the planet's central body has mu {central:g} km^3/s^2. Give dynamics.mu the same."
            )
    elif table.kernel is not None:
        ephemeris = SpiceBody(epoch, units, name, centre or "", frame or "", tuple(table.kernel))
        try:
            KERNELS.read(ephemeris.kernels, lambda: None)
        except Exception as error:
            raise InputError(f"{key}.kernel: SPICE cannot load it ({reason(error)}). Name an SPK file.") from None
    elif table.table is not None:
        rows = np.array(table.table)
        check_units(f"{key}.table", rows, units.mu)
        check_outside_centre(f"{key}.table", float(np.linalg.norm(rows[:, 1:4], axis=1).max()), centre)
        ephemeris = Tabulated(epoch, units, np.column_stack([rows[:, 0], tilted(rows[:, 1:], tilt)]))
    else:
        state, when = _state_and_time(key, table, scales, epoch)
        if (period := keplerian_period(state)) is not None:
            widest = 2 * (period / math.tau) ** (2 / 3) * units.length
            check_outside_centre(f"{key}.{'elements' if table.elements else 'state'}", widest, centre)
        ephemeris = Orbit(Dynamics(TwoBody(), Engine(1.0, 1.0)), tuple(tilted(state, tilt).tolist()), when, period)
    # Its distance at the epoch becomes the unit of length, before the windows are checked.
    if key == "departure.body" and sits_at_centre(ephemeris, [0.0], units, centre):
        raise at_the_centre(key, name, centre)

    def constant(given: float | None, own: float, getter: str, in_metres: float) -> float | None:
        known = getattr(planet, getter)() / in_metres if planet is not None else -1.0  # pykep's word for unknown
        return given / own if given else known if known > 0 else None

    return Body(
        name or None,
        ephemeris,
        constant(table.mu, scales.own.mu, "get_mu_self", units.mu * 1e9),
        constant(table.radius, scales.own.length, "get_radius", units.length * 1e3),
        constant(table.safe_radius, scales.own.length, "get_safe_radius", units.length * 1e3),
    )


def keplerian_period(cartesian: Any) -> float | None:
    binding = 2 / math.hypot(*cartesian[:3]) - math.hypot(*cartesian[3:6]) ** 2
    return 2 * math.pi * binding**-1.5 if binding > 0 else None


def _state_and_time(key: str, table: BodyTable, scales: Scales, epoch: float) -> tuple[Array, float]:
    """Scaled, in the body's own frame."""
    elements, per_day = table.elements, DAY_S / scales.shown.time
    when = ((table.epoch or 0.0) - epoch) * per_day
    if isinstance(elements, ElementsTable):
        elapsed = -when if elements.periapsis_time is None else (epoch - elements.periapsis_time) * per_day
        return elements.state(scales.own.length, elapsed), 0.0
    if elements:
        return _from_elements(key, elements, scales), when
    state = np.divide(table.state or [], TwoBody().state_sizes(scales.own))
    if not np.any(state[:3]):
        raise InputError(f"{key}.state: is at the centre of the central body. Give a position away from it.")
    return state, when


def _from_elements(key: str, elements: list[float], scales: Scales) -> Array:
    """(a, e, i, node, argument of periapsis, true anomaly), with a negative for a hyperbola."""
    keys = ("a", "e", "i", "node", "argp", "true_anomaly")
    named = ElementsTable.model_construct(None, **dict(zip(keys, elements, strict=True)))
    try:
        named.check_conic()
    except ValueError as error:
        raise InputError(f"{key}.elements: {error}") from None
    return named.state(scales.own.length)
