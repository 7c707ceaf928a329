"""The gravity and the size of a body, from the block of physical data that heads an answer of Horizons.

That block is typed by hand, in two columns, and its labels differ from body to body and from year to year.
"""

import math
import re

from ..centres import CENTRES

# In km^3/s^2, from DE440 and JPL's satellite ephemerides. A barycentre has the gravity of its whole system.
_OTHER_CENTRES = {
    "pluto": 869.326,
    "earth-moon barycenter": 403_503.2356,
    "mars barycenter": 42_828.3758,
    "jupiter barycenter": 126_712_764.1,
    "saturn barycenter": 37_940_584.84,
    "uranus barycenter": 5_794_556.4,
    "neptune barycenter": 6_836_527.1,
    "pluto barycenter": 975.5,
}

_NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_UNCERTAINTY = re.compile(rf"[ \t]*\(?\+/?-[ \t]*{_NUMBER}\)?")
_POWER_OF_TEN = re.compile(r"10\^([-+]?\d+)")
# One figure, or the semi-axes of an ellipsoid; then perhaps a power of ten and the unit.
_FIGURES = (
    rf"[ \t]*~?[ \t]*(?P<figures>{_NUMBER}(?:[ \t]*[x,][ \t]*(?!10\^){_NUMBER})*)"
    r"(?P<after>(?: ?[(x] ?10\^[-+]?\d+\)?)?(?: km\b| k\{)?)"
)
# A bare "Radius" must start a column, so that a core's, an orbit's or Hill's sphere's is not taken for the body's.
_RADIUS = re.compile(
    r"(?P<label>(?:(?:^[ \t]?|[ \t]{2}|\t|\b(?:mean|equ|equat|equatorial|polar|solar)\b\.? ?)radi(?:us|i)\b"
    r"[^=\n]{0,30}=)|^[ \t]*target radii[ \t]*:|(?<!\S)RAD[ \t]*=)" + _FIGURES,
    re.IGNORECASE | re.MULTILINE,
)
_GM = re.compile(
    r"(?<!\S)(?P<label>GM(?![ ,]*\(?1.sigma)(?:[^=\n]{0,16}km\^3[^=\n]{0,8})?[ \t]*=)" + _FIGURES, re.IGNORECASE
)


def own_gm(header: str) -> float:
    """The target's gravitational parameter in m^3/s^2, or NaN if the header gives none."""
    found = _GM.search(_UNCERTAINTY.sub("", header))
    return _largest_figure(found) * 1e9 if found else math.nan


def largest_radius(header: str, target: str) -> float:
    """The target's equatorial radius or longest semi-axis in m, or NaN if the header gives no radius.

    A fly-by must clear that, and not only the mean radius, which for Jupiter is 1600 km less.
    """
    radii = [_largest_figure(found) for found in _RADIUS.finditer(_UNCERTAINTY.sub("", header)) if _is_in_km(found)]
    if not radii:
        return math.nan
    if target in CENTRES:
        radii.append(CENTRES[target].surface_km)
    return max(radii) * 1e3


def gm_of_centre(centre: str, keplerian_gm: float, target_gm: float) -> float:
    """The gravity that a spacecraft feels, in m^3/s^2. The Keplerian GM of elements also counts the target's mass."""
    if centre in CENTRES:
        return CENTRES[centre].mu_km3_s2 * 1e9
    if centre in _OTHER_CENTRES:
        return _OTHER_CENTRES[centre] * 1e9
    if "barycenter" not in centre and target_gm < keplerian_gm:
        return keplerian_gm - target_gm
    return keplerian_gm


def _is_in_km(found: re.Match[str]) -> bool:
    """A small body's RAD is in km without saying so. A spacecraft's description may give sizes in metres."""
    label = found["label"].strip().lower()
    return "km" in label or "k" in found["after"].lower() or label.rstrip("= \t") == "rad"


def _largest_figure(found: re.Match[str]) -> float:
    figures = [float(figure.replace(",", "")) for figure in re.findall(_NUMBER, found["figures"].lower())]
    power = _POWER_OF_TEN.search(found["label"] + found["after"])
    return max(figures) * 10.0 ** (int(power[1]) if power else 0)
