"""Rough figures of the usual central bodies, only to catch a problem that cannot be about the one it names."""

from typing import NamedTuple

from ..dynamics.scales import MU_SUN_KM3_S2

_MU_TOLERANCE = 2e-2


class Centre(NamedTuple):
    mu_km3_s2: float
    # The polar one, rounded down.
    radius_km: float

    def has(self, mu_km3_s2: float) -> bool:
        return abs(mu_km3_s2 / self.mu_km3_s2 - 1) <= _MU_TOLERANCE


CENTRES = {
    "sun": Centre(MU_SUN_KM3_S2, 695_000),
    "mercury": Centre(2.2032e4, 2430),
    "venus": Centre(3.2486e5, 6050),
    "earth": Centre(3.9860e5, 6350),
    "moon": Centre(4.9028e3, 1730),
    "mars": Centre(4.2828e4, 3370),
    "jupiter": Centre(1.2669e8, 66_800),
    "saturn": Centre(3.7931e7, 54_300),
    "uranus": Centre(5.7940e6, 24_900),
    "neptune": Centre(6.8351e6, 24_300),
}
