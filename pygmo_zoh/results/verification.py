"""A solution's controls, flown again with SciPy's DOP853 and the true mass flow."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..display.text import amount, table
from ..dynamics.scales import Scales
from ..flight.trajectory import Trajectory
from ..transcription.verdict import FLIGHT_TOLERANCE, dumped_mass
from .junctions import worst_junction
from .reference import Reference
from .reflight import Pilot
from .shortfalls import dumped_amount, path_violation


@dataclass(frozen=True)
class Verification:
    """The result of :meth:`Solution.verify`. It is true if ``ok``.

    A flight near a libration point, or of many revolutions, can magnify the last digits of a correct
    solution a million times, so a large miss alone proves nothing. A feasible solution is ``ok`` if it
    either arrives within 1e-6 in scaled units, or is that close to a true flight: each segment is flown
    from its own node, and the gaps at the next nodes *add up* to no more than 1e-6. A wrong control,
    a loose integrator or dumped mass leaves gaps, and instability does not.

    Each leg is flown from its own departure. The misses are the worst leg's, but for the mass, which is summed.
    Every stay, fly-by and drop between two legs is checked too, and must hold to 1e-6.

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
        cautions: the solution's own. They do not change ``ok``.
        junction_miss: the most by which a stay, a fly-by or a drop fails to join its two legs, in scaled units.
            None if there is only one leg.
    """

    ok: bool
    position_miss: float | None
    velocity_miss: float | None
    mass_miss: float | None
    scaled_miss: float
    path_violation: float | None
    unstable: bool
    _scales: Scales = dataclasses.field(repr=False)
    cautions: tuple[str, ...] = ()
    _broken: str | None = dataclasses.field(default=None, repr=False)
    _dumped: str | None = dataclasses.field(default=None, repr=False)
    junction_miss: float | None = None
    _disjoined: str | None = dataclasses.field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.ok

    def summary(self) -> dict[str, Any]:
        """The attributes as plain data for JSON, with None for a miss that is not finite."""
        values = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        unknown = {
            name: None for name, value in values.items() if isinstance(value, float) and not math.isfinite(value)
        }
        return values | unknown | {"cautions": list(self.cautions)}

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
        if self.junction_miss is not None:
            fault = f": {self._disjoined}" if self._disjoined else ""
            rows.append(("junction miss", f"{self.junction_miss:.2g}{fault}"))
        if self._dumped:
            rows.append(("dumped mass", f"{self._dumped}: a direction is shorter than 1 under thrust"))
        if self._broken:
            rows.append(("path", self._broken))
        if self.unstable:
            rows.append(("note", "unstable: every segment is right, but the whole flight magnifies rounding errors"))
        rows += [("caution", caution) for caution in self.cautions]
        return table(self._heading, rows)

    @property
    def _heading(self) -> str:
        if not self.ok:
            return "NOT verified with DOP853"
        if self.unstable:
            return "Passes only segment by segment with DOP853: in one piece, it misses as follows"
        return "Verified with DOP853"


def verify(trajectory: Trajectory, feasible: bool, cautions: Sequence[str] = ()) -> Verification:
    dynamics, units = trajectory.dynamics, trajectory.scales.shown
    reference = Reference(dynamics)
    with np.errstate(all="ignore"):
        legs = [_Reflight(trajectory, index, reference) for index in range(len(trajectory.layout.legs))]
        misses = np.array([leg.miss() for leg in legs])
        misses[~np.isfinite(misses)] = np.inf
        arrives = np.abs(misses).max(axis=1).sum() <= FLIGHT_TOLERANCE
        ok = feasible and bool(arrives or sum(leg.gaps() for leg in legs) <= FLIGHT_TOLERANCE)
        junction = worst_junction(trajectory, reference)
    position = velocity = mass = None
    if dynamics.model.spatial:
        position = max(math.hypot(*miss[:3]) for miss in misses) * units.length
        velocity = max(math.hypot(*miss[3:6]) for miss in misses) * units.speed
    if dynamics.mass_index is not None:
        mass = float(misses[:, dynamics.mass_index].sum()) * units.mass
    scaled = float(np.abs(misses).max())
    excess, broken = path_violation(trajectory)
    disjoined = junction.meaning if junction and junction.size > FLIGHT_TOLERANCE else None
    ok = ok and broken is None and disjoined is None
    return Verification(
        ok=ok,
        position_miss=position,
        velocity_miss=velocity,
        mass_miss=mass,
        scaled_miss=scaled,
        path_violation=excess,
        unstable=ok and not arrives,
        cautions=tuple(cautions),
        junction_miss=junction.size if junction else None,
        _scales=trajectory.scales,
        _broken=broken,
        _dumped=dumped_amount(trajectory) if dumped_mass(trajectory.flight) > FLIGHT_TOLERANCE else None,
        _disjoined=disjoined,
    )


class _Reflight:
    """One leg, ready for DOP853."""

    def __init__(self, trajectory: Trajectory, index: int, reference: Reference) -> None:
        leg, times = trajectory.layout.legs[index], trajectory.flight.times[index][0].tolist()
        controls: list[Array | None] = [None] * leg.split.nseg
        controls[leg.controlled] = list(leg.controls(trajectory.x))
        self._reference, self._pilot = reference, Pilot(reference)
        self._nodes = reference.coordinates(trajectory.flight.nodes()[index].T).T
        self._segments = [(reference.rates(control), times[i], times[i + 1]) for i, control in enumerate(controls)]

    def miss(self) -> Array:
        state = self._nodes[0]
        for segment in self._segments:
            state = self._pilot.fly(state, *segment)
        return self._reference.comparable(state) - self._reference.comparable(self._nodes[-1])

    def gaps(self) -> float:
        """The sum of each segment's, when it is propagated from its own node."""
        segments = zip(self._nodes, self._nodes[1:], self._segments, strict=False)
        return sum(self._pilot.gap(start, end, *segment) for start, end, segment in segments)
