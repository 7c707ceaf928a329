"""The skyline's products and factor against numpy. The kernels run as plain Python, which checks every index."""

import numpy as np
import pytest

from pygmo_zoh.solvers.cone.skyline import add_transposed, factorise, multiply, new_skyline, substitute
from tests.support.cone import dense_rows, dense_weights

COLUMNS, CONES = 30, np.array([2, 6, 12, 21])
# Each row's columns. None ends inside a cone.
SHAPES = {
    "one row": [(0, 30)],
    "dense": [(0, 30)] * 9,
    "band": [(0, 6)] * 2 + [(2, 12)] * 5 + [(10, 20)] * 4 + [(18, 30)] * 3,
    "apart": [(0, 6)] * 2 + [(6, 12)] * 2 + [(20, 30)],
    "ragged": [(10, 16), (0, 2), (0, 0), (20, 26), (1, 30), (16, 17), (0, 30), (6, 10)],
}


def random_skyline(ranges, rng):
    matrix = new_skyline(*np.array(ranges).T.copy(), CONES, COLUMNS)
    matrix.entries[:] = rng.normal(size=len(matrix.entries))
    matrix.diagonal[:], matrix.ridge[:] = rng.uniform(1, 2, COLUMNS), rng.uniform(0.01, 1, len(ranges))
    matrix.cone_slopes[:] = rng.uniform(-0.5, 0.5, (len(CONES), 5))
    matrix.cone_slopes[:, 4] = 0.5, 0.0, 0.0, 0.5
    matrix.cone_slopes[2, 3] = 0.0
    return matrix


@pytest.mark.parametrize("left_out", [0, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_products_and_solves_of_the_first_rows(shape, left_out):
    rng, count = np.random.default_rng(0), max(len(SHAPES[shape]) - left_out, 1)
    matrix = random_skyline(SHAPES[shape], rng)
    rows, vector, weights = dense_rows(matrix, count), rng.normal(size=COLUMNS), rng.normal(size=count)

    product, total, solved = np.empty(count), vector.copy(), weights.copy()
    multiply(matrix, count, product, vector)
    add_transposed(matrix, count, total, -2.0, weights)
    factorise(matrix, count)
    substitute(matrix, count, solved)
    np.testing.assert_allclose(product, rows @ vector, atol=1e-13)
    np.testing.assert_allclose(total, vector - 2 * weights @ rows, atol=1e-13)
    normal = rows @ dense_weights(matrix) @ rows.T + np.diag(matrix.ridge[:count])
    np.testing.assert_allclose(solved, np.linalg.solve(normal, weights), rtol=1e-10)


def test_a_repeated_row_without_a_ridge_is_still_solved():
    matrix = random_skyline([(0, 30)] * 3, np.random.default_rng(0))
    matrix.entries[60:], matrix.ridge[:] = matrix.entries[:30], 0.0
    rows = dense_rows(matrix, 3)
    normal = rows @ dense_weights(matrix) @ rows.T
    solved = normal.sum(axis=1)
    factorise(matrix, 3)
    substitute(matrix, 3, solved)
    np.testing.assert_allclose(normal @ solved, normal.sum(axis=1), rtol=1e-10)


def test_the_factor_of_a_band_grows_as_its_rows_do():
    def size(count):
        first = 3 * np.arange(count)
        return len(new_skyline(first, first + 10, CONES[:0], 3 * count + 10).factor)

    assert size(300) - size(200) == size(200) - size(100) == 400
