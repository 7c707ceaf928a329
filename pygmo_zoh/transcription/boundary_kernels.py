"""A boundary function for kernels. Only its ephemerides and launcher are looked up in Python."""

from ..native.callbacks import Callback, call_back
from ..native.library import EVALUATION, kernel
from ..native.records import Integers, Record, Vector
from ..propagation.compiled import Function, evaluate


class BoundaryCode(Record):
    """For one thread."""

    n_variables: int
    n_arguments: int
    n_outputs: int
    # The variables, which the caller sets; the constants; and each lookup's anchor and tangent.
    arguments: Vector
    values: Function
    # The derivatives that can be nonzero, row by row: where each output's begin, and the variable of each.
    slopes: Function
    slope_start: Integers
    slope_variable: Integers
    n_lookups: int
    anchors: Function
    wanted: Vector
    # Where each lookup's anchor is among the arguments.
    anchor_index: Integers
    look_up: Callback


@EVALUATION.entry
def evaluate_boundary(boundary: BoundaryCode, outputs: Vector) -> None:
    arguments = boundary.arguments
    if boundary.n_lookups:
        evaluate(boundary.anchors, boundary.wanted, arguments, arguments, 0.0)
        for lookup in range(boundary.n_lookups):
            if boundary.wanted[lookup] != arguments[boundary.anchor_index[lookup]]:
                call_back(boundary.look_up)
                break
    evaluate(boundary.values, outputs, arguments, arguments, 0.0)


@kernel
def add_slopes(
    boundary: BoundaryCode, slopes: Vector, output: int, factor: float, row: Vector, columns: Integers, first: int
) -> None:
    """Add a multiple of an output's derivatives to a row that begins at column ``first``."""
    for entry in range(boundary.slope_start[output], boundary.slope_start[output + 1]):
        row[columns[boundary.slope_variable[entry]] - first] += factor * slopes[entry]
