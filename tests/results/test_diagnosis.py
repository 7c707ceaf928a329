import pytest

import pygmo_zoh as pz
from tests.solvers.cases import solved, variant

CAUSES = ["thrust is too low", "mass bound is reached", "too few segments", "too weak"]


@pytest.mark.parametrize("solver", ["auto", "ipopt"])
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
def test_the_cause_is_named_and_no_other(tmp_path, name, nseg, spacecraft, cause, solver):
    solution = pz.solve(pz.load(variant(tmp_path, name, spacecraft=spacecraft), nseg=nseg), solver=solver, starts=2)
    assert not solution.feasible
    assert [known for known in CAUSES if known in solution.diagnosis] == [cause]
    assert f"{solution.violation:.1e}" in str(solution)


def test_the_mass_bound_is_given_in_kg(tmp_path):
    udp = pz.load(variant(tmp_path, "earth-mars", spacecraft={"least_mass": "800 kg"}), nseg=10)
    assert "(800 kg)" in pz.solve(udp, starts=1).diagnosis


def test_the_advised_number_of_segments_is_enough():
    advice = pz.solve(pz.load("tops/mee/P2", nseg=1), starts=1).diagnosis
    nseg = int(advice.rpartition("nseg=")[2].rstrip("."))
    assert solved("tops/mee/P2", nseg).diagnosis is None
