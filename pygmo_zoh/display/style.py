"""What all plots share: colours, units and labels."""

from dataclasses import dataclass

from ..dynamics.scales import AU_KM, MU_SUN_KM3_S2
from ..errors import abridged
from ..printable import printable
from ..transcription.mission import Mission

# These stay apart for colour-blind readers.
THRUST, COAST, ARROW, ORBIT, STOP, ALARM = "#D55E00", "#0072B2", "#663300", "#999999", "#009E73", "#CC0033"
SHADOW = "#332288"
# A longer one would push the axes out of the figure.
_LONGEST_LABEL = 100


@dataclass(frozen=True)
class Ruler:
    """The unit of length on the axes, and a scaled length in it."""

    unit: str
    size: float


def ruler_of(mission: Mission) -> Ruler:
    scales = mission.scales
    if scales.size and mission.dynamics.model.keplerian and abs(scales.shown.mu / MU_SUN_KM3_S2 - 1) < 1e-2:
        return Ruler("AU", scales.shown.length / AU_KM)
    return Ruler(scales.label("length"), scales.shown.length)


def plain(text: str) -> str:
    """A user's text on one line that every picture format can hold, and kept from matplotlib's mathtext."""
    line = " ".join(printable(text).split())
    return abridged(line, _LONGEST_LABEL).replace("$", r"\$")
