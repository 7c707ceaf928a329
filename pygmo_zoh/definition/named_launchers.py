"""pykep's launchers, and where their data end. Beyond that pykep repeats the last mass, or pads with token ones."""

import dataclasses
import itertools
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
# In degrees: every row of every table is among these.
_ROWS = np.union1d(np.arange(-90.0, 91.0, 5.0), [-28.5, 28.5])
_FALCON9 = (
    "pykep's table of falcon9 starts from 8300 kg at C3 = 0, which is what Falcon 9 lifts to GTO. NASA gives about "
    "3300 kg for escape, so the launch mass is far too high. Give the launcher as a table of your own, with c3_km2_s2 "
    "and mass_kg."
)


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
    """In km/s, kg and degrees. ``asked`` is the range of excess speeds in the document, under ``key``."""

    name: str
    declination: float
    asked: Bounds
    key: str = "excess_speed"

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
        cautions = [_FALCON9] if self.name == "falcon9" else []
        last = self.speeds[1]
        if last < self.asked[1]:
            cautions.append(
                f"the excess speed at departure stops at {last:.4g} km/s, where the table of {self.name} ends, "
                f"though departure.{self.key} goes to {self.asked[1]:.4g} km/s. "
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

    @property
    def lifts_throughout(self) -> bool:
        """Whether it has data at all the speeds asked for, as far as any of its rows goes."""
        last = min(self.asked[1], EXTENTS[self.name].speeds[1])
        # Between a row's data and its padding the mass falls to nothing, so the columns on both sides count.
        first, beyond = math.floor(self.asked[0] / _COLUMN_STEP), math.ceil(last / _COLUMN_STEP - _ROUNDING)
        return bool((self._masses(_COLUMN_STEP * np.arange(min(first, beyond), beyond + 1)) >= LEAST_LIFT).all())


def rows_within(name: str, angles: Bounds, asked: Bounds, key: str) -> tuple[list[NamedLauncher], tuple[str, ...]]:
    """The launcher at its table's declinations within a range in radians, and at the ends of that; and any cautions."""
    (lowest, highest), (least, most) = EXTENTS[name].declinations or (0.0, 0.0), np.degrees(angles).round(9).tolist()
    covered = f"the table of {name} has data for declinations from {lowest:g} to {highest:g} deg only"
    if least > highest or most < lowest:
        raise InputError(f"departure.declination: {covered}. Keep it within them.")
    cautions = (f"{covered}, so departure.declination stops there.",) * (least < lowest or most > highest)
    least, most = max(least, lowest), min(most, highest)
    inner = _ROWS[(least + 1e-3 < _ROWS) & (most - 1e-3 > _ROWS)]
    rows = [NamedLauncher(name, angle, asked, key) for angle in np.unique([least, *inner, most]).tolist()]
    runs = [list(run) for able, run in itertools.groupby(rows, lambda row: row.lifts_throughout) if able]
    if runs != [rows]:
        run = max(runs, key=len, default=[])
        remedies = [f"keep it from {run[0].declination:g} to {run[-1].declination:g} deg"] if run else []
        if served := _speeds_that_all_serve(rows):
            power, unit = (2, "km^2/s^2") if key == "c3" else (1, "km/s")
            remedies.append(f"keep departure.{key} from {served[0] ** power:g} to {served[1] ** power:g} {unit}")
        remedy = ", or ".join(remedies) or "give other declinations, or a table of your own"
        raise InputError(
            f"departure.declination: {name} lifts nothing at some of these declinations and excess speeds. "
            f"{remedy[0].upper()}{remedy[1:]}."
        )
    return rows, cautions + rows[0].cautions


def _speeds_that_all_serve(rows: list[NamedLauncher]) -> Bounds | None:
    """The widest range of the table's columns in which every one of these rows has data."""

    def is_served(speed: float) -> bool:
        return all(dataclasses.replace(row, asked=(speed, speed)).lifts_throughout for row in rows)

    first, last = EXTENTS[rows[0].name].speeds
    columns = np.arange(first, last + _ROUNDING, _COLUMN_STEP).tolist()
    run = max((list(run) for served, run in itertools.groupby(columns, is_served) if served), key=len, default=[])
    return (run[0], run[-1]) if run else None
