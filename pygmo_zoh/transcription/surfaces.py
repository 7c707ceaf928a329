"""The surfaces of the bodies that a mission flies about."""

from typing import NamedTuple

from ..dynamics.models import RestrictedThreeBody
from ..sky.centres import CENTRES, centre_with
from .mission import Mission

# A three-body problem with no units is known by its mass ratio.
_MOON_SHARE, _MOON_DISTANCE_KM = 0.01215, 384_400.0
_UNNAMED = "central body"


class Surface(NamedTuple):
    """In scaled units. The body lies on the x axis."""

    name: str
    x: float
    radius: float
    # The name in formulas of the distance from its centre.
    distance: str

    @property
    def title(self) -> str:
        if self.name == _UNNAMED:
            return f"the {_UNNAMED}"
        return f"the {self.name.title()}" if self.name in ("sun", "earth", "moon") else self.name.title()


def surfaces_of(mission: Mission) -> list[Surface]:
    """Of the centre, or of each primary, if its size is known."""
    model, units, has_units = mission.dynamics.model, mission.scales.shown, mission.scales.size is not None
    if mission.radius is not None:
        return [Surface(mission.centre or _UNNAMED, 0.0, mission.radius, "r")]
    names: list[str | None] = []
    places, length = {"r": 0.0}, units.length
    if isinstance(model, RestrictedThreeBody):
        share = model.mass_ratio
        places = {"r1": -share, "r2": 1 - share}
        if abs(share / _MOON_SHARE - 1) < 1e-2:
            names, length = ["earth", "moon"], length if has_units else _MOON_DISTANCE_KM
        elif has_units:
            names = [centre_with(part * units.mu) for part in (1 - share, share)]
    elif model.spatial and has_units:
        names = [mission.centre or (centre_with(units.mu) if model.keplerian else None)]
    return [
        Surface(name, x, CENTRES[name].surface_km / length, distance)
        for name, (distance, x) in zip(names, places.items(), strict=False)
        if name is not None and name in CENTRES
    ]


def knows_all_surfaces(mission: Mission) -> bool:
    return len(surfaces_of(mission)) == 1 + isinstance(mission.dynamics.model, RestrictedThreeBody)
