"""The closed-form projection and the dual Newton method, against SciPy on the primal problem."""

import numpy as np
import pytest
from pygmo_zoh.solvers.cone.projection import DenseProjection
from scipy.optimize import minimize

import pygmo_zoh as pz
from pygmo_zoh.solvers.cone.variables import Variables
from pygmo_zoh.transcription.interface import program_of


def variables_of(name, nseg):
    return Variables(program_of(pz.load(name, nseg=nseg, time_encoding="softmax")).layout)


def random_scale(variables, rng):
    scale = rng.uniform(0.5, 2, variables.size)
    scale[: 4 * variables.n_cones] = np.tile(scale[: variables.n_cones], 4)
    return scale


def room_in_cones(variables, z):
    """Negative outside. The length is rounded off at the apex, where SLSQP needs a slope."""
    cones = z[: 4 * variables.n_cones].reshape(4, -1)
    return cones[0] + 1e-7 - np.sqrt((cones[1:] ** 2).sum(axis=0) + 1e-14)


def least_by_scipy(variables, cost):
    start = np.clip(0.5 * (np.arange(variables.size) < variables.n_cones), *variables.bounds)
    cones = [{"type": "ineq", "fun": lambda z: room_in_cones(variables, z)}] * bool(variables.n_cones)
    options = {"ftol": 1e-13, "maxiter": 500}
    found = minimize(
        cost, start, method="SLSQP", jac="3-point", bounds=variables.bounds.T, constraints=cones, options=options
    )
    assert room_in_cones(variables, found.x).min(initial=0) > -1e-5
    return found.x


@pytest.mark.parametrize("seed", range(3))
def test_the_projection_onto_a_cone(seed):
    """By symmetry the nearest point lies in the target's own plane, where the cone is a triangle."""
    variables, rng = variables_of("tops/twobody/P4", 60), np.random.default_rng(seed)
    target = rng.normal(0, rng.choice([0.3, 1.0], variables.size))
    target[:60] += 0.5
    target[60:240:60] = 0.0
    idle = DenseProjection(variables, np.ones(variables.size), np.zeros((1, variables.size)), np.ones(1))
    z, _ = idle.solve(np.zeros(variables.size), target, np.zeros(1), np.zeros(1), 1e-12)

    for (height, *aim), found in zip(target[:240].reshape(4, -1).T, z[:240].reshape(4, -1).T, strict=True):
        flat = np.array([height, np.linalg.norm(aim)])
        nearest = minimize(
            lambda point, flat=flat: ((point - flat) ** 2).sum(),
            [0.5, 0.2],
            method="SLSQP",
            bounds=[(0, 1), (0, 1)],
            constraints={"type": "ineq", "fun": lambda point: point[0] - point[1]},
            options={"ftol": 1e-15},
        ).x
        assert found == pytest.approx([nearest[0], *(np.array(aim) * nearest[1] / (flat[1] or 1))], abs=1e-6)
    assert z[240:] == pytest.approx(np.clip(target, *variables.bounds)[240:])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_rows", [1, 7, 13])
@pytest.mark.parametrize("name", ["tops/twobody/P1", "tops/ss/P2"])
def test_the_dual_solve_finds_the_primal_minimum(name, n_rows, seed):
    variables, rng = variables_of(name, 3), np.random.default_rng([seed, n_rows])
    scale, matrix = random_scale(variables, rng), rng.normal(size=(n_rows, variables.size))
    softness, rows = 10 ** rng.uniform(-2, 0, n_rows), rng.normal(0, 0.3, n_rows)
    wish, origin = rng.normal(size=variables.size), np.clip(np.zeros(variables.size), *variables.bounds)

    def miss(z):
        return rows + matrix @ ((z - origin) / scale)

    def cost(z):
        return 0.5 * (((z - origin) / scale - wish) ** 2).sum() + 0.5 * miss(z) @ (miss(z) / softness)

    z, multipliers = DenseProjection(variables, scale, matrix, softness).solve(origin, wish, rows, 0 * rows, 1e-11)
    theirs = least_by_scipy(variables, cost)
    assert room_in_cones(variables, z).min(initial=0) > -1e-12
    assert z == pytest.approx(np.clip(z, *variables.bounds), abs=1e-12)
    assert cost(z) == pytest.approx(cost(theirs), abs=1e-4)
    assert z == pytest.approx(theirs, abs=1e-3)
    assert multipliers == pytest.approx(miss(z) / softness, abs=1e-8)
