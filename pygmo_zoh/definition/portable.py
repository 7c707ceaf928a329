"""A document that needs nothing outside itself, for saving."""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..dynamics.models import TwoBody
from ..dynamics.scales import DAY_S
from ..sky.ephemerides import Dated
from ..transcription.interface import program_of
from ..transcription.layout import Flight
from ..transcription.places import Moving
from .bodies import BodyTable, build_body, keplerian_period
from .coverage import reachable_windows
from .planet_cautions import cautions_about_planets
from .schema import Document
from .slips import slips_in
from .udp import UDP, recipe_of

_ROWS_PER_PERIOD, _MOST_ROWS = 64, 20_000
_TANGENT_DAYS = 1e-3


def portable_tables(udp: UDP, x: Array) -> dict[str, Any]:
    """The problem as plain data, for JSON."""
    return _portable_document(udp, x).model_dump(mode="json", exclude_none=True)


def _portable_document(udp: UDP, x: Array) -> Document:
    """Python planets and SPICE bodies become tables over their windows, exact at the dates of ``x``."""
    document, layout = recipe_of(udp)[1], program_of(udp).layout
    mission, tables = layout.mission, list(document.stops.values())
    outside = [number for number, table in enumerate(tables) if table.body and table.body.given("planet", "kernel")]
    if not outside:
        return document
    assert mission.epoch is not None
    with np.errstate(all="ignore"):
        times = [leg_times[0] for leg_times in Flight(layout, x[None]).times]
    own, days = mission.scales.own, mission.scales.shown.time / DAY_S
    for number in outside:
        place, table = mission.stops[number].place, tables[number].body
        assert isinstance(place, Moving)
        assert isinstance(place.ephemeris, Dated)
        assert table is not None
        earliest, latest = mission.windows()[number]
        met = [
            leg_times[end]
            for leg_times, end in zip(times[max(number - 1, 0) : number + 1], (-1, 0) if number else (0,), strict=False)
        ]
        if not number and np.isfinite(place.ephemeris(0.0)[0]).all():  # Its distance then is the unit of length.
            earliest, latest, met = min(earliest, 0.0), max(latest, 0.0), [*met, 0.0]
        reachable = reachable_windows(mission)[number]
        state, rate = place.ephemeris(reachable[0])
        # A body need not be on a Keplerian orbit, nor on a closed one.
        circling = 2 * math.pi * math.hypot(*state[:3]) / max(math.hypot(*state[3:]), 1e-9)
        period = min(keplerian_period(state) or circling, circling)
        count = min(8 + math.ceil(_ROWS_PER_PERIOD * (latest - earliest) / period), _MOST_ROWS)
        knots = _knots(earliest, latest, count, met).tolist()
        if not all(np.isfinite(place.ephemeris(time)[0]).all() for time in knots):
            # An ephemeris may end, or be too coarse, at times that no flight can keep.
            exact = [time for time in met if np.isfinite(place.ephemeris(time)[0]).all()]
            knots = [*_knots(*reachable, count, exact).tolist(), *([0.0] if 0.0 in exact else [])]
        dates = np.array(knots) * days + mission.epoch
        rows = [[date, *place.ephemeris.locate(date).tolist()] for date in np.unique(dates).tolist()]
        if len(rows) == 1:  # One date only: its tangent keeps the derivatives.
            ahead = (state + rate * _TANGENT_DAYS / days) * TwoBody().state_sizes(mission.scales.shown)
            rows.append([rows[0][0] + _TANGENT_DAYS, *ahead.tolist()])
        body = build_body("", table, mission.scales, mission.epoch, mission.centre, mission.frame)
        sizes = {"mu": own.mu, "radius": own.length, "safe_radius": own.length}
        constants = {key: getattr(body, key) and getattr(body, key) * size for key, size in sizes.items()}
        tables[number] = tables[number].model_copy(
            update={"body": BodyTable.model_construct(name=body.name, table=rows, **constants)}
        )
    dynamics = document.dynamics.model_copy(
        update={"mu": document.dynamics.mu or own.mu, "centre": mission.centre, "frame": mission.frame}
    )
    stops = {"departure": tables[0], "encounter": tables[1:-1] or None, "arrival": tables[-1]}
    cautions = [*slips_in(document, mission), *cautions_about_planets(document, mission)]
    return document.model_copy(update={"dynamics": dynamics, "cautions": cautions or None, **stops})


def _knots(earliest: float, latest: float, count: int, exact: list[float]) -> Array:
    """Even, but with the knots nearest to the exact times moved onto them. The ends stay."""
    knots = np.linspace(earliest, latest, count)
    close = 1e-3 * (knots[1] - knots[0])
    for time in exact:
        if earliest < time < latest and np.abs(knots - time).min() > close:
            nearest = 1 + np.abs(knots[1:-1] - time).argmin()
            knots = np.sort(
                np.append(knots, time) if knots[nearest] in exact else np.where(knots == knots[nearest], time, knots)
            )
    return knots
