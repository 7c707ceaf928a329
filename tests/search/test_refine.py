import numpy as np
import pytest

import pygmo_zoh as pz
from tests.benchmarks.known_optima import PUBLISHED
from tests.solvers.cases import reference_miss, refined, solved, variant
from tests.support.tops import EXAMPLES

ENGINES = [name for model, name in EXAMPLES.items() if model != "ss"]


def part_throttle_share(solution):
    """Of the flight time."""
    throttle = solution.controls[:, 0]
    return np.diff(solution.times) @ ((throttle > 0.01) & (throttle < 0.99)) / solution.tof


@pytest.mark.parametrize("name", ENGINES)
def test_it_gains_mass_and_ends_bang_bang(name):
    before, after = solved(name), refined(name)
    assert after.final_mass > before.final_mass
    assert (before.udp.time_encoding, after.udp.time_encoding) == ("uniform", "nodes")
    assert part_throttle_share(after) < 1e-3 < part_throttle_share(before)
    assert reference_miss(after) < 1e-6
    assert after.verify()
    assert after.effort.fitness_evaluations > before.effort.fitness_evaluations
    assert after.effort.starts == before.effort.starts


@pytest.mark.parametrize(
    ("nseg", "options"),
    [
        (3, {}),
        (8, {"cut": 0}),
        (8, {"cut": 1, "inequalities_for_tc": False}),
        (8, {"time_encoding": "softmax"}),
        (8, {"time_encoding": "nodes"}),
        (8, {"solver": "ipopt"}),
    ],
    ids=str,
)
def test_any_coarse_solution_leads_to_the_same_fine_one(nseg, options):
    name = "tops/twobody/P4"
    before = solved(name, nseg, **options)
    after = pz.refine(before)
    assert after.mass_ratio == pytest.approx(refined(name).mass_ratio, abs=5e-5)
    assert (after.udp.cut, after.udp.inequalities_for_tc) == (before.udp.cut, before.udp.inequalities_for_tc)
    assert reference_miss(after) < 1e-6


def test_a_second_refinement_loses_nothing_and_gains_little():
    once = refined("earth-mars")
    assert 0 <= pz.refine(once).final_mass - once.final_mass < 5e-5 * (1000 - once.final_mass)


def test_a_looser_tolerance_stops_sooner():
    assert pz.refine(solved("earth-mars"), tol=0.1).udp.nseg < refined("earth-mars").udp.nseg


@pytest.mark.parametrize("most", [1, 12, 20, 50])
def test_max_nseg(most):
    before = solved("earth-mars", 12)
    after = pz.refine(before, max_nseg=most)
    assert after.udp.nseg <= max(most, 12)
    assert after.final_mass > before.final_mass if most > 12 else after.final_mass >= before.final_mass


def test_without_time_it_changes_nothing():
    before = solved("earth-mars")
    assert pz.refine(before, budget=0).x.tolist() == before.x.tolist()


def test_an_infeasible_solution_comes_back_as_it_is():
    udp = pz.load("earth-mars")
    guess = pz.Solution(udp, udp.random_start(0))
    assert pz.refine(guess) is guess


def test_a_sail_with_a_fixed_flight_time_has_nothing_to_gain():
    assert pz.refine(solved(EXAMPLES["ss"])) is solved(EXAMPLES["ss"])


def test_a_sail_with_a_free_flight_time_arrives_sooner():
    before = pz.solve(pz.load("tops/ss/P0", nseg=16, tof=(6, 10)), starts=8)
    after = pz.refine(before, max_nseg=40)
    assert after.tof < before.tof
    assert reference_miss(after) < 1e-6


def test_least_time_keeps_to_the_mass_bound(tmp_path):
    path = variant(tmp_path, "earth-mars", transfer={"tof": ["200 d", "400 d"], "objective": "time"})
    before = pz.solve(pz.load(path, nseg=10), starts=2)
    after = pz.refine(before, max_nseg=60)
    assert after.tof < before.tof
    assert after.final_mass == pytest.approx(500, abs=1e-4)
    assert after.verify()


def test_a_transfer_that_needs_no_thrust(tmp_path):
    circle = {"state": [1.0, 0.0, 0.0, 0.0, 1.0, 0.0]}
    path = variant(tmp_path, "tops/twobody/P0", departure=circle, arrival=circle, transfer={"tof": 2 * np.pi})
    solution = pz.refine(pz.solve(pz.load(path, nseg=8), starts=2))
    assert solution.mass_ratio == pytest.approx(1, abs=1e-7)
    assert (solution.thrust_arcs, solution.delta_v) == ([], pytest.approx(0, abs=1e-5))
    assert solution.verify()
    assert np.isfinite(solution.optimality.costates).all()


@pytest.mark.parametrize(("option", "value"), [("tol", 0), ("max_nseg", 0), ("max_nseg", 1e3), ("budget", -1)])
def test_a_bad_option_names_itself(option, value):
    with pytest.raises(pz.InputError, match=f"^{option} must be"):
        pz.refine(solved("earth-mars"), **{option: value})


def test_only_a_solution_is_refined():
    with pytest.raises(pz.InputError, match=r"must be a Solution.*pygmo_zoh\.solve"):
        pz.refine(pz.load("earth-mars"))


@pytest.mark.parametrize("name", ["earth-mars", "tops/mee/P1"])
def test_a_round_that_starts_next_to_its_optimum_still_gains(name):
    """Its steps are far shorter than a first one usually is, and need their duals solved to match."""
    assert refined(name).final_mass >= PUBLISHED[name].value
