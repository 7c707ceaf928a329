"""pykep's launchers, and where their data end. Beyond that pykep repeats the last mass, or pads with token ones."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bounds
from ..errors import InputError
from ..pykep_bridge import import_pykep
from ..transcription.launcher import Launcher

# In kg. Less is one of pykep's token masses.
LEAST_LIFT = 1.0
SAMPLES = 201
# In km/s: between the columns of Ariane 5's table, whose rows end at different speeds.
_COLUMN_STEP = 0.5
_ROUNDING = 1e-9


class Extent(NamedTuple):
    """Of a table's data, in km/s and degrees."""

    speeds: Bounds
    declinations: Bounds | None = None


EXTENTS = {
    "atlas501": Extent((0.0, 6.0), (-29.0, 29.0)),
    "atlas551": Extent((1.0, math.sqrt(60))),
    "soyuzf": Extent((0.0, 5.0), (-50.0, 50.0)),
    "ariane5": Extent((0.5, 6.0), (-20.0, 50.0)),
    "ariane64": Extent((0.5, 6.0), (-20.0, 20.0)),
    "falcon9": Extent((0.0, math.sqrt(80))),
}


@dataclass(frozen=True)
class NamedLauncher:
    """In km/s, kg and degrees. ``asked`` is the range of excess speeds in the document."""

    name: str
    declination: float
    asked: Bounds

    @property
    def speeds(self) -> Bounds:
        """Those asked for, stopped at the table's end."""
        (first, last), most = EXTENTS[self.name].speeds, self.asked[1]
        if self._masses([most])[0] < LEAST_LIFT:
            columns = np.arange(last, first - _ROUNDING, -_COLUMN_STEP)[::-1]
            able = columns[self._masses(columns) >= LEAST_LIFT]
            if not len(able):
                raise InputError(
                    f"spacecraft.launcher.declination: {self.name} lifts nothing at {self.declination:g} deg. "
                    'Give one nearer the equator, such as "0 deg".'
                )
            last = float(able[-1])
        return self.asked if most <= last + _ROUNDING else (min(self.asked[0], last), last)

    @property
    def curve(self) -> Launcher:
        """The knots are spread over the speeds asked for, and saved solutions hold for those knots only."""
        knots, last = np.linspace(self.asked[0], max(self.asked[1], self.asked[0] + 1e-6), SAMPLES), self.speeds[1]
        if last < self.asked[1]:
            within = knots[knots < last - 1e-6]
            knots = np.append(within if len(within) else last - 1e-6, last)
        return Launcher(tuple((knots**2).tolist()), tuple(self._masses(knots).tolist()))

    @property
    def cautions(self) -> tuple[str, ...]:
        cautions, last = [], self.speeds[1]
        if last < self.asked[1]:
            cautions.append(
                f"the excess speed at departure stops at {last:.4g} km/s, where the table of {self.name} ends, "
                f"though departure.excess_speed goes to {self.asked[1]:.4g} km/s. "
                "For more, give the launcher as a table of your own, with c3_km2_s2 and mass_kg."
            )
        least, most = EXTENTS[self.name].declinations or (0.0, 0.0)
        if not least - _ROUNDING <= self.declination <= most + _ROUNDING:
            cautions.append(
                f"the table of {self.name} has data for declinations from {least:g} to {most:g} deg only, so the "
                f"mass launched at {self.declination:.4g} deg is made up. Keep spacecraft.launcher.declination within "
                "them, or give a table of your own."
            )
        return tuple(cautions)

    def _masses(self, speeds: ArrayLike) -> Array:
        """Below the table its first mass holds, since a launcher can always stop short."""
        extent, lifted = EXTENTS[self.name], getattr(import_pykep().trajopt.launchers, self.name)
        return np.ravel(lifted(np.clip(speeds, *extent.speeds), *[self.declination] * bool(extent.declinations)))
