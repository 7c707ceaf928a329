"""What takes the place of pykep's SPICE and TLE planets in a problem.

Those answer about an observer and on axes of their own, and count their dates in another time scale. Nor are they fit
to keep: a TLE planet cannot be pickled, and every copy of ``de440s`` unloads its kernel when it dies.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..arrays import Array
from ..dynamics.scales import DAY_S
from ..pykep_bridge import import_pykep
from .spice_lock import SPICE_LOCK
from .tle import Satellite


@dataclass(frozen=True, eq=False)
class StandIn:
    """A user-defined planet for pykep, in SI units and TDB. A constant that is not known is -1, as in pykep."""

    name: str
    mu_central_body: float
    mu_self: float
    radius: float
    safe_radius: float

    def get_name(self) -> str:
        return self.name

    def get_mu_central_body(self) -> float:
        return self.mu_central_body

    def get_mu_self(self) -> float:
        return self.mu_self

    def get_radius(self) -> float:
        return self.radius

    def get_safe_radius(self) -> float:
        return self.safe_radius


@dataclass(frozen=True, eq=False)
class SpicePlanet(StandIn):
    """``target`` and ``observer`` are NAIF's numbers. A problem asks SPICE for the target about its own centre."""

    target: int
    observer: int
    ref_frame: str
    # The one that the planet loads by itself, if any.
    kernel: str | None

    def eph(self, mjd2000: float) -> Array:
        import spiceypy

        with SPICE_LOCK:
            state, _ = spiceypy.spkez(self.target, (mjd2000 - 0.5) * DAY_S, self.ref_frame, "NONE", self.observer)
        return 1e3 * state.reshape(2, 3)


@dataclass(frozen=True, eq=False)
class TlePlanet(StandIn):
    satellite: Satellite
    ref_frame: ClassVar[str] = "J2000"

    def eph(self, mjd2000: float) -> Array:
        return 1e3 * self.satellite.state(mjd2000)


def with_stand_in(planet: Any) -> Any:
    """A pykep planet that holds a stand-in, if this one needs it; otherwise the same planet.

    A subclass with an ``eph`` of its own is left alone, as it may do the conversion itself.
    """
    pk, inner = import_pykep(), planet._py_extract()
    eph = getattr(getattr(inner, "eph", None), "__func__", None)
    if eph is pk.udpla.spice.eph:
        frame, kernel = inner.ref_frame.strip().upper(), getattr(inner, "kernel", None)
        own_kernel = kernel if isinstance(inner, pk.udpla.de440s) else None
        return pk.planet(SpicePlanet(*_name_and_constants(planet), inner.naifid, inner.obs_naifid, frame, own_kernel))
    if eph is pk.udpla.tle.eph:
        return pk.planet(TlePlanet(*_name_and_constants(planet), Satellite.from_record(inner.satellite)))
    return planet


def _name_and_constants(planet: Any) -> tuple[str, float, float, float, float]:
    def constant(name: str) -> float:
        """pykep's SPICE planet has attributes for its user to set, which pykep itself never reads."""
        known = getattr(planet, f"get_{name}")()
        return known if known > 0 else float(getattr(planet._py_extract(), name, known))

    # A de440s planet that is given by number cannot say its name.
    try:
        name = planet.get_name()
    except TypeError:
        name = str(planet._py_extract().body)
    return name, planet.get_mu_central_body(), constant("mu_self"), constant("radius"), constant("safe_radius")
