import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.flight.trajectory import Trajectory
from pygmo_zoh.results.verification import verify
from pygmo_zoh.transcription.interface import program_of
from tests.display import chains
from tests.results import tours
from tests.results.cases import NSEG, arriving, changed, tables_of

# Of the Earth and the Moon.
L1 = 0.8369151257723572


@pytest.mark.parametrize("name", NSEG)
def test_a_solution_arrives(solved, name):
    verification = solved(name).verify()
    assert verification and not verification.unstable and verification.scaled_miss < 1e-6
    assert (verification.mass_miss is None) == ("/ss/" in name)
    assert str(verification).startswith("Verified") and " km/s" in str(verification)


def test_the_miss_is_the_distance_to_a_moved_target(solved):
    good = solved("earth-mars")
    moved = good.states[-1] + [3000.0, 4000.0, 0.0, 0.0, 0.0, 0.002]
    verification = pz.Solution(changed(good.udp, arrival={"state": moved.tolist()}), good.x).verify()
    assert not verification and str(verification).startswith("NOT verified")
    assert (verification.position_miss, verification.velocity_miss) == pytest.approx((5000.0, 0.002), rel=1e-3)


def test_a_vector_that_dumps_mass_is_not_feasible_though_it_meets_its_rows():
    udp = changed(pz.load("tops/cr3bp/P0", nseg=4, cut=1), transfer={"tof": 1.0})
    solution = arriving(udp, [[0.1, 0.6, 0.0, 0.0]] * 4)
    verification, dumped = solution.verify(), 0.4 * (1000 - solution.mass[-1])
    assert abs(solution.udp.fitness(solution.x)[1:8]).max() < 1e-12
    assert not solution.feasible and not verification and "without thrust" in solution.diagnosis
    assert verification.mass_miss == pytest.approx(dumped)
    assert f"dumped mass      {dumped:.2g} kg" in str(verification)


def hovering(**options):
    udp = pz.load("tops/cr3bp/P0", nseg=20, cut=1, **options)
    udp = changed(udp, departure={"state": [L1 + 1e-12, 0, 0, 0, 0, 0]}, transfer={"tof": 9.0})
    return arriving(udp, [[0.0, 1.0, 0.0, 0.0]] * 20)


def test_a_right_but_unstable_flight_passes_with_its_true_miss():
    verification = hovering().verify()
    assert verification.ok and verification.unstable and "unstable" in str(verification)
    assert verification.position_miss > 1e-6 * 384400


def test_instability_does_not_excuse_a_loose_integrator():
    solution = hovering(tol=1e-2)
    assert not solution.feasible and "Leave tol at its default" in solution.diagnosis
    assert not solution.verify().ok and not solution.verify().unstable


def test_many_small_gaps_add_up():
    udp = changed(pz.load("tops/cr3bp/P0", nseg=200, cut=1, tol=1e-2), transfer={"tof": 3.0})
    solution = arriving(udp, [[0.1, 0.0, 1.0, 0.0]] * 200)
    assert abs(solution.udp.fitness(solution.x)[1:8]).max() < 1e-12
    assert not solution.feasible and not solution.verify()


@pytest.mark.parametrize("solar", [False, True], ids=["own equations", "compiled rates"])
def test_a_chain_is_flown_leg_by_leg(solar):
    program, x, _ = chains.two_legs(solar)
    assert program.violation(x) < 1e-9
    verification = verify(Trajectory(program.layout, x), feasible=True)
    assert verification and verification.scaled_miss < 1e-9
    for leg in program.layout.legs:
        wrong = x.copy()
        leg.controls(wrong)[1, 0] -= 1e-3
        verification = verify(Trajectory(program.layout, wrong), feasible=True)
        assert not verification and verification.mass_miss > 1e-5


def test_a_result_that_passes_only_by_its_gaps_is_not_headed_verified():
    heading = str(hovering().verify()).splitlines()[0]
    assert "only segment by segment" in heading and "Verified" not in heading


def with_leg_restarted(solution, leg, change):
    """The trajectory, but with a leg's first state or its times moved, as a fault in the boundary would."""
    trajectory = Trajectory(program_of(solution.udp).layout, np.array(solution.x))
    change(trajectory.flight.outputs[0, trajectory.layout.legs[leg].ends], trajectory.flight.times[leg])
    return trajectory


def nudge(index):
    return lambda first, times: np.add.at(first, index, 1e-3)


@pytest.mark.parametrize(
    ("tour", "change", "meaning"),
    [
        (tours.flyby, nudge(0), "the spacecraft jumps"),
        (tours.flyby, nudge(4), "the fly-by changes the excess speed"),
        (tours.flyby, nudge(6), "the mass changes by other than the drop"),
        (tours.stay, nudge(4), "the spacecraft jumps"),
        (tours.stay, lambda first, times: np.add(times, 1e-4, out=times), "the spacecraft jumps"),
    ],
)
def test_a_junction_that_does_not_join_is_found(tour, change, meaning):
    assert tour().verify().junction_miss < 1e-7
    verification = verify(with_leg_restarted(tour(), 1, change), feasible=True)
    assert not verification and verification.junction_miss > 1e-6 and meaning in str(verification)


def test_a_flyby_below_its_least_altitude_is_found_though_each_leg_flies():
    solution = tours.flyby()
    tables, periapsis = tables_of(solution.udp), solution.encounters[1].periapsis
    tables["encounter"][0]["least_radius"] = 1.1 * periapsis
    stricter = program_of(changed(solution.udp, tables=tables)).layout
    verification = verify(Trajectory(stricter, np.array(solution.x)), feasible=True)
    assert verification.scaled_miss < 1e-6 and not verification and "below its least altitude" in str(verification)
