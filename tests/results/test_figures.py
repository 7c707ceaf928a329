"""The figures of solved and refined problems, against physics that is worked out here."""

import numpy as np
import pytest
from scipy.integrate import simpson

import pygmo_zoh as pz
from tests.solvers.cases import refined, scaled_times, solved, variant
from tests.support import reference
from tests.support.tops import EXAMPLES, figures_of

DAY, SUN = 86400, 132712440018
# Of earth-mars, in km and km/s.
EARTH = [-140699693, -51614428, 980, 9.774596, -28.07828, 4.337725e-4]
MARS = [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486]
EXHAUST = 2000 * 9.80665e-3


def test_the_figures_are_in_km_kg_days_and_newtons():
    solution = refined("earth-mars")
    assert solution.states[[0, -1]] == pytest.approx(np.array([EARTH, MARS]), rel=1e-9)
    assert solution.times[[0, -1]] == pytest.approx([0, 348.795])
    assert solution.mass[[0, -1]] == pytest.approx([1000, solution.final_mass])
    assert solution.mass_ratio == pytest.approx(solution.final_mass / 1000) == -solution.objective
    samples = solution.sample()
    assert np.linalg.norm(samples.thrust, axis=1) == pytest.approx(0.5 * samples.throttle, abs=1e-8)
    assert samples.acceleration == pytest.approx(1e-3 * samples.thrust / samples.mass[:, None], rel=1e-9, abs=0)
    assert solution.summary()["units"] == {"final_mass": "kg", "tof": "d", "delta_v": "km/s"}
    assert f"{solution.final_mass:.7g} kg" in str(solution)


def test_a_problem_of_bare_numbers_answers_in_them(tmp_path):
    with_units = solved("tops/twobody/P0")
    bare = pz.Solution(pz.load(variant(tmp_path, "tops/twobody/P0", units=None)), with_units.x)
    assert (bare.tof, bare.mass[0], *bare.states[0]) == pytest.approx([11, 1, 1.2, 0, -0.01, 0.01, 1, -0.01])
    assert with_units.tof == pytest.approx(11 * 5022642.890925519 / DAY)
    assert with_units.final_mass == pytest.approx(1500 * bare.final_mass)
    assert with_units.delta_v == pytest.approx(bare.delta_v * 149597870.7 / 5022642.890925519)
    assert bare.summary()["units"] is None
    assert "kg" not in str(bare)


@pytest.mark.parametrize("cut", [0, 0.5, 1])
@pytest.mark.parametrize("name", EXAMPLES.values())
def test_nodes_and_samples_lie_on_an_independent_flight(name, cut):
    solution, figures = solved(name, 16, cut=cut, time_encoding="softmax"), figures_of(name)
    rates, times = reference.rates_of(figures), scaled_times(solution)
    inside = solution.sample(solution.times[:-1] + 0.3 * np.diff(solution.times))
    nodes, samples, state = solution.states, inside.state, figures.departure
    if solution.mass is not None:
        nodes, samples, state = np.c_[nodes, solution.mass], np.c_[samples, inside.mass], [*state, 1.0]

    length = 1.0 if figures.model == "mee" else np.linalg.norm(state[:3])
    km = (nodes[0, 0] / state[0]) if figures.model == "mee" else np.linalg.norm(nodes[0, :3]) / length
    km_s = km * times[-1] / (solution.tof * DAY)
    sizes = [km, 1, 1, 1, 1, 1] if figures.model == "mee" else [km] * 3 + [km_s] * 3
    sizes += list(nodes[0, 6:])
    for index, control in enumerate(solution.controls):
        begin, end = times[index : index + 2]
        between = reference.fly(rates, state, begin, begin + 0.3 * (end - begin), control)
        state = reference.fly(rates, state, begin, end, control)
        assert samples[index] / sizes == pytest.approx(between, abs=1e-6)
        assert nodes[index + 1] / sizes == pytest.approx(state, abs=1e-6)


@pytest.mark.parametrize("name", ["earth-mars", "tops/mee/P2", "tops/ss/P2"])
def test_the_cartesian_samples_obey_newton(name):
    solution, step = solved(name), 1e-3
    middles = (solution.times[1:] + solution.times[:-1]) / 2
    before, now, after = (solution.sample(middles + shift) for shift in (-step, 0, step))
    gravity = -SUN * now.position / np.linalg.norm(now.position, axis=1, keepdims=True) ** 3
    assert (after.position - before.position) / (2 * step * DAY) == pytest.approx(now.velocity, abs=1e-5)
    assert (after.velocity - before.velocity) / (2 * step * DAY) - gravity == pytest.approx(now.acceleration, abs=1e-11)
    assert np.abs(now.acceleration).max() > 1e-8


def test_samples_come_in_the_order_asked_and_by_default_cover_the_flight():
    solution = solved("earth-mars")
    assert solution.sample(solution.times[::-1]).state == pytest.approx(solution.states[::-1], rel=1e-7, abs=1e-3)
    assert solution.sample().time == pytest.approx(np.linspace(0, 348.795, 401))
    assert solution.sample(100).position.shape == (1, 3)
    assert solution.sample([]).position.shape == (0, 3)


def test_the_thrust_arcs_account_for_the_propellant():
    solution = refined("earth-mars")
    arcs = np.array(solution.thrust_arcs)
    assert arcs.shape == (3, 2)
    assert (np.diff(arcs.ravel()) > 0).all()
    assert np.diff(arcs).sum() * DAY * 0.5e-3 / EXHAUST == pytest.approx(1000 - solution.final_mass, rel=1e-4)
    assert solution.sample(arcs.mean(axis=1)).throttle == pytest.approx(1, abs=1e-3)
    assert solution.sample((arcs[1:, 0] + arcs[:-1, 1]) / 2).throttle == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("name", "exhaust"), [("earth-mars", EXHAUST), ("tops/mee/P2", 37.26527)])
def test_delta_v_follows_the_rocket_equation(name, exhaust):
    for solution in solved(name), refined(name):
        assert solution.delta_v == pytest.approx(-exhaust * np.log(solution.mass_ratio), rel=1e-6)


def test_a_sail_has_no_mass_and_its_delta_v_is_an_integral():
    solution = solved(EXAMPLES["ss"])
    assert (solution.final_mass, solution.mass_ratio, solution.mass, solution.thrust_arcs) == (None, None, None, [])
    times = np.linspace(solution.times[:-1] + 1e-8, solution.times[1:] - 1e-8, 201, axis=1)
    sizes = np.linalg.norm(solution.sample(times).acceleration, axis=1).reshape(times.shape)
    assert solution.delta_v == pytest.approx(simpson(sizes, x=times).sum() * DAY, rel=1e-5)


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_an_altered_control_fails(name):
    solution = solved(name)
    x = solution.x.copy()
    x[0 if solution.mass is None else 1 + 4 * solution.controls[:, 0].argmax()] *= 0.99
    verification = pz.Solution(solution.udp, x).verify()
    assert not verification
    assert verification.scaled_miss > 1e-6
    assert str(verification).startswith("NOT verified")


def test_the_miss_is_that_of_an_independent_flight_in_km():
    name = "tops/twobody/P0"
    solution, figures = solved(name), figures_of(name)
    x = solution.x.copy()
    x[1:-1:4] *= 0.9
    altered = pz.Solution(solution.udp, x)
    ends = [*figures.departure, 1.0], [*figures.arrival, x[0]]
    miss = reference.mismatch(reference.rates_of(figures), *ends, altered.controls, scaled_times(altered), 40)
    km = 149597870.7 * np.hypot(1.2, 0.01)
    verification = altered.verify()
    assert verification.position_miss == pytest.approx(np.linalg.norm(miss[:3]) * km, rel=1e-6)
    assert verification.velocity_miss == pytest.approx(np.linalg.norm(miss[3:6]) * (132712440018 / km) ** 0.5, rel=1e-6)
    assert verification.mass_miss == pytest.approx(1500 * miss[6], rel=1e-6)
