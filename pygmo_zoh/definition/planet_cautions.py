"""Cautions for a pykep planet that was not converted, or was converted to what the problem does not name."""

from collections.abc import Iterator
from typing import Any

from ..pykep_bridge import import_pykep
from ..sky.ephemerides import SpiceBody
from ..sky.naif import naif_code, naif_name
from ..sky.stand_ins import SpicePlanet
from ..transcription.mission import Mission
from ..transcription.places import Moving
from .bodies import BodyTable
from .converted_planets import stand_in_of
from .schema import Document


def cautions_about_planets(document: Document, mission: Mission) -> Iterator[str]:
    for (key, table), stop in zip(document.stops.items(), mission.stops, strict=True):
        if table.body is None or table.body.planet is None or not isinstance(stop.place, Moving):
            continue
        stand_in, ephemeris = stand_in_of(table.body.planet), stop.place.ephemeris
        if isinstance(stand_in, SpicePlanet) and isinstance(ephemeris, SpiceBody):
            cautions = _assumptions(stand_in, ephemeris, document, mission)
        else:
            cautions = _left_unconverted(table.body.planet)
        yield from (f"{key}.body: {caution}" for caution in cautions)


def _assumptions(planet: SpicePlanet, ephemeris: SpiceBody, document: Document, mission: Mission) -> Iterator[str]:
    observer, centre, frame = naif_name(planet.observer), mission.centre, mission.frame
    # A user who took these from the planet has them about its observer, and on its axes.
    in_figures = " and ".join(key for key, stop in document.stops.items() if not _places_itself(stop.body))
    if ephemeris.centre != centre:
        yield (
            f"SPICE cannot place the centre, {centre!r}, so the planet's observer, {observer}, is taken for it. "
            f'If that is meant, write dynamics.centre = "{observer.lower()}".'
        )
    elif in_figures and document.dynamics.centre is None and naif_code(ephemeris.centre) != planet.observer:
        yield (
            f"its states were moved from {observer} to the centre, {centre}, and the figures of {in_figures} are "
            f'taken about that too. If that is meant, write dynamics.centre = "{centre}".'
        )
    if in_figures and document.dynamics.frame is None and planet.ref_frame != frame:
        yield (
            f"its states were turned from {planet.ref_frame} to {frame}, and the figures of {in_figures} are taken on "
            f'those axes too. If that is meant, write dynamics.frame = "{frame}".'
        )


def _places_itself(body: BodyTable | None) -> bool:
    """Whether a stop's body says where it is, whatever the problem's centre and frame."""
    return body is not None and (body.about_the_sun or body.is_in_kernel or stand_in_of(body.planet) is not None)


def _left_unconverted(planet: Any) -> Iterator[str]:
    udplas, inner = import_pykep().udpla, planet._py_extract()
    if isinstance(inner, udplas.spice):
        kind, reading = udplas.spice, f"about {inner.obs}, in {inner.ref_frame}, and 64 s later than TDB"
    elif isinstance(inner, udplas.tle):
        kind, reading = udplas.tle, "in TEME and UTC"
    else:
        return
    if getattr(inner.eph, "__func__", None) is kind.eph:
        # It is read as it was then, so that its stored solutions stay feasible.
        cause, remedy = "this problem was pickled by an earlier release", "Define it again, and solve it again"
    else:
        cause = "its class has an eph of its own"
        remedy = "Keep pykep's eph; or if yours converts them, put it in a class that is not derived from pykep's"
    yield (
        f"{cause}, so the planet's states are not converted to the problem's centre, frame and time scale. "
        f"pykep gives them {reading}. {remedy}."
    )
