"""What is to be flown, in scaled units: a chain of legs between stops."""

import itertools
import math
from dataclasses import dataclass

from ..arrays import Bounds
from ..dynamics.scales import Scales
from ..dynamics.system import Dynamics
from .goals import Goals
from .launcher import Launcher, LauncherByDeclination
from .places import Moving, Place

ANY_TIME = (-math.inf, math.inf)


@dataclass(frozen=True)
class Flyby:
    """An unpowered, instant turn of the excess velocity."""

    mu: float
    least_radius: float


@dataclass(frozen=True)
class Stop:
    name: str
    place: Place
    # When it is reached; for the first stop, left.
    window: Bounds = ANY_TIME
    # Of the speed relative to the place, on arriving and on leaving. None is a rendezvous.
    excess_speed: Bounds | None = None
    flyby: Flyby | None = None
    stay: Bounds | None = None
    # The body's own, for reporting altitudes.
    radius: float | None = None
    # The mass left there; negative if taken on.
    drop: float = 0.0
    # Of the excess velocity at departure, from the Earth's equator.
    declination: Bounds | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the place moves with the date."""
        return isinstance(self.place, Moving) and self.place.phase is None

    @property
    def lingers(self) -> bool:
        """Whether it has a stay that can take any time."""
        return self.stay is not None and self.stay[1] > 0

    @property
    def coasts_in_stay(self) -> bool:
        """Whether the spacecraft is left to itself during a stay: not with a body, nor held at a fixed state."""
        return self.lingers and not self.is_dated and not self.place.is_fixed


@dataclass(frozen=True)
class Transfer:
    """The flight from one stop to the next."""

    tof: Bounds
    # Forced coasts at its start and at its end, which count towards ``tof``.
    coasts: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Mission:
    dynamics: Dynamics
    scales: Scales
    stops: tuple[Stop, ...]
    transfers: tuple[Transfer, ...]
    # "mass" (the most at arrival), "time" (the least) or "cost" (the least of the user's own).
    objective: str
    final_mass: Bounds = (0.5, 1.0)
    # From departure to the last arrival, where there are several legs.
    total_time: Bounds = ANY_TIME
    launcher: Launcher | LauncherByDeclination | None = None
    # The MJD2000 of time zero, in TDB.
    epoch: float | None = None
    # The central body and the axes, where known.
    centre: str | None = None
    frame: str | None = None
    goals: Goals | None = None
    # Where the mission is narrower than its document asked, in words for the user.
    cautions: tuple[str, ...] = ()
    # If it is to be chosen. A launcher then only limits it.
    initial_mass: Bounds | None = None
    # The central body's, if it is given or the body is named.
    radius: float | None = None

    @property
    def dropped(self) -> list[float]:
        """For each leg, the net mass that has been left behind before it."""
        return list(itertools.accumulate(stop.drop for stop in self.stops[:-1]))

    def mass_bounds(self, leg: int) -> Bounds:
        """At a leg's end, where there must still be what is to be dropped."""
        least, most = self.final_mass
        return least + max(self.stops[leg + 1].drop, 0.0), most - self.dropped[leg]

    @property
    def objective_size(self) -> float:
        """A unit of the scaled objective, in the user's units."""
        if self.goals is not None and self.objective == "cost":
            return self.goals.size
        return self.scales.shown.mass if self.objective == "mass" else self.scales.duration

    @property
    def has_path_constraints(self) -> bool:
        return self.goals is not None and bool(self.goals.on_path)

    @property
    def limits_close_passes(self) -> bool:
        """Whether it has path constraints, in space and with no dominant body."""
        return self.has_path_constraints and self.dynamics.model.spatial and not self.dynamics.model.keplerian

    @property
    def has_free_dates(self) -> bool:
        """Whether a body is met on a date that can vary."""
        return any(
            stop.is_dated and first < last for stop, (first, last) in zip(self.stops, self.windows(), strict=True)
        )

    def windows(self) -> list[Bounds]:
        """For each stop, the earliest that it can be reached and the latest that it can be left."""
        earliest, latest = self.stops[0].window
        windows, last = [(earliest, latest)], latest + self.total_time[1]
        for transfer, stop in zip(self.transfers, self.stops[1:], strict=True):
            reached = max(earliest + transfer.tof[0], stop.window[0])
            shortest, longest = stop.stay or (0.0, 0.0)
            earliest, latest = reached + shortest, min(latest + transfer.tof[1], stop.window[1], last)
            latest = min(latest + longest, last) if latest >= reached else latest
            windows.append((reached, latest))
        return windows
