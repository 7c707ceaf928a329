"""What was understood of a problem, said before it is solved."""

import os

from ..arrays import Bounds
from ..definition.bodies import BodyTable
from ..definition.efficiency import performance_of
from ..definition.elements import ANOMALIES, ElementsTable
from ..definition.listed_bodies import listed_body
from ..definition.schema import Document, EndTable
from ..definition.udp import UDP, recipe_of
from ..display.text import amount, table
from ..dynamics.propulsion import Engine
from ..dynamics.scales import G0_KM_S2
from ..sky.dates import iso_date
from ..transcription.interface import program_of
from ..transcription.mission import Mission

_AXES = {"ECLIPJ2000": "the ecliptic", "J2000": "the Earth's equator"}
_THEORIES = {"jpl_lp": "JPL's approximate elements (jpl_lp)", "vsop2013": "VSOP2013"}


def preamble(udp: UDP) -> str:
    name, document, _ = recipe_of(udp)
    mission = program_of(udp).layout.mission
    rows = [("centre", _centre(mission)), ("frame", _frame(document, mission))] * mission.dynamics.model.spatial
    if forces := _forces(mission):
        rows.append(("forces", forces))
    if engine := _engine(document, mission):
        rows.append(("engine", engine))
    for (key, end), stop, window in zip(document.stops.items(), mission.stops, mission.windows(), strict=True):
        named = f"{stop.name}, " if stop.name != key else ""
        rows.append((key, f"{named}{_place(end)}; {_when(window, mission)}"))
    rows += [("caution", caution) for caution in mission.cautions]
    return table(f"{name}, as understood (model {document.dynamics.model})", rows)


def _centre(mission: Mission) -> str:
    if mission.dynamics.model.name == "cr3bp":
        return "the barycentre of the two bodies"
    known = mission.scales.size and mission.dynamics.model.keplerian
    return (mission.centre or "not named") + (f", mu {mission.scales.shown.mu:.10g} km^3/s^2" if known else "")


def _forces(mission: Mission) -> str:
    zonals, shadow, named = mission.dynamics.model.zonals, mission.dynamics.shadow, []
    if zonals is not None:
        named.append(f"zonals up to J{len(zonals.coefficients) + 1} about the z axis")
    if shadow is not None:
        named.append("no thrust in a cylindrical shadow")
    if not named or mission.radius is None:
        return ""
    return (
        f"{', '.join(named)}; radius {amount(mission.radius * mission.scales.shown.length, 'length', mission.scales)}"
    )


def _engine(document: Document, mission: Mission) -> str:
    """At full power, so that a slip in a unit or in a polynomial shows."""
    engine, spacecraft, scales = mission.dynamics.propulsion, document.spacecraft, mission.scales
    if not isinstance(engine, Engine) or spacecraft is None:
        return ""
    duty_cycle, count = spacecraft.duty_cycle or 1.0, getattr(spacecraft.solar, "engines", None) or 1
    thrust = amount(engine.thrust * scales.thrust / (duty_cycle * count), "thrust", scales, 4)
    speed = engine.exhaust_velocity * scales.shown.speed
    parts = [f"thrust {thrust}"]
    parts.append(f"specific impulse {speed / G0_KM_S2:.5g} s" if scales.size else f"exhaust velocity {speed:.5g}")
    if performance := performance_of(document):
        parts.append(f"at its full {performance.power_kw[-1]:.4g} kW, {performance.efficiency[-1]:.0%} efficient")
    if count > 1:
        parts[0] = f"each of {count}: {parts[0]}"
    if duty_cycle < 1:
        parts.append(f"duty cycle {duty_cycle:g}")
    return ", ".join(parts)


def _frame(document: Document, mission: Mission) -> str:
    if mission.frame is None:
        return "rotating with them" if mission.dynamics.model.name == "cr3bp" else "that of the given figures"
    return f"{mission.frame} ({_AXES[mission.frame]}){'' if document.dynamics.frame else ', assumed'}"


def _when(window: Bounds, mission: Mission) -> str:
    times, epoch = [time * mission.scales.duration for time in window], mission.epoch
    if epoch is None:
        return "time " + " to ".join(dict.fromkeys(amount(time, "duration", mission.scales) for time in times))
    return " to ".join(dict.fromkeys(iso_date(epoch + time) for time in times)) + " TDB"


def _place(end: EndTable) -> str:
    if end.body is not None:
        return _ephemeris(end.body) + (f", in {end.body.frame}" if end.body.frame else "")
    if end.elements is not None and (free := _free_angles(end.elements)):
        return f"an orbit about the centre, free in {', '.join(free)}"
    if end.free_phase:
        return "anywhere on a given orbit"
    if end.state_time is not None or (end.elements is not None and end.elements.periapsis_time is not None):
        return "moving along a given orbit"
    return "a given state" + (f", free in {', '.join(end.free)}" if end.free else "")


def _free_angles(elements: ElementsTable) -> list[str]:
    planes = [key for key in ("i", "node", "argp") if not elements.given(key)]
    return planes if elements.given(*ANOMALIES) else [*planes, "anomaly"]


def _ephemeris(body: BodyTable) -> str:
    if body.ephemeris is not None:
        return f"by {_THEORIES[body.ephemeris]}"
    if row := listed_body(body.planet):
        return f"from {os.path.basename(row.origin.file)}, read as {row.origin.reading}"
    if body.planet is not None:
        return "by a pykep planet"
    if body.kernel is not None:
        return f"by SPICE from {', '.join(map(os.path.basename, body.kernel))}"
    if body.table is not None:
        return f"by a table of {len(body.table)} rows"
    if isinstance(body.elements, ElementsTable) and body.elements.periapsis_time is not None:
        return f"on a conic from its elements, at periapsis on {iso_date(body.elements.periapsis_time)} TDB"
    held = "" if body.epoch is None else f" of {iso_date(body.epoch)} TDB"
    return f"on a conic from its {'state' if body.state else 'elements'}{held}"
