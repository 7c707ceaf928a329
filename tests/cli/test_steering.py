import json

import pytest

import pygmo_zoh as pz

QUICK = ["--nseg", 10, "--no-refine"]
PAST_MERCURY = """
dynamics = {model = "twobody"}
spacecraft = {mass = "2000 kg", thrust = "0.8 N", isp = "3500 s"}
departure = {body = "Earth", epoch = [2031-01-01, 2033-01-01], excess_speed = "3 km/s"}
arrival = {body = "Mercury", flypast = true}
transfer = {tof = ["200 d", "600 d"], nseg = 10}
"""


def test_a_saved_solution_guides_a_neighbouring_problem(run):
    assert run("solve", "earth-mars", *QUICK, "--out", "run.json")[0] == 0
    status, out, _ = run("solve", "earth-mars", "--tof", "360 d", "--guess", "run.json", *QUICK, "--json")
    cold, summary = pz.solve(pz.load("earth-mars", tof="360 d", nseg=10)), json.loads(out)
    assert (status, summary["effort"]["starts"], summary["alternatives"]) == (0, 1, [])
    assert summary["final_mass"] == pytest.approx(cold.final_mass, abs=0.1)

    for arguments, message in [
        (["earth-mars-jupiter", "--guess", "run.json"], "--guess: its number of legs"),
        (["earth-mars", "--guess", "none.json"], "--guess: none.json cannot be read"),
        (["earth-mars", "--guess", "run.json", "--out", "run.json"], "is the file of --guess"),
    ]:
        status, out, errors = run("solve", *arguments)
        assert (status, out) == (2, "") and message in errors and "as understood" not in errors


@pytest.mark.slow
def test_the_best_sequence_is_refined_and_saved_with_the_others(run, tmp_path):
    (tmp_path / "mercury.toml").write_text(PAST_MERCURY)
    search = ["solve", "mercury.toml", "--flybys", "Venus", "--most-flybys", 1, "--starts", 24]
    status, out, errors = run(*search, "--json", "--out", "run.json")
    summary, saved = json.loads(out), pz.Solution.load(tmp_path / "run.json")
    by_venus, direct = summary["sequences"]
    assert (status, summary["sequences_tried"], summary["sequences_possible"]) == (0, 2, 2) and "via Venus" in errors
    assert summary["final_mass"] == saved.final_mass > by_venus["final_mass"] > direct["final_mass"]
    masses = [each.final_mass for each in saved.alternatives]
    assert saved.verify() and direct["final_mass"] in masses and masses == sorted(masses, reverse=True)
    assert f"2 of 2 sequences tried; the best, before refining:\n  {by_venus['final_mass']:.7g} kg" in run(*search)[1]


def test_no_feasible_sequence_is_said_and_has_status_1(run, tmp_path):
    (tmp_path / "mercury.toml").write_text(PAST_MERCURY)
    hurried = ["--tof", "10 d", "--nseg", 3, "--starts", 1, "--solver", "cone"]
    status, out, _ = run("solve", "mercury.toml", "--flybys", "Venus", "--most-flybys", 1, *hurried)
    assert status == 1 and "none gave a trajectory" in out and "no feasible trajectory" in out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--most-flybys", 2], "needs bodies"),
        (["--flybys", "Venus", "--most-flybys", -1], "--most-flybys must be"),
        (["--flybys", "Venus", "--guess", "run.json"], "only one of them"),
        (["--flybys", "Vulcan"], "neither a planet"),
    ],
)
def test_bad_flags_are_all_that_is_said(run, flags, message):
    status, out, errors = run("solve", "earth-mars-window", *flags)
    assert (status, out, errors.count("\n")) == (2, "", 1) and message in errors
