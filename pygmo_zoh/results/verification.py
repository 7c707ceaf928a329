"""A solution's controls, flown again with SciPy's DOP853 and the true mass flow."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..display.text import amount, table
from ..display.trajectory import Trajectory
from ..dynamics.propulsion import Engine
from ..dynamics.scales import Scales, Units
from ..propagation.shooting import Segments
from ..transcription.path import Path
from .reference import Rates, Reference

# In scaled units: ten times what a feasible solution may leave at its cut.
TOLERANCE = 1e-6

_MOST_STEPS = 100_000
_PATH_SAMPLES = 33


@dataclass(frozen=True)
class Verification:
    """The result of :meth:`Solution.verify`. It is true if ``ok``.

    A flight near a libration point, or of many revolutions, can magnify the last digits of a correct
    solution a million times, so a large miss alone proves nothing. A feasible solution is ``ok`` if it
    either arrives within 1e-6 in scaled units, or is that close to a true flight: each segment is flown
    from its own node, and the gaps at the next nodes *add up* to no more than 1e-6. A wrong control,
    a loose integrator or dumped mass leaves gaps, and instability does not.

    Each leg is flown from its own departure. The misses are the worst leg's, but for the mass, which is summed.

    Attributes:
        ok: as above.
        position_miss: at arrival, after flying forward from departure with no correction. Infinite if the
            flight cannot be completed, and None for a model that is not in space.
        velocity_miss: the same.
        mass_miss: the mass flown less the mass claimed. It is positive if the solution dumps mass.
        scaled_miss: the largest miss of any state at arrival, in scaled units.
        path_violation: the most by which a path constraint is broken, between the nodes too, in the numbers of
            its formula. More than 1e-6 of its scale fails. None if there is no such constraint.
        unstable: it is ``ok`` by its gaps alone. The trajectory is right, and needs corrections in flight.
    """

    ok: bool
    position_miss: float | None
    velocity_miss: float | None
    mass_miss: float | None
    scaled_miss: float
    path_violation: float | None
    unstable: bool
    _broken: str | None = dataclasses.field(repr=False)
    _dumped: float = dataclasses.field(repr=False)
    _scales: Scales = dataclasses.field(repr=False)

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> dict[str, Any]:
        """The attributes as plain data for JSON, with None for a miss that is not finite."""
        values = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return {name: None if value is None or not math.isfinite(value) else value for name, value in values.items()}

    def __str__(self) -> str:
        misses = {
            "position miss": (self.position_miss, "length"),
            "velocity miss": (self.velocity_miss, "speed"),
            "mass miss": (self.mass_miss, "mass"),
        }
        rows = [
            (name, amount(value, quantity, self._scales, 2))
            for name, (value, quantity) in misses.items()
            if value is not None
        ]
        rows.append(("scaled miss", f"{self.scaled_miss:.2g}"))
        if self._dumped > TOLERANCE:
            dumped = amount(self._dumped * self._scales.shown.mass, "mass", self._scales, 2)
            rows.append(("dumped mass", f"{dumped}: a direction is shorter than 1 under thrust"))
        if self._broken:
            rows.append(("path", self._broken))
        if self.unstable:
            rows.append(("note", "unstable: every segment is right, but the whole flight magnifies rounding errors"))
        return table("Verified with DOP853" if self.ok else "NOT verified with DOP853", rows)


def verify(trajectory: Trajectory, feasible: bool) -> Verification:
    dynamics, units = trajectory.dynamics, trajectory.scales.shown
    reference = Reference(dynamics)
    with np.errstate(all="ignore"):
        legs = [_Reflight(trajectory, index, reference) for index in range(len(trajectory.layout.legs))]
        misses = np.array([leg.miss() for leg in legs])
        misses[~np.isfinite(misses)] = np.inf
        arrives = np.abs(misses).max(axis=1).sum() <= TOLERANCE
        ok = feasible and bool(arrives or sum(leg.gaps() for leg in legs) <= TOLERANCE)
    position = velocity = mass = None
    if dynamics.model.spatial:
        position = max(math.hypot(*miss[:3]) for miss in misses) * units.length
        velocity = max(math.hypot(*miss[3:6]) for miss in misses) * units.speed
    if dynamics.mass_index is not None:
        mass = float(misses[:, dynamics.mass_index].sum()) * units.mass
    scaled = float(np.abs(misses).max())
    excess, broken = worst_on_path(trajectory)
    ok = ok and broken is None
    return Verification(
        ok, position, velocity, mass, scaled, excess, ok and not arrives, broken, _dumped(trajectory), trajectory.scales
    )


def peak_between(nodes: Array, values_at: Callable[[Array], Array]) -> float:
    """The greatest value over the nodes' span. ``values_at`` takes and gives one row of samples for each segment."""
    begin, end, within, peak = nodes[:-1], nodes[1:], np.arange(len(nodes) - 1), -math.inf
    # Each pass looks more closely around each segment's greatest sample, since a close pass is brief.
    for _ in range(3):
        times = np.linspace(begin, end, _PATH_SAMPLES, axis=1)
        values = values_at(times)
        peak, best = max(peak, values.max()), values.argmax(axis=1)
        begin, end = (times[within, np.clip(best + side, 0, _PATH_SAMPLES - 1)] for side in (-1, 1))
    return peak


def _path_values(path: Path, row: int, segments: Segments, times: Array) -> Array:
    states = segments.sample(np.arange(len(times)).repeat(_PATH_SAMPLES), times.ravel())
    return np.nan_to_num(path.values(states, times.ravel())[:, row], nan=np.inf).reshape(times.shape)


def worst_on_path(trajectory: Trajectory) -> tuple[float | None, str | None]:
    """The violation, and a sentence about it if that is beyond the tolerance."""
    if not trajectory.layout.mission.has_path_constraints:
        return None, None
    path = Path(trajectory.layout.mission)
    worst = np.full(len(path.conditions), -np.inf)
    for segments in trajectory.flight.segments:
        for row in range(len(worst)):
            values_at = functools.partial(_path_values, path, row, segments)
            worst[row] = max(worst[row], peak_between(segments.times, values_at))
    worst -= [condition.margin / condition.size for condition in path.conditions]
    condition, excess = path.conditions[worst.argmax()], max(float(worst.max()), 0.0)
    violation, size = excess * condition.size, trajectory.scales.size
    system = "" if size is None else " (in km, s and kg)" if size == Units() else " (in the problem's [units])"
    broken = f"{condition.formula.key} is broken by {violation:.3g}{system}. Give it a margin, or add segments."
    return violation, broken if excess > TOLERANCE else None


class _Reflight:
    """One leg, ready for DOP853."""

    def __init__(self, trajectory: Trajectory, index: int, reference: Reference) -> None:
        leg, times = trajectory.layout.legs[index], trajectory.flight.times[index][0].tolist()
        controls: list[Array | None] = [None] * leg.split.nseg
        controls[leg.controlled] = list(leg.controls(trajectory.x))
        self._reference = reference
        self._nodes = [reference.coordinates(state) for state in trajectory.flight.nodes()[index]]
        self._segments = [(reference.rates(control), times[i], times[i + 1]) for i, control in enumerate(controls)]

    def miss(self) -> Array:
        state = self._nodes[0]
        for segment in self._segments:
            state = _fly(state, *segment)
        return self._reference.comparable(state) - self._reference.comparable(self._nodes[-1])

    def gaps(self) -> float:
        """Their sum. Each is relative to its state's size if that is above 1, as far out from a low orbit."""
        total = 0.0
        for start, end, segment in zip(self._nodes, self._nodes[1:], self._segments, strict=False):
            claimed, flown = self._reference.comparable(end), self._reference.comparable(_fly(start, *segment))
            total += float(np.abs(flown - claimed).max() / max(1.0, np.abs(claimed).max()))
        return total


def _dumped(trajectory: Trajectory) -> float:
    """The scaled mass that the solution spends without thrust."""
    if not isinstance(trajectory.dynamics.propulsion, Engine):
        return 0.0
    total, mass = 0.0, trajectory.dynamics.mass_index
    for leg, segments in zip(trajectory.layout.legs, trajectory.flight.segments, strict=True):
        spent = np.abs(segments.ends[leg.controlled, mass] - segments.starts[leg.controlled, mass])
        total += float(
            np.nansum(spent * np.maximum(1.0 - np.linalg.norm(leg.controls(trajectory.x)[:, 1:], axis=1), 0))
        )
    return total


def _fly(state: Array, rates: Rates, begin: float, end: float) -> Array:
    """NaN if the segment cannot be flown."""
    from scipy.integrate import DOP853

    if not np.isfinite([*state, begin, end]).all():
        return state * np.nan
    try:
        solver = DOP853(rates, begin, state, end, rtol=1e-13, atol=1e-14)
        for _ in range(_MOST_STEPS):
            if solver.status != "running":
                break
            solver.step()
    except (ZeroDivisionError, OverflowError, ValueError):
        return state * np.nan
    return solver.y if solver.status == "finished" else state * np.nan
