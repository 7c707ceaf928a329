"""list, solve and verify, as a shell sees them."""

import json
import os
import subprocess
import sys

import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.preamble import preamble
from tests.solvers.cases import variant
from tests.support.tops import ROOT, TOPS

QUICK = ["earth-mars", "--nseg", 8, "--starts", 1]
COMMAND = [sys.executable, "-m", "pygmo_zoh"]


def test_list_has_a_line_for_each_problem(run):
    status, out, err = run("list")
    assert (status, err) == (0, "")
    assert [line.split()[0] for line in out.splitlines()] == list(pz.catalogue())
    entries = json.loads(run("list", "--json")[1])
    assert all(entries[name]["model"] == name.split("/")[1] and entries[name]["description"] for name in TOPS)


def test_solve_prints_the_mass_time_and_violation_and_refines(run):
    status, out, _ = run("solve", "tops/mee/P2", "--starts", 2)
    rows = {line[:19].strip(): line[19:].split() for line in out.splitlines()[1:]}
    assert status == 0
    assert (float(rows["final mass"][0]), rows["final mass"][1]) == (pytest.approx(1290.570, abs=0.02), "kg")
    assert (rows["flight time"], rows["segments"][1]) == (["1000", "d"], "(nodes)")
    assert float(rows["violation"][0]) <= 1e-7


def test_json_is_alone_on_standard_output_even_with_ipopt_in_workers():
    line = [*COMMAND, "solve", *map(str, QUICK), "--starts", "2", "--solver", "ipopt", "--workers", "2", "--json"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert {"feasible", "violation", "final_mass", "mass_ratio", "tof", "nseg"} <= summary.keys()
    assert summary["final_mass"] == pytest.approx(603.935, abs=0.02)
    said = {line.partition(":")[0] for line in done.stderr.splitlines() if line.strip()}
    assert said == {"search", "refine", *preamble(pz.load("earth-mars")).splitlines()}


def test_the_flags_mean_what_they_do_in_python(run):
    flags = "--cut", 1, "--time-encoding", "softmax", "--tof", "340 d", "360 d", "--solver", "cone", "--seed", 5
    status, out, _ = run("solve", *QUICK, "--starts", 3, *flags, "--no-refine", "--out", "run.json", "--json")
    udp = pz.load("earth-mars", nseg=8, cut=1, time_encoding="softmax", tof=("340 d", "360 d"))
    saved = pz.Solution.load("run.json")
    assert (status, out.strip()) == (0, json.dumps(saved.summary()))
    assert saved.x.tolist() == pz.solve(udp, solver="cone", seed=5, starts=3).x.tolist()


def test_a_flight_time_in_the_files_own_numbers(run):
    out = run("solve", "tops/twobody/P4", "--nseg", 6, "--starts", 1, "--tof", 2.1, "--no-refine", "--json")[1]
    assert json.loads(out)["tof"] == pytest.approx(2.1 * 5022642.890925519 / 86400)


@pytest.mark.parametrize("units", [{}, None], ids=["with units", "bare numbers"])
def test_a_problem_file_is_solved_saved_and_verified_without_that_file(run, tmp_path, units):
    path = variant(tmp_path, "tops/twobody/P4", units=units)
    solved = json.loads(run("solve", path, "--nseg", 8, "--starts", 1, "--out", "run.json", "--json")[1])
    path.unlink()
    assert solved["final_mass"] == pytest.approx(0.614 * (1 if units is None else 1500), rel=1e-3)
    assert json.dumps(pz.Solution.load("run.json").summary()) == json.dumps(solved)
    status, out, err = run("verify", "run.json")
    assert (status, err) == (0, "")
    assert "\nVerified" in out
    assert json.loads(run("verify", "run.json", "--json")[1])["ok"] is True


def test_nothing_feasible_is_status_1(run):
    hopeless = "solve", *QUICK, "--tof", "100 d"
    status, out, _ = run(*hopeless, "--out", "run.json")
    assert status == 1
    assert "thrust is too low" in out
    assert "final mass  " not in out
    status, out, _ = run(*hopeless, "--json")
    assert (status, json.loads(out)["feasible"], json.loads(out)["final_mass"]) == (1, False, None)
    status, out, _ = run("verify", "run.json")
    assert status == 1
    assert "NOT verified" in out


def test_a_sloppy_solution_is_not_feasible_and_verifies_with_status_1(run):
    sloppy = pz.solve(pz.load("earth-mars", nseg=4, tol=1e-2), starts=2)
    sloppy.save("run.json")
    status, out, _ = run("verify", "run.json", "--json")
    assert (sloppy.feasible, status, json.loads(out)["ok"]) == (False, 1, False)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ([], "required: COMMAND"),
        (["slove"], "invalid choice"),
        (["solve"], "NAME_OR_FILE"),
        (["solve", "earth-mras"], "Did you mean 'earth-mars'"),
        (["solve", ""], "neither a catalogue problem nor a file"),
        (["solve", "."], "neither a catalogue problem nor a file"),
        (["solve", "notes.txt"], "notes.txt"),
        (["solve", "earth-mars", "--nse", "8"], "unrecognized"),
        (["solve", "earth-mars", "--nseg", "many"], "--nseg"),
        (["solve", "earth-mars", "--nseg", "0"], "nseg must be an integer from 1"),
        (["solve", "earth-mars", "--cut", "nan"], "cut must be a number from 0 to 1"),
        (["solve", "earth-mars", "--time-encoding", "node"], "Did you mean 'nodes'"),
        (["solve", "earth-mars", "--tof", "300"], "tof"),
        (["solve", "earth-mars", "--tof", "300 kg"], "tof"),
        (["solve", "earth-mars", "--tof", "400 d", "300 d"], "reversed"),
        (["solve", "earth-mars", "--tof", "1 d", "2 d", "3 d"], "got 3 values"),
        (["solve", "earth-mars", "--solver", "best"], "solver must be one of"),
        (["solve", "earth-mars", "--starts", "0"], "starts must be"),
        (["solve", "earth-mars", "--seed", "-1"], "seed must be"),
        (["solve", "earth-mars", "--budget", "inf"], "budget must be"),
        (["solve", "earth-mars", "--workers", "-1"], "workers must be"),
        (["solve", "earth-mars", "--out", "missing/run.json"], "cannot be written"),
        (["solve", "earth-mars", "--out", "."], "cannot be written"),
        (["solve", "earth-mars", "--out", ""], "cannot be written"),
        (["solve", "earth-mars", "--out", "~no-such-user/run.json"], "cannot be written"),
        (["solve", "earth-mars", "--out", "run.CSV"], "writes JSON"),
        (["verify", "missing.json"], "cannot be read"),
        (["verify", "~no-such-user/run.json"], "cannot be read"),
        (["verify", "notes.txt"], "no saved solution"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_is_one_line_and_status_2_before_any_work(run, tmp_path, line, words):
    (tmp_path / "notes.txt").write_text("Mars, then Venus")
    status, out, err = run(*line)
    assert (status, out) == (2, "")
    assert err.startswith("pygmo-zoh: ")
    assert err.count("\n") == 1
    assert words in err


def test_the_problem_file_is_not_overwritten_by_its_solution(run, tmp_path):
    path = variant(tmp_path, "earth-mars")
    before = path.read_text()
    status, _, err = run("solve", path, "--starts", 1, "--out", path.name)
    assert (status, path.read_text()) == (2, before)
    assert "is the problem file" in err


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as closed:
        done = subprocess.run([*COMMAND, "list"], cwd=ROOT, stdout=closed, stderr=subprocess.PIPE, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")
