"""A one-leg mission posed again with the longitude as its clock. It keeps its variables, ends and objective."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import heyoka as hy

from ...arrays import Term
from ...dynamics.formula import Names
from ...dynamics.models import Constant, Equinoctial, Model
from ...dynamics.system import Dynamics
from ...transcription.blueprint import Blueprint
from ...transcription.ends import LegEnds, draw_up
from ...transcription.goals import Goals
from ...transcription.mission import Mission
from .clock import STRETCH, TIME, ClockedDynamics, ClockedElements

ANGLE, STRETCH_NAMES, LONGITUDE_ROW = "angle", ("first stretch", "last stretch"), "longitude at arrival"
# Of a free stretch, in its unit.
_STRETCHES = (0.02, 50.0)


class Level(NamedTuple):
    """How a spiral is abridged."""

    # The longitude that is flown, and how many revolutions each is expected to stand for.
    angle: float
    stretch: float
    nseg: int
    # The flight time that is expected.
    tof: float
    # Whether the stretch is free.
    elastic: bool = True
    # Whether it is the true spiral, which must end at the arrival's longitude and may change its angle to do so.
    final: bool = False


@dataclass(frozen=True, kw_only=True)
class ClockedMission(Mission):
    real: Mission
    level: Level


@dataclass(frozen=True, kw_only=True)
class _ClockedGoals(Goals):
    time_unit: float

    def point_names(self, dynamics: Dynamics, state: Sequence[Term], time: Term, constant: Constant) -> Names:
        assert isinstance(dynamics, ClockedDynamics)
        real, moving = dynamics.real, [*state[:TIME], time]
        moving = moving if real.model.longitude else Equinoctial().to_cartesian(hy, moving)
        return super().point_names(
            real, [*moving, *state[STRETCH + 1 :]], constant(self.time_unit) * state[TIME], constant
        )


def clocked(mission: Mission, level: Level) -> ClockedMission:
    model = ClockedElements(time_unit=level.tof, stretch_unit=level.stretch)
    dynamics = ClockedDynamics(model=model, propulsion=mission.dynamics.propulsion, real=mission.dynamics)
    goals = mission.goals and _ClockedGoals(**_fields(mission.goals), time_unit=level.tof)
    fields = _fields(mission)
    fields.update(dynamics=dynamics, goals=goals)
    return ClockedMission(**fields, real=mission, level=level)


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


@draw_up.register
def _draw_up(mission: ClockedMission, blueprint: Blueprint) -> tuple[Term, list[LegEnds]]:
    # Variables are declared in the order of flight, which keeps the solver's matrices banded.
    stretches = [blueprint.variable(STRETCH_NAMES[0], _STRETCHES if mission.level.elastic else (1.0, 1.0))]
    objective, (leg,) = draw_up(mission.real, blueprint)
    level, model, unit = mission.level, mission.real.dynamics.model, blueprint.constant(mission.level.tof)
    leeway = 1.25 * math.pi * level.final
    angle = blueprint.variable(ANGLE, (level.angle - leeway, level.angle + leeway))
    # The last is a variable of its own, or its mismatch would be a row of zeros.
    stretches.append(blueprint.variable(STRETCH_NAMES[1], _STRETCHES))
    first, last = (_elements(model, state) for state in (leg.first, leg.last))
    if level.final:
        beyond = first[TIME] + angle - last[TIME]
        blueprint.equalities.append((LONGITUDE_ROW, hy.atan2(hy.sin(beyond), hy.cos(beyond))))
    ends = [
        [*state[:TIME], time / unit, stretch, *state[STRETCH:]]
        for state, time, stretch in zip((first, last), (leg.departure, leg.departure + leg.tof), stretches, strict=True)
    ]
    return objective, [LegEnds(ends[0], ends[1], first[TIME], angle)]


def _elements(model: Model, state: list[Term]) -> list[Term]:
    return state if model.longitude else Equinoctial().from_cartesian(hy, state, hy.expression(0.0)) + state[6:]
