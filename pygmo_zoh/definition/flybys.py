"""A problem with fly-bys put into its first leg, as if its file had more ``[[encounter]]`` tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, suggest
from ..transcription.interface import program_of
from .bodies import PLANETS
from .reading.plain import plain
from .reading.quantities import Reading
from .schema import Document, EncounterTable, LegTable
from .udp import UDP, recipe_of
from .validation import first_message

MAX_BODIES = 100
# What a fly-by takes over from the problem's own encounter with its body.
_SHARED = ("least_radius", "least_altitude")


class Flybys:
    """The bodies that may be flown by. A sequence lists them by their positions."""

    def __init__(self, udp: UDP, flybys: Any) -> None:
        self._udp = udp
        self._name, document, options = recipe_of(udp)
        _check_problem(udp, document)
        self._document = _with_total_time(document)
        # A count that the user chose holds for each piece of the leg. Otherwise each gets its own default.
        self._options, self._nseg = options, options["nseg"]
        self._chosen = self._nseg != recipe_of(udp.replace(nseg=None))[2]["nseg"]
        self._tables = [_table(number, each, document) for number, each in enumerate(_listed(flybys))]
        self.names = [self._checked_name(number) for number in range(len(self._tables))]
        lowered = [name.lower() for name in self.names]
        if repeated := [name for name in self.names if lowered.count(name.lower()) > 1]:
            raise InputError(f"flybys: {repeated[0]} is given twice. Give it once; any body may be flown by again.")

    def problem(self, sequence: Sequence[int]) -> UDP:
        return self._build(sequence, f"{self._name} via {'-'.join(self.names[each] for each in sequence)}")

    def _build(self, sequence: Sequence[int], name: str) -> UDP:
        if not sequence:
            return self._udp
        document, extra = self._document, len(sequence)
        encounters = [*(self._tables[each] for each in sequence), *(document.encounter or ())]
        legs = document.leg and document.leg[:1] * extra + document.leg
        nseg = self._nseg[:1] * extra + self._nseg if self._chosen else None
        return UDP(
            name, document.model_copy(update={"encounter": encounters, "leg": legs}), self._options | {"nseg": nseg}
        )

    def _checked_name(self, number: int) -> str:
        try:
            name = program_of(self._build([number], self._name)).layout.mission.stops[1].name
        except InputError as error:
            raise InputError(f"flybys[{number + 1}]: {str(error).removeprefix('encounter[1]').lstrip('.: ')}") from None
        return f"body {number + 1}" if name == "encounter[1]" else name


def _check_problem(udp: UDP, document: Document) -> None:
    mission = program_of(udp).layout.mission
    if not mission.dynamics.model.keplerian:
        raise InputError(
            f"flybys: need one central body, which this {document.dynamics.model} model lacks. Use twobody or mee."
        )
    if mission.epoch is None:
        raise InputError("flybys: a body's place depends on the date, and the problem has none. Add departure.epoch.")
    if document.encounter and document.legs[0].tof is not None:
        raise InputError(
            "flybys: they would split the first leg, which has a tof of its own. Remove leg[1].tof, and bound the "
            "whole flight with transfer.tof."
        )


def _with_total_time(document: Document) -> Document:
    """A lone leg's bounds become those of the whole flight."""
    first = document.legs[0]
    if first.tof is None:
        return document
    transfer = document.transfer.model_copy(update={"tof": first.tof})
    return document.model_copy(update={"transfer": transfer, "leg": [LegTable.model_construct(nseg=first.nseg)]})


def _listed(flybys: Any) -> list[Any]:
    if isinstance(flybys, str | bytes | Mapping | set | frozenset) or not isinstance(flybys, Iterable):
        raise InputError(f'flybys must be a list of bodies, such as ["Venus", "Earth"]; got {type(flybys).__name__}.')
    listed = list(flybys)
    if not 0 < len(listed) <= MAX_BODIES:
        raise InputError(f'flybys has {len(listed)} bodies. Give from 1 to {MAX_BODIES}, such as ["Venus", "Earth"].')
    return listed


def _table(number: int, given: Any, document: Document) -> EncounterTable:
    """From a body, or from an encounter's table."""
    keys = dict(given) if isinstance(given, Mapping) and "body" in given else {"body": given}
    if "stay" in keys:
        raise InputError(f"flybys[{number + 1}].stay: makes it a rendezvous. Remove it, or put it in the problem.")
    known = _as_in_problem(keys["body"], document)
    if any(name in keys for name in _SHARED):
        known = {name: value for name, value in known.items() if name not in _SHARED}
    assert document.units is not None
    try:
        # Any planet stands in for a body that has been checked already.
        keys = plain(keys | {"body": PLANETS[0]} if known else keys)
        return EncounterTable.model_validate(keys, context=Reading(document.units.size)).model_copy(update=known)
    except ValidationError as error:
        raise InputError(first_message(error, "flybys", number)) from None


def _as_in_problem(body: Any, document: Document) -> dict[str, Any]:
    """A body that the problem names keeps its ephemeris, and the limit on its fly-bys."""
    name = body.strip().lower() if isinstance(body, str) else None
    for stop in (*(document.encounter or ()), document.departure, document.arrival):
        if stop.body is None or name not in {each.strip().lower() for each in (stop.name, stop.body.name) if each}:
            continue
        # A planet from a kernel or a table has no gravity unless it is given one.
        if name not in PLANETS or stop.body.given("ephemeris", "planet", "mu"):
            return {"body": stop.body, "name": stop.name} | {key: getattr(stop, key, None) for key in _SHARED}
    if name is not None and name not in PLANETS:
        own = [each for stop in document.stops.values() if stop.body and (each := stop.name or stop.body.name)]
        raise InputError(
            f"flybys: {body!r} is neither a planet nor a body of the problem.{suggest(body, [*own, *PLANETS])} "
            "Any other body can be given to pygmo_zoh.find_sequences, as a table or a pykep planet."
        )
    return {}
