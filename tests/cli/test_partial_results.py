"""A result that was cut short replaces no file, and is kept beside it."""

import contextlib
import io
import os
import signal
from pathlib import Path

import pytest

import pygmo_zoh as pz

SOLVE = ["solve", "earth-mars", "--nseg", 8]
FLYBYS = ["solve", "earth-mars-window", "--nseg", 8, "--flybys", "Venus", "--most-flybys", 1]
CHART = ["porkchop", "earth-mars-window", "--nseg", 10]


class Impatient(io.StringIO):
    """A terminal whose user presses Ctrl-C on seeing a cue."""

    def __init__(self, cue):
        super().__init__()
        self.cue = cue

    def isatty(self):
        return True

    def write(self, text):
        if self.cue in text and self.cue not in self.getvalue():
            signal.raise_signal(signal.SIGINT)
        return super().write(text)


class Insistent(io.StringIO):
    """Its user presses Ctrl-C twice as refinement begins. That is before the bar writes, which it does under a lock."""

    def isatty(self):
        if "best" in self.getvalue():
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGINT)
        return True


def contents():
    return {name: Path(name).read_bytes() for name in os.listdir()}


def test_an_interrupted_porkchop_leaves_the_finished_one(run):
    files = "--out", "grid.csv", "--plot", "grid.svg"
    run(*CHART, "--grid", 3, 3, *files)
    before = contents()
    with contextlib.redirect_stderr(Impatient(" of ")) as terminal:
        run(*CHART, "--grid", 60, 60, *files)
    after = contents()
    table, picture = after.pop("grid.partial.csv"), after.pop("grid.partial.svg")
    assert after == before
    assert b",solved," in table and b",infeasible," not in table
    assert b"interrupted" in picture
    assert "grid.csv is left as it was, since this run was cut short" in terminal.getvalue()


@pytest.mark.parametrize(
    ("line", "terminal", "expected"),
    [
        ([*SOLVE, "--budget", 3600], Impatient("best"), 0),
        ([*SOLVE, "--starts", 1], Impatient("refine"), 0),
        ([*SOLVE, "--starts", 1], Insistent(), 130),
        pytest.param([*FLYBYS, "--budget", 3600], Impatient("best"), 0, marks=pytest.mark.slow),
    ],
    ids=["search", "refinement", "aborted refinement", "fly-bys"],
)
def test_an_interrupted_solve_leaves_the_finished_one(run, line, terminal, expected):
    run(*SOLVE, "--starts", 1, "--no-refine", "--seed", 1, "--out", "run.json")
    before = contents()
    with contextlib.redirect_stderr(terminal):
        status, *_ = run(*line, "--out", "run.json")
    partial = pz.Solution.load("run.partial.json")
    assert (status, partial.feasible, partial.effort.interrupted) == (expected, True, True)
    assert not partial.effort.out_of_time
    os.remove("run.partial.json")
    assert contents() == before


def test_a_result_within_the_budget_that_was_asked_for_goes_where_it_was_asked_for(run):
    Path("run.svg").write_text("an earlier one")
    _, out, _ = run(*SOLVE, "--budget", 0, "--no-refine", "--plot", "run.svg")
    assert "budget ran out" in out
    assert list(contents()) == ["run.svg"] and "<svg" in Path("run.svg").read_text()


def test_only_earlier_results_are_spared_and_a_finished_run_replaces_them(run):
    Path("run.json").touch()
    with contextlib.redirect_stderr(Impatient("refine")):
        run(*SOLVE, "--starts", 1, "--out", "run.json")
    assert pz.Solution.load("run.json").effort.interrupted
    run(*SOLVE, "--starts", 1, "--out", "run.json")
    assert not pz.Solution.load("run.json").effort.cut_short
    assert os.listdir() == ["run.json"]
