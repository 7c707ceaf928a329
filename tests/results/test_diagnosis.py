import re

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.transcription.interface import program_of
from pygmo_zoh.transcription.spirals import speed_budget
from tests.results.cases import changed, ipopt
from tests.solvers.cases import variant

CAUSES = ["thrust is too low", "mass bound is reached", "too few segments", "too weak"]


def closest(udp, x):
    solution = ipopt(udp, x, iterations=100)
    assert not solution.feasible
    return solution


def test_too_little_thrust():
    solution = pz.solve(changed(pz.load("earth-mars", nseg=12), spacecraft={"thrust": 2e-4}), starts=2)
    assert "thrust is too low for the time" in solution.diagnosis
    assert "mass bound" not in solution.diagnosis and "too few" not in solution.diagnosis
    assert f"{solution.violation:.1e} (mismatch in " in str(solution)


def test_too_little_propellant(solved):
    good = solved("earth-mars")
    diagnosis = closest(changed(good.udp, spacecraft={"least_mass": 700.0}), good.x).diagnosis
    assert "mass bound is reached (700 kg)" in diagnosis and "spacecraft.least_mass" in diagnosis


@pytest.mark.parametrize("stated", [0.7, 0.701, 0.9])
def test_controls_that_overspend_reach_the_mass_bound_whatever_the_variable_says(solved, stated):
    good = solved("earth-mars")
    assert good.final_mass < 650
    x = np.append(stated, good.x[1:])
    assert (
        "mass bound is reached (700 kg)"
        in pz.Solution(changed(good.udp, spacecraft={"least_mass": 700.0}), x).diagnosis
    )
    assert "mass bound" not in pz.Solution(good.udp, x).diagnosis


def test_a_feasible_result_on_the_mass_bound_says_so(solved):
    good = solved("earth-mars")
    bounded = pz.Solution(changed(good.udp, spacecraft={"least_mass": good.final_mass}), good.x)
    assert bounded.feasible and not good.cautions
    assert "mass bound is reached" in str(bounded) and bounded.summary()["cautions"] == bounded.cautions


@pytest.mark.parametrize("turns", [0, 30])
def test_the_wrong_count_of_revolutions(turns):
    tables = {
        "dynamics": {"model": "mee", "mu": 1},
        "spacecraft": {"mass": 1, "thrust": 0.01, "exhaust_velocity": 3},
        "departure": {"mee": [1, 0, 0, 0, 0, 0]},
        "arrival": {"mee": [1, 0.1, 0, 0, 0, turns * 2 * np.pi]},
        "transfer": {"tof": [8 * np.pi, 10 * np.pi]},
    }
    diagnosis = pz.solve(pz.define(tables, nseg=12), starts=1).diagnosis
    assert f"ask for {turns}.0 revolutions, and the flight time holds about 4.0 to 5.0" in diagnosis
    assert not any(cause in diagnosis for cause in CAUSES)


def test_too_little_time(solved):
    solution = closest(pz.load("earth-mars", nseg=12, tof=["150 d", "250 d"]), solved("earth-mars").x)
    assert "flight time is at its upper bound (250 d)" in solution.diagnosis


@pytest.mark.parametrize(
    ("name", "nseg", "evidence"),
    [
        ("earth-mars", 1, "3 free values must meet 6 conditions"),
        pytest.param("tops/mee/P6", 10, "10 for about ", marks=pytest.mark.slow),
    ],
)
def test_too_few_segments(name, nseg, evidence):
    udp = pz.load(name, nseg=nseg)
    assert f"too few segments: {evidence}" in closest(udp, udp.random_start(0)).diagnosis


def test_a_point_that_cannot_be_flown(solved):
    good = solved("earth-mars")
    solution = pz.Solution(changed(good.udp, spacecraft={"exhaust_velocity": 0.1}), good.x)
    assert "cannot be flown" in solution.diagnosis and "1.0e+10" not in str(solution)
    assert np.isnan(solution.states).any() and np.isnan(solution.sample().position).any()
    assert not solution.verify() and solution.verify().summary()["position_miss"] is None


def test_a_vector_outside_its_bounds(solved):
    solution = pz.Solution(pz.load("earth-mars", nseg=12, tof="300 d"), solved("earth-mars").x)
    assert "x[49] is outside its bounds" in solution.diagnosis and "(a bound)" in str(solution)


@pytest.mark.parametrize(
    ("name", "nseg", "spacecraft", "cause"),
    [
        ("earth-mars", 10, {"thrust": "0.1 N"}, "thrust is too low"),
        ("tops/cr3bp/P0", 10, {"thrust": 1e-3}, "thrust is too low"),
        ("earth-mars", 10, {"least_mass": "800 kg"}, "mass bound is reached"),
        ("earth-mars", 10, {"isp": "300 s"}, "mass bound is reached"),
        ("tops/mee/P2", 1, {}, "too few segments"),
        ("tops/ss/P0", 10, {"lightness": 1e-3}, "too weak"),
    ],
    ids=str,
)
def test_the_cause_is_named_and_no_other(tmp_path, name, nseg, spacecraft, cause):
    solution = pz.solve(pz.load(variant(tmp_path, name, spacecraft=spacecraft), nseg=nseg), starts=2)
    assert not solution.feasible
    assert [known for known in CAUSES if known in solution.diagnosis] == [cause]
    assert f"{solution.violation:.1e}" in str(solution)


def test_the_advised_number_of_segments_is_enough():
    advice = pz.solve(pz.load("tops/mee/P2", nseg=1), starts=1).diagnosis
    nseg = int(advice.rpartition("nseg=")[2].rstrip("."))
    assert pz.solve(pz.load("tops/mee/P2", nseg=nseg), starts=2).feasible


def to_geo(newtons, longest_h, start=("11625 km", 0.75, 0, 0.0612, 0, np.pi), **options):
    """From GTO, unless another start is given."""
    tables = {
        "dynamics": {"model": "mee", "mu": "398600.47 km^3/s^2"},
        "spacecraft": {"mass": "1500 kg", "thrust": f"{newtons} N", "exhaust_velocity": "19.5618 km/s"},
        "departure": {"mee": list(start)},
        "arrival": {"mee": ["42165 km", 0, 0, 0, 0, 0], "free_phase": True},
        "transfer": {"objective": "time", "tof": [f"{400 / newtons} h", f"{longest_h} h"]},
    }
    return pz.define(tables, **options)


def in_km_s(udp):
    mission = program_of(udp).layout.mission
    return np.multiply(speed_budget(mission), mission.scales.shown.speed)


def test_the_speed_change_of_a_spiral():
    def flat_out(hours):
        return -19.5618 * np.log(1 - 0.7 * hours * 3600 / 19561.8 / 1500)

    needed, available, _ = in_km_s(to_geo(0.7, 2000))
    assert available == pytest.approx(flat_out(2000))
    # The least time by the indirect method of control-toolbox/Kepler.jl.
    assert needed == pytest.approx(flat_out(1214.59), rel=0.05)
    coplanar = in_km_s(to_geo(0.7, 2000, ("7000 km", 0, 0, 0, 0, 0)))[0]
    assert coplanar == pytest.approx((398600.47 / 7000) ** 0.5 - (398600.47 / 42165) ** 0.5)


def test_a_spiral_that_runs_flat_out_the_wrong_way_does_not_blame_the_thrust():
    udp = to_geo(10, 150)
    x = udp.random_start(0)
    program_of(udp).layout.legs[0].controls(x)[:] = 1.0, 0.0, 0.0, 1.0
    diagnosis = pz.Solution(udp, x).diagnosis
    assert diagnosis.startswith("The search found nothing")
    assert "The engine can give 4 km/s, and the spiral needs about 2.2 km/s" in diagnosis
    assert "Try more starts" in diagnosis and not any(cause in diagnosis for cause in CAUSES)


@pytest.mark.slow
def test_a_spiral_is_solved_by_the_advised_segments_and_starts():
    diagnosis = pz.solve(to_geo(10, 150, nseg=3), starts=1).diagnosis
    assert [cause for cause in CAUSES if cause in diagnosis] == ["too few segments"]
    assert pz.solve(to_geo(10, 150, nseg=int(re.findall(r"nseg=(\d+)", diagnosis)[-1])), starts=6).feasible


def test_a_spiral_that_lacks_thrust_is_still_told_so():
    assert "thrust is too low" in pz.solve(to_geo(10, 60), starts=1).diagnosis
