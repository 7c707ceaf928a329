"""A saved mission needs nothing outside its file."""

import os

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.missions.cases import date, days, gentle_point, keplerian, solved_tour, tour, transfer
from tests.missions.planets import Accelerating, write_kernel
from tests.support.processes import run_python


def reopened(solution, tmp_path):
    solution.save(tmp_path / "saved.json")
    return pz.Solution.load(tmp_path / "saved.json")


def test_a_mission_of_plain_bodies_comes_back_bit_for_bit(tmp_path):
    assert reopened(solved_tour(), tmp_path).summary() == solved_tour().summary()


@pytest.mark.parametrize("name", ["earth-mars-window", "earth-venus-mercury", "earth-mars-jupiter"])
def test_the_catalogue_missions_come_back(name, tmp_path):
    udp = pz.load(name, nseg=3)
    x = gentle_point(udp)
    assert np.array_equal(reopened(pz.Solution(udp, x), tmp_path).udp.fitness(x), udp.fitness(x))


def test_python_and_spice_bodies_are_solved_in_workers_and_opened_without_them(tmp_path, spice):
    tables, kernel = tour(), write_kernel(tmp_path / "far.bsp", keplerian("Far"))
    tables["departure"]["body"] = keplerian("Home")
    tables["encounter"][0]["body"] = {"planet": Accelerating(1.02), "mu": "3e5 km^3/s^2", "radius": "6000 km"}
    tables["encounter"][1]["body"] = {"name": "Eros", "kernel": kernel}
    solution = pz.solve(pz.define(tables, nseg=8), starts=4, workers=2)
    assert solution.verify().ok
    solution.save(tmp_path / "saved.json")
    spice.kclear()
    os.remove(kernel)
    code = """
import json, sys
import pygmo_zoh as pz
solution = pz.Solution.load(sys.argv[1])
refined = pz.refine(solution, max_nseg=48)
needed = [name for name in ("spiceypy", "tests.missions.planets") if name in sys.modules]
print(json.dumps([solution.summary(), solution.verify().ok, refined.final_mass, refined.verify().ok, needed]))
"""
    summary, ok, refined_mass, refined_ok, needed = run_python(code, str(tmp_path / "saved.json"))
    assert ok
    assert summary["violation"] == pytest.approx(solution.violation, abs=1e-9)
    for found, expected in zip(summary["encounters"], solution.encounters, strict=True):
        for key in "name", "date", "excess_speed", "altitude", "mass":
            assert found[key] == pytest.approx(getattr(expected, key))
    assert refined_ok
    assert refined_mass > solution.final_mass
    assert not needed


@pytest.mark.parametrize(
    "departure", [{}, {"epoch": date(5)}, {"epoch": date(0), "time": days(30, 50)}], ids=["window", "date", "delay"]
)
@pytest.mark.parametrize("tof", ["300 d", days(200, 400)], ids=["fixed", "free"])
def test_tables_are_exact_at_the_saved_dates_and_close_between(departure, tof, tmp_path):
    ends = {"departure": departure | {"body": keplerian("Home")}, "arrival": {"body": Accelerating(1.3)}}
    udp = pz.define(transfer(transfer={"tof": tof}, **ends), nseg=3)
    x, other = gentle_point(udp), gentle_point(udp, 1)
    twin = reopened(pz.Solution(udp, x), tmp_path).udp
    assert twin.fitness(x) == pytest.approx(udp.fitness(x), abs=1e-11)
    assert twin.fitness(other) == pytest.approx(udp.fitness(other), abs=1e-7)
    assert twin.gradient(x) == pytest.approx(udp.gradient(x), abs=1e-5)
