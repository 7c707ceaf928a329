"""The usual central bodies: enough to tell which one a problem is about, and where its surface is."""

from typing import NamedTuple

from ..dynamics.scales import MU_SUN_KM3_S2

_MU_TOLERANCE = 2e-2


class Centre(NamedTuple):
    mu_km3_s2: float
    # The polar one, rounded down.
    radius_km: float
    # The equatorial one, which altitudes count from.
    surface_km: float

    def has(self, mu_km3_s2: float) -> bool:
        return abs(mu_km3_s2 / self.mu_km3_s2 - 1) <= _MU_TOLERANCE


CENTRES = {
    "sun": Centre(MU_SUN_KM3_S2, 695_000, 695_700),
    "mercury": Centre(22_031.868551, 2430, 2439.7),
    "venus": Centre(324_858.592, 6050, 6051.8),
    "earth": Centre(398_600.4418, 6350, 6378.137),
    "moon": Centre(4902.800118, 1730, 1737.4),
    "mars": Centre(42_828.37, 3370, 3396.19),
    "jupiter": Centre(126_686_532.0, 66_800, 71_492),
    "saturn": Centre(37_931_206.0, 54_300, 60_268),
    "uranus": Centre(5_793_951.0, 24_900, 25_559),
    "neptune": Centre(6_835_100.0, 24_300, 24_764),
}


def centre_with(mu_km3_s2: float) -> str | None:
    return next((name for name, centre in CENTRES.items() if centre.has(mu_km3_s2)), None)
