import io
import math
import pickle
import signal
import sys

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.support.tops import ROOT

CASES = ROOT / "tests" / "cases" / "orbits"
MU = 398600.4355
START = {"node": "0 deg", "argp": "0 deg", "true_anomaly": "0 deg"}


def raising(model="mee", arrival=(), **transfer):
    """About 45 revolutions between circular orbits in one plane, at a constant acceleration of 1 mm/s^2."""
    return {
        "dynamics": {"model": model, "centre": "earth"},
        "spacecraft": {"mass": "1000 kg", "thrust": "1 N", "isp": "1e6 s"},
        "departure": {"elements": {"a": "14000 km", "e": 0, "i": "10 deg", **START}},
        "arrival": {"elements": {"a": "21000 km", "e": 0, "i": "10 deg", "node": "0 deg", **dict(arrival)}},
        "transfer": {"objective": "time", "tof": ["2 d", "100 d"]} | transfer,
    }


DAYS = (math.sqrt(MU / 14000) - math.sqrt(MU / 21000)) / 1e-6 / 86400


def test_a_spiral_takes_the_time_of_its_change_of_circular_speed_and_saves_and_exports(tmp_path):
    udp = pz.define(raising())
    solution = pz.solve(udp)
    assert solution.tof == pytest.approx(DAYS, rel=2e-3)
    assert solution.udp.time_encoding == "nodes" and solution.verify() and not solution.cautions
    assert solution.udp.nseg == pytest.approx(24 * np.ptp(solution.states[:, 5]) / math.tau, abs=13)
    solution.save(tmp_path / "spiral.json")
    assert pz.Solution.load(tmp_path / "spiral.json").tof == solution.tof
    solution.export(tmp_path / "spiral.csv")
    assert len((tmp_path / "spiral.csv").read_text().splitlines()) > solution.udp.nseg
    np.testing.assert_array_equal(pz.solve(pickle.loads(pickle.dumps(udp))).x, solution.x)


def test_a_spiral_meets_a_given_point_of_its_orbit():
    solution = pz.solve(pz.define(raising(arrival={"argp": "0 deg", "true_anomaly": "200 deg"})))
    assert math.degrees(solution.states[-1, 5]) % 360 == pytest.approx(200, abs=1e-4)
    # To wait for one revolution at the start would give any phase.
    assert 0.999 * DAYS < solution.tof < DAYS + math.tau * math.sqrt(14000**3 / MU) / 86400


def test_a_chosen_grid_is_kept_and_a_coarse_one_earns_a_caution():
    udp = pz.define(raising(), nseg=200)
    solution = pz.solve(udp, starts=1)
    assert solution.udp is udp and solution.tof == pytest.approx(DAYS, rel=1e-2)
    assert "leave nseg out" in solution.cautions[0]


def test_a_spent_budget_still_leaves_a_feasible_spiral():
    solution = pz.solve(pz.define(raising()), budget=1e-3)
    assert solution.feasible and solution.effort.out_of_time


def test_ctrl_c_in_a_spiral_ends_the_whole_search(monkeypatch):
    class Terminal(io.StringIO):
        """Its user presses Ctrl-C at the first line of the log."""

        def write(self, text):
            if not self.tell():
                signal.raise_signal(signal.SIGINT)
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Terminal())
    solution = pz.solve(pz.define(raising()), options={"verbose": True}, progress=False, workers=2)
    assert solution.effort.interrupted and solution.effort.starts == 1


def test_too_little_time_is_infeasible():
    solution = pz.solve(pz.define(raising(tof=["8 d", "9 d"])), starts=1)
    assert not solution.feasible and solution.diagnosis


@pytest.mark.slow
def test_cartesian_states_give_the_same_spiral_less_the_cost_of_a_fixed_direction():
    solution = pz.solve(pz.define(raising("twobody")))
    assert solution.tof == pytest.approx(DAYS / np.sinc(1 / 24), rel=2e-3)
    assert solution.verify()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most_hours"), [("gto-geo-0.7N", 1214.59), ("betts", 86820 / 3600)])
def test_published_least_times_are_reached(name, most_hours):
    solution = pz.refine(pz.solve(pz.load(CASES / f"{name}.toml")))
    assert 0.995 * most_hours < 24 * solution.tof <= most_hours
    assert solution.verify()


@pytest.mark.slow
def test_a_spiral_that_is_unstable_in_time_still_flies():
    tables = raising(tof=["10 d", "400 d"]) | {
        "spacecraft": {"mass": "1000 kg", "thrust": "0.5 N", "isp": "2000 s"},
        "departure": {"elements": {"a": "24505 km", "e": 0.725, "i": "0.06 deg", **START}},
        "arrival": {"elements": {"a": "26500 km", "e": 0.7, "i": "116 deg", "node": "180 deg", "argp": "270 deg"}},
    }
    solution = pz.solve(pz.define(tables))
    assert solution.udp.time_encoding == "nodes"
    assert solution.verify().unstable
