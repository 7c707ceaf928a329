"""A matrix A whose rows each span a range of columns, and the Cholesky factor of ``A D A' + diag(ridge)``.

Two rows meet in that product only if their ranges overlap, and the factor has no entry outside that envelope. With the
columns in the order of flight, the work is linear in the segments and in the legs.
"""

import math

import numpy as np

from ...arrays import Indices
from ...native.algebra import add, dot, dot_four
from ...native.library import kernel
from ...native.records import Integers, Matrix, Record, Vector

# Of a pivot, against its diagonal entry. It stands in for what rounding leaves of a dependent row.
_LEAST_PIVOT = 1e-15


class Skyline(Record):
    n_columns: int
    # For each row: its columns, from ``first`` up to ``last``, and where they start in ``entries``.
    first: Integers
    last: Integers
    start: Integers
    entries: Vector
    # The next row that has other columns.
    run_end: Integers

    # D is a diagonal, and more on the four columns of each cone: ``radial e e' + side (1, e) (1, e)'``.
    diagonal: Vector
    cones: Integers
    # For each cone: e, radial and side.
    cone_slopes: Matrix
    # For each column, and for the end, how many cones are before it.
    cones_before: Integers
    ridge: Vector

    # For each row of the factor: its first column, and where that is in ``factor``. Pivots are kept inverted.
    reach: Integers
    factor_start: Integers
    factor: Vector
    weighted: Vector


def new_skyline(first: Indices, last: Indices, cones: Indices, n_columns: int) -> Skyline:
    rows = np.arange(len(first))
    reach = np.minimum(np.searchsorted(np.maximum.accumulate(last), first, side="right"), rows)
    start, factor_start = np.append(0, np.cumsum(last - first)), np.append(0, np.cumsum(rows + 1 - reach))
    runs = np.cumsum((np.diff(first, prepend=0) != 0) | (np.diff(last, prepend=0) != 0) | (first == last))
    run_end = np.searchsorted(runs, runs, side="right")
    return Skyline(
        n_columns=n_columns,
        first=first,
        last=last,
        start=start,
        run_end=run_end,
        entries=np.zeros(start[-1]),
        diagonal=np.zeros(n_columns),
        cones=cones,
        cone_slopes=np.zeros((len(cones), 5)),
        cones_before=np.searchsorted(cones, np.arange(n_columns + 1)),
        ridge=np.zeros(len(rows)),
        reach=reach,
        factor_start=factor_start,
        factor=np.zeros(factor_start[-1]),
        weighted=np.zeros(n_columns),
    )


@kernel
def row_of(matrix: Skyline, i: int) -> Vector:
    return matrix.entries[matrix.start[i] :]


@kernel
def multiply(matrix: Skyline, n_rows: int, out: Vector, vector: Vector) -> None:
    """``out = A vector``"""
    _products(matrix, 0, n_rows, out, vector, 0, matrix.n_columns)


@kernel
def _products(matrix: Skyline, row: int, end: int, out: Vector, vector: Vector, first: int, last: int) -> None:
    """Of the rows up to ``end`` with a vector that is zero outside the columns ``first`` to ``last``."""
    i = row
    while i < end:
        begin, own = max(first, matrix.first[i]), matrix.last[i] - matrix.first[i]
        entries, count = row_of(matrix, i)[begin - matrix.first[i] :], min(last, matrix.last[i]) - begin
        if i + 4 <= min(end, matrix.run_end[i]):
            dot_four(out[i - row :], vector[begin:], entries, own, count)
            i += 4
        else:
            out[i - row] = dot(vector[begin:], entries, count)
            i += 1


@kernel
def add_transposed(matrix: Skyline, n_rows: int, total: Vector, factor: float, weights: Vector) -> None:
    """``total += factor A' weights``"""
    for i in range(n_rows):
        add(total[matrix.first[i] :], factor * weights[i], row_of(matrix, i), matrix.last[i] - matrix.first[i])


@kernel
def factorise(matrix: Skyline, n_rows: int) -> None:
    """Rows with the same columns are eliminated together, so that no sum waits on the one before."""
    reach, factor, starts, begin = matrix.reach, matrix.factor, matrix.factor_start, 0
    while begin < n_rows:
        end, first = min(matrix.run_end[begin], n_rows), reach[begin]
        for i in range(begin, end):
            _weigh(matrix, i)
            _products(matrix, first, i + 1, factor[starts[i] :], matrix.weighted, matrix.first[i], matrix.last[i])
        for j in range(first, end):
            other, shared, last = factor[starts[j] :], max(first, reach[j]), j - reach[j]
            if j >= begin:
                entry = other[last] + matrix.ridge[j]
                other[last] = 1 / math.sqrt(max(entry - dot(other, other, last), _LEAST_PIVOT * entry + 1e-200))
            pivot, theirs, count = other[last], other[shared - reach[j] :], j - shared
            for i in range(max(j + 1, begin), end):
                own = factor[starts[i] + shared - first :]
                own[count] = (own[count] - dot(own, theirs, count)) * pivot
        begin = end


@kernel
def _weigh(matrix: Skyline, i: int) -> None:
    """``weighted = D row``"""
    row, first, last = row_of(matrix, i), matrix.first[i], matrix.last[i]
    weighted, diagonal, cones, cone_slopes = (
        matrix.weighted[first:],
        matrix.diagonal[first:],
        matrix.cones,
        matrix.cone_slopes,
    )
    for column in range(last - first):
        weighted[column] = diagonal[column] * row[column]
    for cone in range(matrix.cones_before[first], matrix.cones_before[last]):
        slopes = cone_slopes[cone]
        if slopes[3] != 0 or slopes[4] != 0:
            own, out, x, y, z = (
                row[cones[cone] - first :],
                weighted[cones[cone] - first :],
                slopes[0],
                slopes[1],
                slopes[2],
            )
            along = x * own[1] + y * own[2] + z * own[3]
            side = slopes[4] * (own[0] + along)
            along = slopes[3] * along + side
            out[0], out[1], out[2], out[3] = out[0] + side, out[1] + along * x, out[2] + along * y, out[3] + along * z


@kernel
def substitute(matrix: Skyline, n_rows: int, vector: Vector) -> None:
    """Solve with the factor, in place."""
    reach = matrix.reach
    for i in range(n_rows):
        own = matrix.factor[matrix.factor_start[i] :]
        vector[i] = (vector[i] - dot(own, vector[reach[i] :], i - reach[i])) * own[i - reach[i]]
    for back in range(n_rows):
        i = n_rows - 1 - back
        own = matrix.factor[matrix.factor_start[i] :]
        vector[i] *= own[i - reach[i]]
        add(vector[reach[i] :], -vector[i], own, i - reach[i])
