"""A solution's controls, flown again with SciPy's DOP853 and the true mass flow."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..display.text import amount, table
from ..display.trajectory import Trajectory
from ..dynamics.scales import Scales
from .reference import Rates, Reference

# In scaled units: ten times what a feasible solution may leave at its cut.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verification:
    """The result of :meth:`Solution.verify`. It is true if ``ok``. Of several legs, the worst counts.

    Attributes:
        ok: the solution is feasible, dumps no mass, and its controls fly its trajectory, to 1e-6 in scaled units.
        position_miss: at arrival, after flying forward from departure with no correction.
        velocity_miss: the same. Both are None for a model that is not in space.
        mass_miss: the mass flown less the mass claimed. It is positive if the solution dumps mass.
        scaled_miss: the largest miss of any state at arrival, in scaled units.
        unstable: the flight misses, but each segment flown from its own node meets the next. The
            trajectory is right, and magnifies rounding errors so much that it needs corrections in flight.
    """

    ok: bool
    position_miss: float | None
    velocity_miss: float | None
    mass_miss: float | None
    scaled_miss: float
    unstable: bool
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
        if self.mass_miss is not None and self.mass_miss > TOLERANCE * self._scales.shown.mass:
            rows.append(("note", "mass is dumped: a direction is shorter than 1 under thrust"))
        if self.unstable:
            rows.append(("note", "unstable: every segment is right, but the whole flight magnifies rounding errors"))
        return table("Verified with DOP853" if self.ok else "NOT verified with DOP853", rows)


def verify(trajectory: Trajectory, feasible: bool) -> Verification:
    dynamics, units = trajectory.dynamics, trajectory.scales.shown
    reference, misses, sound = Reference(dynamics), [], feasible
    for leg, states, times in zip(
        trajectory.layout.legs, trajectory.flight.nodes(), trajectory.flight.times, strict=True
    ):
        controls: list[Array | None] = [None] * leg.split.nseg
        controls[leg.controlled] = list(leg.controls(trajectory.x))
        nodes = [reference.coordinates(state) for state in states]
        segments = [
            (reference.rates(control), float(times[0, i]), float(times[0, i + 1])) for i, control in enumerate(controls)
        ]
        state = nodes[0]
        for segment in segments:
            state = _fly(state, *segment)
        misses.append(np.nan_to_num(state - nodes[-1], nan=np.inf))
        if sound and np.abs(misses[-1]).max() > TOLERANCE:
            errors = np.abs([_fly(nodes[i], *segment) - nodes[i + 1] for i, segment in enumerate(segments)])
            dumped = 0.0 if dynamics.mass_index is None else errors[:, dynamics.mass_index].sum()
            sound = bool(errors.max() <= TOLERANCE and dumped <= TOLERANCE)
    worst = max(misses, key=lambda miss: np.abs(miss).max())
    spatial, scaled = dynamics.model.spatial, float(np.abs(worst).max())
    return Verification(
        ok=sound,
        position_miss=math.hypot(*worst[:3]) * units.length if spatial else None,
        velocity_miss=math.hypot(*worst[3:6]) * units.speed if spatial else None,
        mass_miss=None if dynamics.mass_index is None else float(worst[dynamics.mass_index]) * units.mass,
        scaled_miss=scaled,
        unstable=sound and scaled > TOLERANCE,
        _scales=trajectory.scales,
    )


def _fly(state: Array, rates: Rates, begin: float, end: float) -> Array:
    """NaN if the segment cannot be flown."""
    from scipy.integrate import DOP853

    if not np.isfinite([*state, begin, end]).all():
        return state * np.nan
    try:
        with np.errstate(all="ignore"):
            solver = DOP853(rates, begin, state, end, rtol=1e-13, atol=1e-14)
            for _ in range(100_000):
                if solver.status != "running":
                    break
                solver.step()
    except (ZeroDivisionError, OverflowError, ValueError):
        return state * np.nan
    return solver.y if solver.status == "finished" else state * np.nan
