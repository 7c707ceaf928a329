"""Which of the user's own constraints bar the way, and what their formulas come to without them."""

import heyoka as hy
import numpy as np

from ...definition.altitude import LEAST_ALTITUDE
from ...definition.custom import kind_of
from ...definition.udp import with_document
from ...display.text import amount
from ...dynamics.scales import Units
from ...errors import abridged, rounded
from ...native.quick import quick_function
from ...transcription.goals import Condition
from ...transcription.interface import program_of
from ...transcription.layout import Flight
from ...transcription.mission import Mission
from ...transcription.path import Path
from ...transcription.peaks import peaks_with_stays
from ...transcription.surfaces import surfaces_of
from ...transcription.verdict import FLIGHT_TOLERANCE
from .trials import Trials

_LONGEST_FORMULA, _MOST_NAMED = 80, 5


def barring_constraints(trials: Trials) -> str | None:
    """Solve without them all, and name those that the result breaks."""
    goals, document = trials.mission.goals, trials.document
    if goals is None or not (goals.at_ends or goals.on_path):
        return None
    transfer = document.transfer.model_copy(update={"least_altitude": None})
    free = trials.solved(document.model_copy(update={"constraint": None, "transfer": transfer}))
    if free is None:
        return None
    if missed := trials.missed(free, "without its constraints"):
        return missed
    flight = program_of(with_document(free.udp, document)).flight(np.array(free.x))
    broken = [
        (condition, value)
        for condition, value in [*_values_at_ends(flight), *_extremes_on_path(flight)]
        if not _is_kept(condition, value)
    ]
    if not broken:
        return None
    keys = " and ".join(dict.fromkeys(condition.formula.key for condition, _ in broken[:_MOST_NAMED]))
    values = "; and ".join(_describe(trials.mission, *each) for each in broken[:_MOST_NAMED])
    them, without, beside = "it", "it", ""
    if len(broken) > 1:
        them = without = "them"
    if len(goals.at_ends) + len(goals.on_path) > len(broken):
        without, beside = "any", ", at least beside the other constraints"
    return (
        f"Likely cause: {keys} cannot be met{beside}. Without {without}, the best trajectory found has {values}. "
        f"Remove {them}, or ease {them} that far; less may do."
    )


def _values_at_ends(flight: Flight) -> list[tuple[Condition, float]]:
    mission, nodes = flight.layout.mission, flight.nodes()
    assert mission.goals is not None
    if not (conditions := mission.goals.at_ends):
        return []
    numbers = np.r_[nodes[0][0], nodes[-1][-1], flight.times[0][0, 0], flight.times[-1][0, -1]]
    symbols, size = [hy.expression(f"a{i}") for i in range(len(numbers))], nodes[0].shape[1]
    names = mission.goals.end_names(mission.dynamics, (symbols[:size], symbols[size:-2]), symbols[-2:], hy.expression)
    formulas = [condition.formula.expression(names) for condition in conditions]
    values = quick_function(formulas, symbols)(numbers)
    return list(zip(conditions, values.tolist(), strict=True))


def _extremes_on_path(flight: Flight) -> list[tuple[Condition, float]]:
    """For each bound, the formula's value where it comes closest to that bound or passes it farthest."""
    if not flight.layout.mission.has_path_constraints:
        return []
    path = Path(flight.layout.mission)
    peaks = list(peaks_with_stays(flight, path.values))
    extremes = []
    for row, (condition, sign) in enumerate(zip(path.conditions, path.signs, strict=True)):
        excess = max(float(each.values.max()) for each in peaks if each.function == row)
        extremes.append((condition, (condition.scaled_bounds[sign > 0] + sign * excess) * condition.size))
    return extremes


def _is_kept(condition: Condition, value: float) -> bool:
    least, most = condition.scaled_bounds
    return least - FLIGHT_TOLERANCE <= value / condition.size <= most + FLIGHT_TOLERANCE


def _describe(mission: Mission, condition: Condition, value: float) -> str:
    least, most = condition.bounds
    is_high = value > most - condition.margin
    limit = "exactly" if least == most else "at most" if is_high else "at least"
    formula, origin = abridged(" ".join(condition.formula.text.split()), _LONGEST_FORMULA), 0.0
    if condition.formula.key == LEAST_ALTITUDE:
        surface = next(each for each in surfaces_of(mission) if each.distance == formula)
        formula, origin = f"an altitude above {surface.title}", surface.radius * mission.scales.own.length
    found = _in_users_units(mission, condition, value - origin, outward=is_high)
    bound = _in_users_units(mission, condition, (most if is_high else least) - origin, outward=None)
    return f"{formula} = {found}, where {limit} {bound} is asked"


def _in_users_units(mission: Mission, condition: Condition, value: float, outward: bool | None) -> str:
    """A formula is in the problem's own numbers. A value is rounded up or down if ``outward`` says which."""
    scales = mission.scales
    kind = kind_of(condition.formula.text) if mission.dynamics.model.spatial and scales.size else None
    if kind == "time":
        value, kind = value * scales.duration / scales.own.time, "duration"
    elif kind is not None:
        value *= getattr(scales.size, kind)
    if outward is not None and np.isfinite(value):
        value = rounded(value, 4, up=outward)
    if kind is not None:
        return amount(value, kind, scales)
    system = "" if scales.size is None else " (in km, s and kg)" if scales.size == Units() else " (in its [units])"
    return f"{value:.7g}{system}"
