import contextlib
import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

from tests.support.stores import wait_until
from tests.support.tops import ROOT

QUICK = ["porkchop", "earth-mars-window", "--nseg", "10", "--grid", "3", "4"]
WINDOW = (ROOT / "udps/earth-mars-window.toml").read_text(encoding="utf-8")


def rows_in(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_the_picture_and_the_summary(run):
    status, out, _ = run(*QUICK, "--out", "grid.csv", "--plot", "grid.png", "--json")
    summary, rows = json.loads(out), rows_in("grid.csv")
    assert (status, len(rows), summary["grid"]) == (0, 12, [3, 4])
    masses = [float(row["final_mass_kg"]) for row in rows if row["status"] == "solved"]
    assert (summary["solved"], summary["best"]["final_mass_kg"]) == (len(masses), max(masses))
    assert imread("grid.png").std() > 0.05


def test_nothing_feasible_is_status_1(run):
    Path("brief.toml").write_text(WINDOW.replace('"200 d", "700 d"', '"60 d", "70 d"'))
    status, out, _ = run("porkchop", "brief.toml", *QUICK[2:], "--out", "grid.csv")
    assert (status, "12 infeasible" in out, len(rows_in("grid.csv"))) == (1, True, 12)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--grid", "4"], "expected 2 arguments"),
        (["--grid", "1", "4"], "grid"),
        (["--grid", "1000", "1000"], "the limit is 250,000"),
        (["--seed", "-1"], "seed"),
        (["--workers", "0"], "workers"),
        (["--out", "grid.png"], "writes CSV"),
        (["--out", "nowhere/grid.csv"], "no folder"),
        (["--plot", "grid.csv"], "no picture format"),
        (["--out", "link.csv"], "is the problem file"),
    ],
)
def test_bad_flags_are_refused_before_any_work(run, flags, message):
    Path("own.toml").write_text(WINDOW)
    Path("link.csv").symlink_to("own.toml")
    status, out, err = run("porkchop", "own.toml", *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert (sorted(os.listdir()), Path("own.toml").read_text()) == (["link.csv", "own.toml"], WINDOW)


def test_a_chart_that_was_only_printed_to_a_full_disk_is_kept(run):
    with open("/dev/full", "w", buffering=1) as full, contextlib.redirect_stdout(full):
        status, _, err = run(*QUICK)
    assert (status, len(rows_in(re.search(r"is in (\S+) instead", err)[1]))) == (0, 12)


@pytest.mark.slow
def test_a_closed_pipe_costs_no_file(tmp_path):
    theirs, ours = os.pipe()
    os.close(theirs)
    with open(ours, "w") as pipe:
        command = [sys.executable, "-m", "pygmo_zoh", *QUICK, "--out", tmp_path / "grid.csv"]
        assert subprocess.run(command, cwd=ROOT, stdout=pipe, stderr=pipe, timeout=300).returncode == 0
    assert len(rows_in(tmp_path / "grid.csv")) == 12


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
def test_sigterm_keeps_the_finished_cells(tmp_path, workers):
    # On a terminal, the bar shows the first cells at once.
    code = "import sys, pygmo_zoh.cli.main as cli; sys.stderr.isatty = lambda: True; sys.exit(cli.main())"
    flags = ["--grid", "100", "100", "--workers", workers, "--out", tmp_path / "grid.csv", "--json"]
    with (tmp_path / "err").open("w") as err:
        command = [sys.executable, "-c", code, *QUICK, *flags]
        process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=err)
    try:
        wait_until(lambda: re.search(rb"[1-9]\d* of 10,000", (tmp_path / "err").read_bytes()))
        process.send_signal(signal.SIGTERM)
        summary = json.loads(process.communicate(timeout=120)[0])
    finally:
        process.kill()
    assert (process.returncode, summary["interrupted"]) == (0, True)
    statuses = [row["status"] for row in rows_in(tmp_path / "grid.csv")]
    assert statuses.count("solved") == summary["solved"] > 0
    assert "unsolved" in statuses
