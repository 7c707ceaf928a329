import functools

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.search.test_optima import SYNODIC_DAYS, TO_MARS, three_windows

LAUNCHED = TO_MARS | {"departure": {"body": "Earth", "epoch": ["2026-06-01", "2027-01-01"], "excess_speed": "2 km/s"}}


@functools.cache
def earlier(model="twobody"):
    return pz.solve(pz.define(LAUNCHED | {"dynamics": {"model": model}}))


def launch(solution):
    return solution.encounters[0].mjd2000


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"spacecraft": {"mass": "1200 kg", "thrust": "0.45 N", "isp": "3000 s"}}, {}),
        ({"departure": LAUNCHED["departure"] | {"epoch": ["2025-01-01", "2027-01-01"], "coast": "20 d"}}, {}),
        ({"departure": LAUNCHED["departure"] | {"epoch": ["2028-10-01", "2029-03-01"]}}, {}),
        ({"departure": {"body": "Earth", "epoch": "2026-10-01"}}, {}),
        ({}, {"nseg": 23, "time_encoding": "softmax", "cut": 0.2}),
    ],
    ids=["engine", "epoch and coast", "next window", "fixed date", "grid"],
)
@pytest.mark.parametrize("model", ["twobody", pytest.param("mee", marks=pytest.mark.slow)])
def test_one_start_from_a_neighbour_does_as_well_as_a_search(model, change, options):
    udp = pz.define(LAUNCHED | {"dynamics": {"model": model}} | change, **options)
    warm, cold = pz.solve(udp, guess=earlier(model)), pz.solve(udp)
    assert warm.effort.starts == 1 and warm.verify()
    assert warm.final_mass >= cold.final_mass - 0.5


def test_a_guess_keeps_its_launch_window_until_more_starts_are_asked_for():
    best = three_windows()
    other, udp = best.alternatives[-1], best.udp.replace(nseg=20)
    assert abs(launch(other) - launch(best)) > SYNODIC_DAYS / 2
    assert launch(pz.solve(udp, guess=other)) == pytest.approx(launch(other), abs=30)
    assert launch(pz.solve(udp, guess=other, starts=33)) == pytest.approx(launch(best), abs=30)


def test_a_refined_solution_guides_the_coarse_problem():
    warm = pz.solve(earlier().udp, guess=pz.refine(earlier(), max_nseg=40))
    assert warm.effort.starts == 1 and warm.final_mass == pytest.approx(earlier().final_mass, abs=0.1)


def test_a_guess_of_the_same_problem_loses_nothing_even_with_no_time():
    best = three_windows()
    again = pz.solve(best.udp, guess=best, budget=0)
    assert again.final_mass >= best.final_mass and len(again.alternatives) == len(best.alternatives)


@pytest.mark.parametrize(
    ("solver", "workers"), [("auto", 1), ("ipopt", 1), pytest.param("cone", 2, marks=pytest.mark.slow)]
)
def test_a_vector_is_a_guess_for_any_solver(solver, workers):
    other = three_windows().alternatives[-1]
    x = other.x * np.random.default_rng(0).uniform(0.999, 1.0, len(other.x))
    assert not pz.Solution(other.udp, x).feasible
    warm = pz.solve(other.udp, guess=x.tolist(), solver=solver, starts=1, workers=workers)
    assert warm.final_mass == pytest.approx(other.final_mass, abs=0.5)
    assert launch(warm) == pytest.approx(launch(other), abs=30)


def test_fresh_starts_follow_a_guess_that_leads_nowhere():
    udp = pz.load("tops/twobody/P2", nseg=20)
    x = udp.get_bounds()[0]
    assert not pz.solve(udp, guess=x, starts=1).feasible
    assert pz.solve(udp, guess=x).feasible


def test_a_guess_that_does_not_fit_is_refused():
    udp, x = earlier().udp, earlier().x
    for guess, message in [
        ("run.json", r"Solution or a decision vector; got str.*Solution\.load"),
        (udp, "Solution or a decision vector; got UDP"),
        (x[:-1], rf"has {len(x)} numbers; got shape.*Solution\(its_udp, x\)"),
        (np.r_[x[:3], np.nan, x[4:]], "entry 3 is not finite"),
    ]:
        with pytest.raises(pz.InputError, match=message):
            pz.solve(udp, guess=guess)
    for change, message in [
        ({"encounter": [{"body": "Venus"}]}, r"number of legs \(1\) differs from the problem's \(2\)"),
        ({"dynamics": {"model": "mee"}}, r"model \(twobody\) differs"),
        ({"dynamics": {"model": "twobody", "frame": "J2000"}}, r"frame \(ECLIPJ2000\) differs"),
    ]:
        with pytest.raises(pz.InputError, match=message):
            pz.solve(pz.define(LAUNCHED | change), guess=earlier())
