"""How close a trajectory comes to the surface of the centre, or of a primary."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.models import RestrictedThreeBody
from ..flight.trajectory import Trajectory, cartesian_of
from ..sky.centres import CENTRES, centre_with
from ..transcription.mission import Mission
from ..transcription.peaks import highest, peaks_of

# A three-body problem with no units is known by its mass ratio.
_MOON_SHARE, _MOON_DISTANCE_KM = 0.01215, 384_400.0


class Surface(NamedTuple):
    """In scaled units. The body lies on the x axis."""

    name: str
    x: float
    radius: float


class Pass(NamedTuple):
    """In the user's units, and counted from departure."""

    surface: Surface
    altitude: float
    time: float


def lowest_passes(trajectory: Trajectory) -> list[Pass]:
    """One for each body whose size is known."""
    surfaces, model = _surfaces(trajectory.layout.mission), trajectory.dynamics.model
    if not surfaces:
        return []

    def depths(states: Array, times: Array) -> Array:
        positions = cartesian_of(model, states)[:, :3]
        return np.transpose([each.radius - np.linalg.norm(positions - [each.x, 0, 0], axis=1) for each in surfaces])

    with np.errstate(all="ignore"):
        found = list(peaks_of(trajectory.flight, depths))
    passes = []
    for index, surface in enumerate(surfaces):
        depth, time = max(highest(peaks) for peaks in found if peaks.function == index)
        when = float(trajectory.shown_times(np.array(time)))
        passes.append(Pass(surface, -depth * trajectory.scales.shown.length, when))
    return passes


def _surfaces(mission: Mission) -> list[Surface]:
    model, units, has_units = mission.dynamics.model, mission.scales.shown, mission.scales.size is not None
    if mission.radius is not None:
        return [Surface(mission.centre or "central body", 0.0, mission.radius)]
    names: list[str | None] = []
    places, length = [0.0], units.length
    if isinstance(model, RestrictedThreeBody):
        share = model.mass_ratio
        places = [-share, 1 - share]
        if abs(share / _MOON_SHARE - 1) < 1e-2:
            names, length = ["earth", "moon"], length if has_units else _MOON_DISTANCE_KM
        elif has_units:
            names = [centre_with(part * units.mu) for part in (1 - share, share)]
    elif model.spatial and has_units:
        names = [mission.centre or (centre_with(units.mu) if model.keplerian else None)]
    known = ((name, x) for name, x in zip(names, places, strict=False) if name is not None and name in CENTRES)
    return [Surface(name, x, CENTRES[name].surface_km / length) for name, x in known]
