"""One body of a file, as a planet that pykep accepts."""

import os
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...unit_arrays import read_dates
from ..dates import OF_ORBITS, read_date
from ..time_scales import JD_OF_MJD2000
from .motions import Conics, Track
from .rounding import RoundedElements, RoundedTable

UNKNOWN = -1.0  # pykep's word for it
_FIRST_LIKELY_JD, _LAST_LIKELY_JD = (JD_OF_MJD2000 + date for date in OF_ORBITS)
_REMEDIES = {
    RoundedElements: 'Get them at full precision: from SBDB\'s API with full-prec=1, or with "full precision" ticked '
    'in its query. If a list\'s figures are exact as they stand, put the line "# exact" above its header.',
    RoundedTable: "Use Horizons' answer as it comes, at full precision; a spreadsheet drops digits.",
}


class Origin(NamedTuple):
    """What the bodies of a file share.

    ``reading`` says what the file was taken to be, with whatever its format implies, and ``doubts`` where that may be
    wrong. ``mu`` is the centre's alone, which is what a spacecraft feels.
    """

    reading: str
    centre: str
    mu: float
    file: str = ""
    doubts: tuple[str, ...] = ()


def as_dates(when: Any) -> Array:
    """MJD2000, from numbers, dates of any kind, or durations since the start of 2000."""
    dates = np.asarray(when) if type(when) is float else read_dates("mjd2000", when, read_date)
    if (np.abs(dates) < _FIRST_LIKELY_JD).all():
        return dates
    if not np.isfinite(dates).all():
        raise InputError(f"mjd2000 must be finite; got {when!r}.")
    julian = dates[(dates >= _FIRST_LIKELY_JD) & (dates <= _LAST_LIKELY_JD)]
    if julian.size:
        raise InputError(f"mjd2000 is {julian[0]:.12g}, which seems to be a Julian date. Subtract {JD_OF_MJD2000}.")
    return dates


def cautions_about(body: "Body", span: tuple[float, float] | None = None) -> list[str]:
    """What is doubtful in how a body was read. ``span`` has the first and the last MJD2000 at which it may be met."""
    file = os.path.basename(body.origin.file)
    cautions = [f"{file}: {doubt}" for doubt in body.origin.doubts]
    if body.rounding is not None:
        error_km = float(f"{body.rounding.error(body.motion, span) / 1e3:.2g}")
        when = "when it can be met" if span else "within ten years of its epoch"
        cautions.append(
            f"the figures of {body.name[:200]} in {file} are rounded, so it may be up to {error_km:,.0f} km "
            f"from where they put it {when}. {_REMEDIES[type(body.rounding)]}"
        )
    return cautions


def with_cautions(cautions: list[str]) -> str:
    """The end of a ``repr``."""
    return "." * bool(cautions) + "".join(f" Caution: {caution}" for caution in cautions)


@dataclass(frozen=True, eq=False, repr=False)
class Body:
    """One of :func:`bodies`, for use wherever a pykep planet is. It holds nothing of the other bodies."""

    name: str
    origin: Origin
    motion: Conics | Track
    mu_self: float
    radius: float
    rounding: RoundedElements | RoundedTable | None = None
    # As pykep's SPICE planets name theirs.
    ref_frame: ClassVar[str] = "ECLIPJ2000"

    def __repr__(self) -> str:
        return f"<Body {self.name}, about {self.centre}{with_cautions(cautions_about(self))}>"

    @property
    def centre(self) -> str:
        """What the states are counted from, in lower case."""
        return self.origin.centre

    def eph(self, mjd2000: Any) -> tuple[Array, Array]:
        """Position and velocity, in m and m/s and in ECLIPJ2000, at an MJD2000 (TDB), a date, or an array of either."""
        state = self.motion.states(as_dates(mjd2000))
        return state[..., :3], state[..., 3:]

    def eph_v(self, mjd2000s: Any) -> Array:
        return self.motion.states(as_dates(mjd2000s)).ravel()

    def get_name(self) -> str:
        return self.name

    def get_extra_info(self) -> str:
        return f"From {self.origin.file}: {self.origin.reading}"

    def get_mu_central_body(self) -> float:
        return self.origin.mu

    def get_mu_self(self) -> float:
        return self.mu_self

    def get_radius(self) -> float:
        return self.radius
