"""Small dense linear algebra, as kernels. ``count`` is always the length of the vectors."""

import math

from .library import kernel
from .records import Matrix, Vector

_JACOBI_SWEEPS = 12
# Of an entry against its two diagonal ones, squared.
_NEGLIGIBLE = 1e-10


@kernel
def dot(a: Vector, b: Vector, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def dot_four(out: Vector, a: Vector, rows: Vector, stride: int, count: int) -> None:
    """With four rows, ``stride`` apart. One sum alone would wait on each of its additions."""
    first, second, third, fourth = rows, rows[stride:], rows[2 * stride :], rows[3 * stride :]
    p = q = r = s = 0.0
    for i in range(count):
        p, q, r, s = p + a[i] * first[i], q + a[i] * second[i], r + a[i] * third[i], s + a[i] * fourth[i]
    out[0], out[1], out[2], out[3] = p, q, r, s


@kernel
def norm(a: Vector, count: int) -> float:
    return math.sqrt(dot(a, a, count))


@kernel
def largest(a: Vector, count: int) -> float:
    """In size."""
    most = 0.0
    for i in range(count):
        most = max(most, abs(a[i]))
    return most


@kernel
def add(total: Vector, factor: float, a: Vector, count: int) -> None:
    for i in range(count):
        total[i] += factor * a[i]


@kernel
def scaled(out: Vector, factor: float, a: Vector, count: int) -> None:
    for i in range(count):
        out[i] = factor * a[i]


@kernel
def copy(out: Vector, a: Vector, count: int) -> None:
    for i in range(count):
        out[i] = a[i]


@kernel
def fill(out: Vector, value: float, count: int) -> None:
    for i in range(count):
        out[i] = value


@kernel
def combine(out: Vector, weights: Vector, rows: Matrix, n_rows: int, count: int) -> None:
    """``out = weights @ rows``, four columns at a time. Both need room up to a multiple of four."""
    for block in range((count + 3) // 4):
        j = 4 * block
        a = b = c = d = 0.0
        for i in range(n_rows):
            a += weights[i] * rows[i, j]
            b += weights[i] * rows[i, j + 1]
            c += weights[i] * rows[i, j + 2]
            d += weights[i] * rows[i, j + 3]
        out[j], out[j + 1], out[j + 2], out[j + 3] = a, b, c, d


@kernel
def median(a: Vector, count: int) -> float:
    """The upper one, by Hoare's selection. It reorders the vector."""
    low, high, middle = 0, count - 1, count // 2
    while low < high:
        pivot, i, j = a[middle], low, high
        while i <= j:
            while a[i] < pivot:
                i += 1
            while pivot < a[j]:
                j -= 1
            if i <= j:
                a[i], a[j] = a[j], a[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return a[middle]


@kernel
def diagonalise(matrix: Matrix, vectors: Matrix, count: int) -> None:
    """Jacobi's rotations make a symmetric matrix diagonal, and turn the rows of ``vectors`` with it."""
    for _ in range(_JACOBI_SWEEPS):
        turned = False
        for p in range(count):
            for q in range(p):
                entry, gap = matrix[p, q], matrix[q, q] - matrix[p, p]
                if entry * entry > _NEGLIGIBLE * abs(matrix[p, p] * matrix[q, q]):
                    tangent = 2 * entry / (gap + math.copysign(math.sqrt(gap * gap + 4 * entry * entry), gap))
                    cos, first, second = 1 / math.sqrt(1 + tangent * tangent), matrix[p, p], matrix[q, q]
                    _rotate(matrix[p], matrix[q], cos, cos * tangent, count)
                    _rotate(vectors[p], vectors[q], cos, cos * tangent, count)
                    matrix[p, p], matrix[q, q] = first - tangent * entry, second + tangent * entry
                    matrix[p, q] = matrix[q, p] = 0.0
                    for i in range(count):
                        matrix[i, p], matrix[i, q] = matrix[p, i], matrix[q, i]
                    turned = True
        if not turned:
            return


@kernel
def _rotate(a: Vector, b: Vector, cos: float, sin: float, count: int) -> None:
    for i in range(count):
        a[i], b[i] = cos * a[i] - sin * b[i], sin * a[i] + cos * b[i]
