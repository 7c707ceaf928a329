"""The closed-form projection and the dual Newton method, against SciPy on the primal problem."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pygmo_zoh.solvers.cone.skyline import new_skyline
from pygmo_zoh.solvers.cone.subproblem import factorise_rows, new_subproblem, project, remove_normal_part, solve
from tests.support.cone import dense_rows, dense_weights
from tests.support.derivatives import central_differences

COLUMNS, CONES = 16, np.array([1, 6, 10])
# Inside, above the cap, off the side, off the rim, beyond the cap's plane, behind the apex, and on the axis.
TARGETS = [[0.5, 0.1, 0.2, 0], [2, 0.3, 0, 0.1], [0.2, 0.5, -0.4, 0.3], [2, 1, 1, 1], [-1, 0, 4, 0], [-1, 0.2, 0, 0]]
TARGETS += [[0.4, 0, 0, 0], [-0.4, 0, 0, 0]]


def projected(target):
    """Onto the cone of height one; and the derivative."""
    matrix, origin, step = new_skyline(*np.array([[0], [4], [0]]), 4), np.array([0.3, 0.1, 0.0, -0.2]), np.empty(4)
    project(step, matrix.diagonal, matrix.cone_slopes[0], origin, target - origin, 1 - origin[0])
    return origin + step, dense_weights(matrix)


@pytest.mark.parametrize("target", np.r_[TARGETS, np.random.default_rng(0).normal([0.5, 0, 0, 0], 0.6, (12, 4))])
def test_the_projection_onto_a_cone_and_its_derivative(target):
    """By symmetry the nearest point lies in the target's own plane, where the cone is a triangle."""
    flat = np.array([target[0], np.linalg.norm(target[1:])])
    nearest = minimize(
        lambda point: ((point - flat) ** 2).sum(),
        [0.5, 0.2],
        method="SLSQP",
        bounds=[(0, 1), (0, 1)],
        constraints={"type": "ineq", "fun": lambda point: point[0] - point[1]},
        options={"ftol": 1e-15},
    ).x
    found, derivative = projected(target)
    assert found == pytest.approx([nearest[0], *(target[1:] * nearest[1] / (flat[1] or 1))], abs=1e-6)
    np.testing.assert_allclose(derivative, central_differences(lambda at: projected(at)[0], target), atol=1e-8)


def random_subproblem(n_rows, cones, rng):
    """Every third row is an inequality, and the last column has no bounds."""
    first, last = np.sort(rng.choice([0, 1, 5], n_rows)), rng.choice([10, 14, 16], n_rows)
    problem = new_subproblem(first, last, cones, COLUMNS)
    problem.n_rows, problem.matrix.entries[:] = n_rows, rng.normal(size=(last - first).sum())
    problem.wish[:] = rng.normal(size=COLUMNS)
    problem.lower[:], problem.upper[:] = -rng.uniform(0, 1, COLUMNS), rng.uniform(0, 1, COLUMNS)
    problem.lower[-1], problem.upper[-1] = -np.inf, np.inf
    for at in cones:
        cone, cap = slice(at, at + 4), rng.uniform(0.5, 2)
        problem.origin[cone] = cap * np.r_[0.5, rng.uniform(-0.25, 0.25, 3)]
        problem.lower[cone] = cap * np.array([0, -1, -1, -1]) - problem.origin[cone]
        problem.upper[cone] = cap - problem.origin[cone]
    problem.constants[:], problem.centre[:] = rng.normal(0, 0.3, (2, n_rows))
    problem.softness[:], problem.tolerance[:] = 10 ** rng.uniform(-2, 0, n_rows), 1e-11
    problem.give[::3], problem.first_slack[::3] = rng.uniform([[0.5], [0]], [[3], [0.3]], (2, len(problem.give[::3])))
    return problem


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_rows", [1, 7, 13])
@pytest.mark.parametrize("cones", [CONES, CONES[:0]], ids=["cones", "boxes"])
def test_the_dual_solve_finds_the_primal_minimum(cones, n_rows, seed):
    problem = random_subproblem(n_rows, cones, np.random.default_rng([seed, n_rows]))
    # The primal's unknowns are the step, then the changes of the slacks.
    rows = np.c_[dense_rows(problem.matrix, n_rows), np.eye(n_rows)[:, ::3]]
    weights, first_slack = np.r_[np.ones(COLUMNS), 1 / problem.give[::3]], problem.first_slack[::3]
    wish = np.r_[problem.wish, 0 * first_slack]
    bounds = np.c_[np.r_[problem.lower, -first_slack], np.r_[problem.upper, first_slack + np.inf]]

    def multipliers(v):
        return problem.centre + (problem.constants + rows @ v) / problem.softness

    def cost(v):
        miss = problem.constants + rows @ v
        return weights @ (v - wish) ** 2 / 2 + problem.centre @ miss + miss @ (miss / problem.softness) / 2

    def room_in_cones(v):
        """Negative outside. The length is rounded off at the apex, where SLSQP needs a slope."""
        points = (problem.origin + v[:COLUMNS])[cones[:, None] + np.arange(4)]
        return points[:, 0] + 1e-7 - np.sqrt((points[:, 1:] ** 2).sum(axis=1) + 1e-14)

    theirs = minimize(
        cost,
        0 * wish,
        method="SLSQP",
        jac=lambda v: weights * (v - wish) + multipliers(v) @ rows,
        bounds=bounds,
        constraints=[{"type": "ineq", "fun": room_in_cones}] * bool(len(cones)),
        options={"ftol": 1e-13, "maxiter": 500},
    ).x
    solve(problem, 1e-4)
    ours = np.r_[problem.step, problem.slack[::3] - first_slack]
    assert room_in_cones(theirs).min(initial=0) > -1e-5
    assert room_in_cones(ours).min(initial=0) > -1e-12
    assert ours == pytest.approx(np.clip(ours, *bounds.T), abs=1e-12)
    assert cost(ours) == pytest.approx(cost(theirs), abs=1e-4)
    assert ours == pytest.approx(theirs, abs=1e-3)
    assert problem.moved == pytest.approx(rows @ ours, abs=1e-12)
    assert problem.multipliers == pytest.approx(multipliers(ours), abs=1e-8)


def test_removing_the_normal_part_leaves_the_residual_of_least_squares():
    problem = random_subproblem(7, CONES, np.random.default_rng(0))
    solve(problem, 1e-4)
    problem.give[:], vector, rows = 0.0, problem.wish.copy(), dense_rows(problem.matrix, 5)
    factorise_rows(problem, 5)
    remove_normal_part(problem, 5, vector)
    np.testing.assert_allclose(vector, problem.wish - np.linalg.lstsq(rows.T, problem.wish)[0] @ rows, atol=1e-12)
