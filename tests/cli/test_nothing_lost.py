"""Failing streams, bad outputs and outputs that would replace something."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import spiceypy
from matplotlib.image import imread

import pygmo_zoh as pz
from pygmo_zoh.cli.keeping import keep
from pygmo_zoh.cli.main import main
from tests.missions.cases import keplerian, transfer
from tests.missions.planets import write_kernel
from tests.solvers.cases import solved, variant
from tests.support.tops import ROOT

QUICK = ["solve", "earth-mars", "--nseg", "8", "--starts", "1", "--no-refine"]
HOPELESS = [*QUICK, "--tof", "100 d"]
STORE = ROOT / "tests" / "benchmark" / "version1.db"


def failing(kind):
    """A descriptor that cannot be written."""
    if kind == "full disk":
        return os.open("/dev/full", os.O_WRONLY)
    theirs, ours = os.pipe() if kind == "closed pipe" else os.openpty()
    os.close(theirs)
    return ours


@pytest.mark.parametrize(
    "kind", ["closed pipe", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("full disk", "lost terminal"))]
)
@pytest.mark.parametrize(
    ("line", "status"),
    [(HOPELESS, 1), pytest.param([*QUICK, "--starts", "4", "--workers", "2"], 0, marks=pytest.mark.slow)],
)
def test_failing_streams_cost_no_file_and_leave_the_status(tmp_path, kind, line, status):
    files = "--out", tmp_path / "run.json", "--plot", tmp_path / "run.png"
    with open(failing(kind), "w") as stream:
        command = [sys.executable, "-m", "pygmo_zoh", *line, *files]
        assert subprocess.run(command, cwd=ROOT, stdout=stream, stderr=stream, timeout=300).returncode == status
    assert pz.Solution.load(tmp_path / "run.json").feasible == (status == 0)
    assert imread(tmp_path / "run.png").std() > 0.05


@pytest.mark.parametrize("kind", ["closed pipe", "full disk", "lost terminal", "closed from the start"])
def test_every_command_keeps_its_status_on_failing_streams(run, kind):
    run(*HOPELESS, "--out", "run.json")
    shutil.copy(STORE, "s.db")
    for line, status in (
        (["list"], 0),
        (["verify", "run.json"], 1),
        (["export", "run.json", "a.csv"], 2),
        (["bench", "report", "s.db", "--csv", "s.csv"], 0),
    ):
        with contextlib.ExitStack() as stack:
            for redirect in contextlib.redirect_stdout, contextlib.redirect_stderr:
                stream = None if "start" in kind else stack.enter_context(open(failing(kind), "w", buffering=1))
                stack.enter_context(redirect(stream))
            assert main(line) == status
    assert "successes" in Path("s.csv").read_text()


def test_a_result_that_was_only_printed_to_a_full_disk_is_kept(run):
    with open(failing("full disk"), "w") as full, contextlib.redirect_stdout(full):
        status, _, err = run(*QUICK)
    assert (status, "No space left" in err) == (0, True)
    assert pz.Solution.load(re.search(r"is in (\S+) instead", err)[1]).feasible


@pytest.mark.parametrize("flag", ["--out", "--plot"])
@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("a.png", lambda name: os.symlink("gone/a.png", name), "a link to"),
        ("a.png", lambda name: os.symlink(name, name), "symbolic links"),
        ("a.png", lambda name: os.symlink(os.devnull, name), "not a regular file"),
        ("a.png", os.mkfifo, "not a regular file"),
        ("a.png", os.mkdir, "not a regular file"),
        ("file/a.png", lambda _: Path("file").touch(), "Not a directory"),
        ("x" * 300 + ".png", str, "too long"),
    ],
    ids=["dangling", "loop", "device", "fifo", "folder", "under a file", "long"],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_search(run, flag, name, make, cause):
    make(name)
    before = os.listdir()
    status, out, err = run(*QUICK, flag, name)
    assert (status, out, err.count("\n"), os.listdir()) == (2, "", 1, before)
    assert cause in err


def test_a_link_to_a_new_file_and_the_longest_name_are_written(run):
    longest = "a." + "x" * 253
    os.symlink(longest, "run.json")
    assert run(*QUICK, "--out", "run.json")[0] == 0
    assert (pz.Solution.load(longest).feasible, os.path.islink("run.json")) == (True, True)


def test_what_can_no_longer_be_written_is_rescued_over_nothing_else(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run.rescued.json").write_text("earlier")
    solution = solved("earth-mars", 8)
    assert not keep(solution, "gone/run.json", "gone/run.png")
    saved, picture = re.findall(r"is in (\S+) instead", capsys.readouterr().err)
    assert pz.Solution.load(saved).x.tolist() == solution.x.tolist()
    assert imread(picture).std() > 0.05
    assert Path("run.rescued.json").read_text() == "earlier"


def test_an_infeasible_result_is_kept_beside_a_feasible_one(run):
    run(*QUICK, "--out", "run.json")
    Path("run.svg").write_text("the feasible one")
    before = Path("run.json").read_bytes()
    status, _, err = run(*HOPELESS, "--out", "run.json", "--plot", "run.svg")
    saved, picture = re.findall(r"is in (\S+) instead", err)
    assert (status, Path("run.json").read_bytes(), Path("run.svg").read_text()) == (1, before, "the feasible one")
    assert not pz.Solution.load(saved).feasible
    assert "NOT FEASIBLE" in Path(picture).read_text(encoding="utf-8")
    assert "instead" not in run(*HOPELESS, "--out", saved)[2] + run(*QUICK, "--out", saved)[2]
    assert pz.Solution.load(saved).feasible


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def inputs(run, tmp_path):
    """A file of each kind that a command reads. Only the first body's meta-kernel names far.bsp."""
    variant(tmp_path, "earth-mars")
    for name in "far.bsp", "near.bsp":
        write_kernel(name, keplerian("Near"))
    Path("meta.tm").write_text("KPL/MK\n\\begindata\nKERNELS_TO_LOAD = ( 'far.bsp' )\n\\begintext\n")
    ends = {"departure": "meta.tm", "arrival": "near.bsp"}
    tables = transfer(**{end: {"body": {"name": "Eros", "kernel": kernel}} for end, kernel in ends.items()})
    Path("spice.toml").write_text("".join(f"{key} = {as_toml(table)}\n" for key, table in tables.items()))
    solved("earth-mars", 8).save("run.json")
    shutil.copy(STORE, "s.db")
    Path("ipopt.opt").write_text("max_iter 5\n")
    yield
    spiceypy.kclear()


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("read", "line"),
    [
        ("variant.toml", "solve variant.toml --out fronts.png"),
        ("variant.toml", "solve variant.toml --plot fronts.png"),
        ("variant.toml", "solve variant.toml --solver ipopt --option output_file=fronts.png"),
        ("ipopt.opt", "solve variant.toml --solver ipopt --option option_file_name=ipopt.opt --out fronts.png"),
        *((kernel, "solve spice.toml --out fronts.png") for kernel in ("meta.tm", "far.bsp", "near.bsp")),
        ("run.json", "plot run.json --out fronts.png"),
        ("run.json", "export run.json fronts.png --format csv"),
        ("s.db", "bench report s.db --csv fronts.png"),
        ("s.db", "bench report s.db --figures ."),
    ],
)
def test_no_output_replaces_what_the_command_read(run, inputs, link, read, line):
    link(read, "fronts.png")
    before = Path(read).read_bytes()
    status, out, err = run(*line.split())
    assert (status, out, Path("fronts.png").read_bytes()) == (2, "", before)
    assert "would be lost" in err
