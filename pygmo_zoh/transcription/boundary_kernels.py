"""A boundary function for kernels. Only its ephemerides, launcher and coasts are looked up in Python."""

import math

from ..native.callbacks import Callback, call_back
from ..native.library import EVALUATION, kernel
from ..native.records import Integers, Matrix, Record, Stack, Vector
from ..propagation.compiled import Function, evaluate
from .cells import tangent_in_cell


class BoundaryCode(Record):
    """For one thread."""

    n_variables: int
    n_arguments: int
    n_outputs: int
    # The variables, which the caller sets; the constants; and each lookup's anchors and tangent.
    arguments: Vector
    values: Function
    # The derivatives that can be nonzero, row by row: where each output's begin, and the variable of each.
    slopes: Function
    slope_start: Integers
    slope_variable: Integers
    n_lookups: int
    anchors: Function
    # The arguments at which the lookups are wanted, and where those of each begin.
    wanted: Vector
    wanted_start: Integers
    # Where each lookup's first anchor is among the arguments, and where the last one ends.
    anchor_index: Integers
    look_up: Callback
    # Whether a lookup may be read from its cell: for each, its ends, which are NaN if it has none, and its series.
    approximate: bool
    cell_ends: Matrix
    series: Stack
    work: Matrix


@EVALUATION.entry
def evaluate_boundary(boundary: BoundaryCode, outputs: Vector) -> None:
    arguments = boundary.arguments
    if boundary.n_lookups:
        evaluate(boundary.anchors, boundary.wanted, arguments, arguments, 0.0)
        if _read_cells(boundary):
            call_back(boundary.look_up)
            _read_cells(boundary)
    evaluate(boundary.values, outputs, arguments, arguments, 0.0)


@kernel
def _read_cells(boundary: BoundaryCode) -> int:
    """Returns how many anchors are not yet where they are wanted."""
    missing = 0
    for lookup in range(boundary.n_lookups):
        own, ends = boundary.arguments[boundary.anchor_index[lookup] :], boundary.cell_ends[lookup]
        wanted = boundary.wanted[boundary.wanted_start[lookup] :]
        if wanted[0] != own[0] and boundary.approximate and ends[0] <= wanted[0] < ends[1]:
            own[0], size = wanted[0], (boundary.anchor_index[lookup + 1] - boundary.anchor_index[lookup]) // 2
            tangent_in_cell(own[1:], size, boundary.series[lookup], ends, wanted[0], boundary.work)
        for i in range(boundary.wanted_start[lookup + 1] - boundary.wanted_start[lookup]):
            missing += int(wanted[i] != own[i])
    return missing


@kernel
def set_approximate(boundary: BoundaryCode, approximate: bool) -> None:
    if approximate != boundary.approximate:
        boundary.approximate = approximate
        for lookup in range(boundary.n_lookups):
            boundary.arguments[boundary.anchor_index[lookup]] = math.nan


@kernel
def add_slopes(
    boundary: BoundaryCode, slopes: Vector, output: int, factor: float, row: Vector, columns: Integers, first: int
) -> None:
    """Add a multiple of an output's derivatives to a row that begins at column ``first``."""
    for entry in range(boundary.slope_start[output], boundary.slope_start[output + 1]):
        row[columns[boundary.slope_variable[entry]] - first] += factor * slopes[entry]
