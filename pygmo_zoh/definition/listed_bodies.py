"""A body that is a row of a file."""

import math
import os
from collections.abc import Iterable, Iterator
from typing import Any

from ..errors import InputError
from ..sky.catalogues.body import Body, cautions_about
from ..sky.catalogues.motions import CoarseRowsError, Track
from ..sky.catalogues.opening import bodies
from ..sky.centres import CENTRES
from ..sky.ephemerides import Planet
from ..transcription.mission import Mission
from ..transcription.places import Moving
from .coverage import reachable_windows, too_coarse

# A body's share of a Keplerian GM that is worth a caution. Titan's is twice this.
_NOTABLE_MASS = 1e-4


def from_folder(name: str, info: Any) -> str:
    return os.path.abspath(os.path.join(info.context.folder, os.path.expanduser(name)))


def body_in(file: str, name: str | None) -> Body:
    """A file of one body needs no name."""
    if not os.path.isfile(file):
        raise ValueError(f"there is no file {file}. Give its path, from the problem file's folder.")
    listed = bodies(file)
    if name is None and len(listed) > 1:
        raise ValueError(f'{file} has {len(listed):,} bodies. Add a name, such as name = "{listed.at(0).name}".')
    return listed.at(0) if name is None else listed[name]


def listed_body(planet: Any) -> Body | None:
    """The one inside a pykep planet, if any."""
    inner = planet._py_extract() if planet is not None else None
    return inner if isinstance(inner, Body) else None


def check_centre(key: str, planet: Any, centre: str | None) -> None:
    """Without a named centre, mu alone tells, and a barycentre has none."""
    body = listed_body(planet)
    if body and body.centre != centre and (centre or body.origin.mu < 0):
        raise InputError(
            f"{key}: the states of {body.name} are about {body.centre}, which is not the problem's centre. "
            f"Ask Horizons for a table about {centre or 'the central body'}."
        )


def check_rows_reached(key: str, planet: Any, first: float, last: float) -> None:
    """Refuse a table of Horizons that is too coarse anywhere between these two MJD2000."""
    body = listed_body(planet)
    if body and isinstance(body.motion, Track):
        try:
            body.motion.check_span(first, last)
        except CoarseRowsError as error:
            raise too_coarse(key, error) from None


def is_keplerian_gm(planet: Any, mu_km3_s2: float) -> bool:
    """Whether this is the GM that a listed body moves by, which may count its own mass with the centre's."""
    body = listed_body(planet)
    return body is not None and math.isclose(mu_km3_s2 * 1e9, body.motion.mu, rel_tol=1e-2)


def doubts_about_listed_bodies(keys: Iterable[str], mission: Mission) -> Iterator[str]:
    """Cautions about the bodies that came from files, each for the dates at which it can be met."""
    for key, stop, window in zip(keys, mission.stops, reachable_windows(mission), strict=True):
        ephemeris = stop.place.ephemeris if isinstance(stop.place, Moving) else None
        if not isinstance(ephemeris, Planet) or (body := listed_body(ephemeris.planet)) is None:
            continue
        first, last = map(ephemeris.date_at, window)
        for caution in cautions_about(body, (first, last)):
            yield f"{key}.body: {caution}"
        yield from _own_mass_in_mu(body, ephemeris.units.mu)


def _own_mass_in_mu(body: Body, mu_km3_s2: float) -> Iterator[str]:
    known = CENTRES.get(body.centre)
    central = known.mu_km3_s2 if known else body.origin.mu * 1e-9
    own = body.motion.mu * 1e-9 - central
    if central > 0 and own > _NOTABLE_MASS * central and math.isclose(mu_km3_s2 - central, own, rel_tol=0.1):
        yield (
            f"dynamics.mu: is the Keplerian GM of {body.name}, which counts that body's mass with the centre's, so the "
            f'spacecraft is pulled {own / central:.2%} too hard. Write mu = "{central:.10g} km^3/s^2".'
        )
