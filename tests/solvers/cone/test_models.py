"""The banded and the condensed model, against finite differences of the residual."""

import numpy as np
import pytest

from pygmo_zoh.solvers.cone.banded import band, move_banded_nodes
from pygmo_zoh.solvers.cone.condensed import condense, move_condensed_nodes
from pygmo_zoh.solvers.cone.model import gather, scatter
from pygmo_zoh.solvers.cone.points import place
from pygmo_zoh.solvers.cone.shooting import LOOSE, linearise, shoot
from pygmo_zoh.solvers.cone.workspace import steppers
from tests.missions.cases import gentle_point
from tests.solvers.cone.shapes import SHAPES
from tests.support.cone import dense_rows, guess_for, residual_slope, started, tied_step

FORMS = [(3, 0.5), (3, 0), (3, 1), (1, 0.5)]


@pytest.fixture(params=[(shape, *form) for shape in SHAPES for form in FORMS], ids=str)
def solver(request):
    """Linearised exactly, at a point with random controls and defects, and with no slacks."""
    shape, nseg, cut = request.param
    udp = SHAPES[shape](nseg=nseg, cut=cut)
    run, guess, random = started(udp), guess_for(udp), gentle_point(udp)
    solver, layout = run.solver, run.program.layout
    for leg in layout.legs:
        leg.controls(guess.x)[:] = leg.controls(random)
    solver.shooting.rough, solver.shooting.varying = steppers(layout, layout.accuracy)
    run.start(guess)
    if run.variables.free_grid:
        shares = run.variables.controls[:, -1] + 1
        solver.point.z[shares] *= np.random.default_rng(0).uniform(0.7, 1.3, len(shares))
    solver.point.slacks[:] = 0.0
    place(solver.shooting.problem, solver.point)
    shoot(solver.shooting, solver.point, LOOSE)
    linearise(solver.shooting, solver.point)
    assert 0 < solver.point.norm < np.inf
    return solver


def gathered(model, residual):
    rows = np.empty(model.n_constraints)
    gather(model, rows, residual)
    return rows


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)


def test_the_banded_rows_are_the_residuals_slopes(solver):
    model, problem = solver.banded, solver.shooting.problem
    band(solver.shooting, model, solver.point)
    rows = dense_rows(model.subproblem.matrix, model.n_constraints)
    step = tied_step(model, problem, rows)
    slope = residual_slope(solver, model, step, lambda _: move_banded_nodes(problem, model, solver.trial))
    assert_close(rows @ step, gathered(model, slope))
    assert sorted(model.residual_first[model.residual_count > 0]) == list(range(problem.length))


def test_the_condensed_rows_are_slopes_that_no_inner_node_changes(solver):
    condensed, model, problem = solver.condensed, solver.condensed.model, solver.shooting.problem
    condense(solver.shooting, condensed, solver.point, solver.memory.patterns, 0)
    rng, legs = np.random.default_rng(0), np.arange(problem.course.n_legs)
    step, shifts = rng.normal(size=problem.size), rng.normal(size=solver.point.nodes.shape)
    shifts[np.r_[problem.course.first[:-1] + legs, problem.course.first[1:] + legs]] = 0.0
    expected = dense_rows(model.subproblem.matrix, model.n_constraints) @ step

    def shift(length):
        solver.trial.nodes[:] += length * shifts

    assert_close(gathered(model, residual_slope(solver, model, step, shift)), expected)

    # The rows' weights are orthonormal, and the nodes move so as to leave no other defects.
    least = np.empty(problem.length)
    scatter(problem, model, least, expected)
    assert_close(gathered(model, least), expected)
    model.defects[:] = 0.0
    slope = residual_slope(
        solver, model, step, lambda _: move_condensed_nodes(solver.shooting, condensed, solver.point, solver.trial)
    )
    assert_close(slope, least)
