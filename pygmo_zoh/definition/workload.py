"""Refusing a problem whose parts are each within their limits, but together too much to compile or to hold."""

import math
from collections.abc import Iterator, Sequence

from ..dynamics.formula import Formula
from ..errors import InputError
from ..transcription.mission import Mission
from .schema import Document

MAX_OPERATIONS = 50_000
MAX_FORMULA_CHARACTERS = 2_000_000
# A gradient takes some tens of bytes for each.
MAX_DERIVATIVES = 50_000_000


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
    """Each segment has a transition matrix, and a path constraint at a node depends on every segment before it."""
    states = len(mission.dynamics.states)
    width = states + len(mission.dynamics.propulsion.names)
    if sum(nseg) * states * width > MAX_DERIVATIVES:
        raise InputError(
            f"nseg: {sum(nseg)} segments of {states} states need more than {MAX_DERIVATIVES:,} derivatives, which is "
            f"the limit. Use at most {MAX_DERIVATIVES // (states * width)} segments in all."
        )
    on_path = mission.goals.on_path if mission.goals else ()
    bounds = sum(math.isfinite(bound) for condition in on_path for bound in condition.bounds)
    if bounds * width * sum(count**2 for count in nseg) > MAX_DERIVATIVES:
        most = math.isqrt(MAX_DERIVATIVES // (bounds * width * len(nseg)))
        raise InputError(
            f"nseg: the path constraints on {sum(nseg)} segments need more than {MAX_DERIVATIVES:,} derivatives, "
            f"which is the limit. Use at most {most} segments in each leg, or fewer path constraints."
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
