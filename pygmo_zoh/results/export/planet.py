"""A trajectory as a pykep planet."""

import numpy as np

from ...dynamics.scales import DAY_S
from ...errors import InputError
from ...printable import printable
from .arcs import Arc, interpolate


class Spacecraft:
    """A user-defined planet for pykep, in metres and seconds. It holds only tables, so it pickles."""

    def __init__(self, arcs: list[Arc], name: str, centre: str, frame: str, mu: float) -> None:
        """``mu`` is the central body's."""
        self._arcs, self._name, self._centre, self._frame, self._mu = arcs, name, centre, frame, mu
        self._begins = np.array([arc.seconds[0] for arc in arcs])

    def __deepcopy__(self, memo: dict[int, object]) -> "Spacecraft":
        return self

    def eph(self, mjd2000: float) -> list[list[float]]:
        seconds = (mjd2000 - 0.5) * DAY_S
        arc = self._arcs[max(int(np.searchsorted(self._begins, seconds, side="right")) - 1, 0)]
        times = arc.seconds
        if not times[0] <= seconds <= times[-1]:
            raise InputError(
                f"{self._name} has no state at MJD2000 {mjd2000!r}. "
                f"Ask for a date of its flight, from {self._span}, and not in a stay at a fixed state."
            )
        return (1e3 * interpolate(times, arc.states, np.array([seconds]))).reshape(2, 3).tolist()

    @property
    def ref_frame(self) -> str:
        """As pykep's SPICE planets name theirs, so that a problem with this body turns it into its own."""
        return self._frame

    def get_name(self) -> str:
        """pykep takes only what UTF-8 can encode."""
        return printable(self._name)

    def get_mu_central_body(self) -> float:
        return self._mu

    def get_extra_info(self) -> str:
        return f"Centre: {self._centre}\nFrame: {self._frame}\nCovers MJD2000 (TDB): {self._span}\n"

    @property
    def _span(self) -> str:
        return " to ".join(f"{seconds / DAY_S + 0.5:.6f}" for seconds in (self._begins[0], self._arcs[-1].seconds[-1]))
