"""The kernels run here as plain Python, which checks every index."""

import numpy as np
import pytest

from pygmo_zoh.native import algebra

pytestmark = pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 12])


def random(*shape):
    return np.random.default_rng(shape).normal(size=shape)


def test_reductions_stop_at_the_count(count):
    a, b = random(2, count + 2)
    assert algebra.dot(a, b, count) == pytest.approx(a[:count] @ b[:count])
    assert algebra.norm(a, count) == pytest.approx(np.linalg.norm(a[:count]))
    assert algebra.largest(a, count) == np.abs(a[:count]).max()


def test_updates_stop_at_the_count(count):
    before, a = random(2, count + 2)
    for update, arguments, expected in [
        (algebra.add, (0.3, a), before + 0.3 * a),
        (algebra.scaled, (0.3, a), 0.3 * a),
        (algebra.copy, (a,), a),
        (algebra.fill, (0.3,), np.full_like(a, 0.3)),
    ]:
        out = before.copy()
        update(out, *arguments, count)
        np.testing.assert_array_equal(out, np.r_[expected[:count], before[count:]])


def test_combine_is_a_product(count):
    rows, weights, out = random(6, -(-count // 4) * 4), random(6), np.empty(-(-count // 4) * 4)
    algebra.combine(out, weights, rows, 5, count)
    np.testing.assert_allclose(out, weights[:5] @ rows[:5])


def test_the_median_is_the_upper_one_with_ties_too(count):
    for values in *random(20, count), *random(20, count).round():
        assert algebra.median(values.copy(), count) == np.sort(values)[count // 2]


def test_diagonalise_finds_the_eigenvalues_and_their_vectors(count):
    symmetric = random(count, count) + random(count, count).T
    matrix, vectors = symmetric.copy(), np.eye(count)
    algebra.diagonalise(matrix, vectors, count)
    np.testing.assert_allclose(np.sort(matrix.diagonal()), np.linalg.eigvalsh(symmetric), atol=1e-8)
    np.testing.assert_allclose(vectors @ symmetric @ vectors.T, matrix, atol=1e-12)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(count), atol=1e-13)
