"""One body of a file, as a planet that pykep accepts."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..dates import read_date
from .motions import Conics, Track

UNKNOWN = -1.0  # pykep's word for it


class Origin(NamedTuple):
    """``reading`` says what the file was taken to be, with whatever its format implies."""

    reading: str
    centre: str
    mu: float
    file: str = ""


def as_dates(when: Any) -> Array:
    try:
        is_count = np.asarray(when).dtype.kind in "iuf"
        dates = np.asarray(when if is_count else read_date(when), dtype=float)
    except ValueError as error:
        raise InputError(f"mjd2000: {error}") from None
    if not np.isfinite(dates).all():
        raise InputError(f"mjd2000 must be finite; got {when!r}.")
    return dates


@dataclass(frozen=True, eq=False, repr=False)
class Body:
    """One of :func:`bodies`, for use wherever a pykep planet is. It holds nothing of the other bodies."""

    name: str
    origin: Origin
    motion: Conics | Track
    mu_self: float
    radius: float
    # As pykep's SPICE planets name theirs.
    ref_frame: ClassVar[str] = "ECLIPJ2000"

    def __repr__(self) -> str:
        return f"<Body {self.name}, about {self.centre}>"

    @property
    def centre(self) -> str:
        """What the states are counted from, in lower case."""
        return self.origin.centre

    def eph(self, mjd2000: Any) -> tuple[Array, Array]:
        """Position and velocity, in m and m/s and in ECLIPJ2000, at an MJD2000 (TDB), an array of them, or a date."""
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
