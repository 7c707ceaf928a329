"""Path constraints in cone descent, against dense sampling, finite differences and SciPy's flight."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pygmo_zoh as pz
from pygmo_zoh.solvers.cone import paths
from pygmo_zoh.solvers.cone.banded import band, move_banded_nodes
from pygmo_zoh.solvers.cone.condensed import condense, move_condensed_nodes
from pygmo_zoh.solvers.cone.model import price, scatter
from pygmo_zoh.solvers.cone.shooting import linearise
from pygmo_zoh.solvers.cone.workspace import steppers
from tests.custom.problems import MOON, cart
from tests.missions.cases import gentle_point
from tests.solvers.cone.shapes import PATH_SHAPES
from tests.support.cone import dense_rows, residual_slope, started, tied_step

ENERGY = {"running": "u^2 / 2"}


@pytest.fixture(params=[(shape, cut) for shape in PATH_SHAPES for cut in (0, 0.5, 1)], ids=str)
def run(request):
    """Linearised exactly, on a flight with random controls."""
    udp = PATH_SHAPES[request.param[0]](nseg=3, cut=request.param[1])
    run = started(udp)
    shooting, layout = run.solver.shooting, run.program.layout
    shooting.rough, shooting.varying = steppers(layout, layout.accuracy)
    run.start_near(gentle_point(udp))
    assert run.solver.point.norm < np.inf
    linearise(shooting, run.solver.point)
    return run


def entries(solver, point):
    """Without slacks: (segments, nodes or summits, rows)."""
    problem, course = solver.shooting.problem, solver.shooting.problem.course
    values = (point.residual - point.slacks)[: course.count * problem.height].reshape(course.count, -1)
    return values[:, course.n_states :].reshape(course.count, 2, -1)


def test_the_entries_are_the_udps_rows_and_the_highest_of_many_samples(run):
    program, solver = run.program, run.solver
    x, path = run.variables.to_vector(solver.point.z), program.layout.rows.path
    found, nodes, highest = entries(solver, solver.point), [], []
    for first, segments in zip(solver.shooting.problem.course.first, program.flight(x).segments, strict=False):
        nodes += found[first + segments.split.reaching, 0].ravel().tolist()
        for k, span in enumerate(itertools.pairwise(segments.times)):
            times = np.linspace(*span, 2001)
            highest.append(path.values(segments.sample(np.full(len(times), k), times), times).max(axis=0))
    np.testing.assert_allclose(nodes, program.fitness(x)[-len(nodes) :], atol=1e-9)
    np.testing.assert_allclose(found[:, 1] + solver.shooting.paths.margins, highest, atol=2e-6)
    places = solver.point.summits[..., 0]
    assert (places == 0).any() and (places == 1).any() and ((places > 0) & (places < 1)).any()


def test_the_banded_path_rows_are_the_entries_slopes(run):
    solver = run.solver
    model, problem = solver.banded, solver.shooting.problem
    band(solver.shooting, model, solver.point)
    rows = dense_rows(model.subproblem.matrix, model.n_constraints)
    step = tied_step(model, problem, rows)
    slope = residual_slope(solver, model, step, lambda _: move_banded_nodes(problem, model, solver.trial))
    own = (model.slot >= 0) & (model.slot < problem.length - problem.n_rows)
    assert own.sum() == 2 * problem.n_path_rows * problem.course.count
    np.testing.assert_allclose((rows @ step)[own], slope[model.slot[own]], rtol=1e-5, atol=1e-5)


def test_the_condensed_path_rows_are_the_entries_slopes_as_the_nodes_follow(run):
    solver = run.solver
    condensed, model, problem = solver.condensed, solver.condensed.model, solver.shooting.problem
    wanted = np.flatnonzero(
        np.arange(problem.course.count * problem.height) % problem.height >= problem.course.n_states
    )
    solver.shooting.paths.near[: len(wanted)], solver.shooting.paths.n_near = wanted, len(wanted)
    condense(solver.shooting, condensed, solver.point, solver.memory.patterns, 0)
    step, model.defects[:] = np.random.default_rng(0).normal(size=problem.size), 0.0
    expected = dense_rows(model.subproblem.matrix, model.n_constraints) @ step
    slope = residual_slope(
        solver, model, step, lambda _: move_condensed_nodes(solver.shooting, condensed, solver.point, solver.trial)
    )
    np.testing.assert_allclose(expected[model.n_fixed :], slope[wanted], rtol=1e-5, atol=1e-5)
    costates, multipliers = np.empty(problem.length), np.empty(len(expected))
    scatter(problem, model, costates, expected)
    price(model, multipliers, costates)
    np.testing.assert_allclose(multipliers, expected, atol=1e-8)


def test_uncompiled_they_stay_inside_their_arrays_and_agree(run):
    shooting, point = run.solver.shooting, run.solver.point
    compiled, variations = entries(run.solver, point), shooting.variations.copy()
    paths.measure.kernel(shooting.paths, shooting.rough, point)
    point.slacks[:] = 0.0
    paths.vary.kernel(shooting.paths, shooting.varying, point)
    np.testing.assert_allclose(entries(run.solver, point), compiled, atol=1e-10)
    np.testing.assert_allclose(shooting.variations, variations, rtol=1e-5, atol=1e-5)


def speed_limited(nseg):
    """From rest to rest. With a top speed of 1.2 the ramps take a quarter of the time each, and the cost is 7.68."""
    return pz.define(cart([0, 0], [1, 0], 1, objective=ENERGY, constraint=[{"path": "w", "most": 1.2}]), nseg=nseg)


@pytest.mark.parametrize("nseg", [40, 400])
def test_a_long_arc_on_a_limit_costs_what_calculus_says(nseg):
    solution = pz.solve(speed_limited(nseg), starts=1)
    assert solution.cost == pytest.approx(7.68, rel=3e-3)
    assert solution.states[:, 1].max() == pytest.approx(1.2, abs=1e-7)


def test_with_no_room_for_all_near_entries_they_are_spread_and_hold_the_highest():
    run = started(speed_limited(40))
    solver, shooting = run.solver, run.solver.shooting
    run.start_near(np.array(pz.solve(pz.define(cart([0, 0], [1, 0], 1, objective=ENERGY), nseg=40), starts=1).x))
    shooting.problem.most_near = 5
    linearise(shooting, solver.point)
    kept = (solver.point.residual - solver.point.slacks)[shooting.paths.near[: shooting.paths.n_near]]
    assert len(kept) == 5 and kept.min() > 0 and kept.max() == entries(solver, solver.point)[:, 0].max()
    assert np.ptp(shooting.paths.near[:5] // shooting.problem.height) > 10


def test_an_end_that_is_fixed_on_the_limit_is_no_obstacle():
    limits = [{"path": "w", "least": 0}, {"path": "s", "least": 0, "most": 1}]
    solution = pz.solve(pz.define(cart([0, 0], [1, 0], 1, objective=ENERGY, constraint=limits), nseg=40), starts=4)
    assert solution.cost == pytest.approx(6, rel=1e-3) and solution.effort.feasible_starts


def test_a_long_flight_builds_nothing_dense():
    udp = pz.define(cart([0, 1], [0, -1], 1, objective=ENERGY, constraint=[{"path": "s", "most": 0.2499}]), nseg=4000)
    solution = pz.solve(udp, starts=1)
    assert solution.cost == pytest.approx(2, rel=1e-3) and solution.states[:, 0].max() < 0.2499 + 1e-7
    with pytest.raises(pz.InputError, match=r"gradient of the path constraints.*at most 3535 segments"):
        udp.gradient(solution.x)


def test_a_refined_pass_of_the_moon_grazes_its_limit_in_scipys_flight():
    udp = pz.load("tops/cr3bp/P8", least_altitude="100 km")
    solution = pz.refine(pz.solve(udp, starts=16), max_nseg=100)
    assert solution.final_mass > 993 and solution.udp.time_encoding == "nodes"
    moon, lowest = np.array([1 - MOON, 0, 0]), np.inf

    def rates(time, state, control):
        (x, y, _), (vx, vy, _) = r, v = state[:3], state[3:6]
        pull = sum(
            -share * (r - at) / np.linalg.norm(r - at) ** 3
            for share, at in ((MOON, moon), (1 - MOON, moon - [1, 0, 0]))
        )
        push = 0.04 * control[0] * control[1:] / state[6]
        return [*v, *(pull + push + [x + 2 * vy, y - 2 * vx, 0]), -0.004 * control[0]]

    def apsis(time, state, control):
        return (state[:3] - moon) @ state[3:6]

    state = np.r_[solution.states[0, :3] / 384400, solution.states[0, 3:] * 375000 / 384400, 1.0]
    for span, control in zip(itertools.pairwise(solution.times * 86400 / 375000), solution.controls, strict=True):
        flown = solve_ivp(rates, span, state, "DOP853", events=apsis, args=(control,), rtol=1e-12, atol=1e-13)
        state = flown.y[:, -1]
        lowest = min(lowest, *(np.linalg.norm(each[:3] - moon) for each in (state, *flown.y_events[0])))
    assert lowest * 384400 - 1737.4 == pytest.approx(100, abs=1e-2)
