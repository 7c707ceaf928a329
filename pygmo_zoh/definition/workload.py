"""Refusing a problem whose parts are each within their limits, but together too much to compile or to hold."""

import math
from collections.abc import Iterator, Sequence

from ..display.text import amount
from ..dynamics.formula import Formula
from ..errors import InputError
from ..transcription.mission import Mission
from ..transcription.revolutions import counted_revolutions, revolutions
from ..transcription.rows import MAX_DERIVATIVES
from ..transcription.spirals import expected_spiral
from .fields import MAX_NSEG
from .schema import Document

MAX_OPERATIONS = 50_000
MAX_FORMULA_CHARACTERS = 2_000_000


def check_formulas(document: Document) -> None:
    characters = operations = 0
    for formula in _formulas(document):
        characters += len(formula.text)
        if characters > MAX_FORMULA_CHARACTERS:
            raise _too_long(formula, f"{MAX_FORMULA_CHARACTERS:,} characters")
        operations += formula.count_operations()
        if operations > MAX_OPERATIONS:
            raise _too_long(formula, f"{MAX_OPERATIONS:,} operations")


def check_derivatives(mission: Mission, nseg: Sequence[int]) -> None:
    """Each segment has a transition matrix, with two more rows for each bound of a path constraint."""
    states, on_path = len(mission.dynamics.states), mission.goals.on_path if mission.goals else ()
    bounds = sum(math.isfinite(bound) for condition in on_path for bound in condition.bounds)
    # Cone descent's factor ties each of a segment's rows to the others.
    each = (states + 2 * bounds) * (states + 2 * bounds + len(mission.dynamics.propulsion.names))
    if sum(nseg) * each > MAX_DERIVATIVES:
        limits = f" and {bounds} path limits" if bounds else ""
        raise InputError(
            f"nseg: {sum(nseg)} segments of {states} states{limits} need more than {MAX_DERIVATIVES:,} derivatives, "
            f"which is the limit. Use at most {MAX_DERIVATIVES // each} segments in all."
        )


def check_revolutions(mission: Mission) -> None:
    """Each revolution needs a segment at least. A stored problem is spared this, so that it still opens."""
    spiral = expected_spiral(mission)
    times = [spiral.tof] if spiral else [transfer.tof[0] for transfer in mission.transfers]
    turns = sum(revolutions(mission, leg, tof) for leg, tof in enumerate(times))
    if turns <= MAX_NSEG:
        return
    longest = amount(0.9 * sum(times) * MAX_NSEG / turns * mission.scales.duration, "duration", mission.scales, 2)
    mend = f"Check the thrust and the flight time, and keep that below {longest}."
    if any(counted_revolutions(mission, leg) is not None for leg in range(len(times))):
        mend = "The ends' L count them, in radians unless they have a unit. Correct the last one."
    raise InputError(
        f"transfer: the flight would make about {float(f'{turns:.2g}'):,.0f} revolutions, and the limit is "
        f"{MAX_NSEG:,}. {mend}"
    )


def _formulas(document: Document) -> Iterator[Formula]:
    for number, text in enumerate(document.dynamics.rates or (), start=1):
        yield Formula(f"dynamics.rates[{number}]", text)
    tables = {f"constraint[{number}]": table for number, table in enumerate(document.constraint or (), start=1)}
    for key, table in {"objective": document.objective, **tables}.items():
        for part in "ends", "running", "path":
            if text := getattr(table, part, ""):
                yield Formula(f"{key}.{part}", text)


def _too_long(formula: Formula, limit: str) -> InputError:
    return InputError(
        f"{formula.key}: takes the problem's formulas past {limit} in all, which is the limit. "
        "Drop small terms, or give a part that repeats a name = ... line."
    )
