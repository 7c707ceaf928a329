import json

import pytest

import pygmo_zoh as pz

QUICK = ["--nseg", 10, "--no-refine"]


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
