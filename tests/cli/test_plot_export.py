"""plot, export and solve --plot, as a shell sees them."""

import json
import os
from pathlib import Path

import pytest
import spiceypy
from matplotlib.image import imread

import pygmo_zoh as pz
from tests.results import tours

QUICK = ["solve", "earth-mars", "--nseg", 8, "--starts", 1, "--no-refine"]


@pytest.fixture
def run(run):
    """From a folder that holds run.json."""
    tours.flyby().save("run.json")
    return run


def test_solve_plots_and_then_its_result_is_exported_with_a_place_in_the_sky(run):
    status, out, _ = run(*QUICK, "--plot", "a.png", "--out", "a.json", "--json")
    assert (status, json.loads(out)["feasible"]) == (0, True)
    assert imread("a.png").std() > 0.05
    status, _, err = run("export", "a.json", "a.bsp")
    assert (status, "epoch" in err) == (2, True)
    sky = "--epoch", "2000-01-01T12:00", "--centre", "sun", "--frame", "J2000"
    assert run("export", "a.json", "a.bsp", *sky, "--naif-id", -5) == (0, "Wrote a.bsp.\n", "")
    assert list(spiceypy.spkcov("a.bsp", -5)) == pytest.approx([0, 348.795 * 86400], abs=0.01)


def test_plot_names_its_picture_after_the_solution(run):
    assert run("plot", "run.json", "--kind", "mass") == (0, "Wrote run.png.\n", "")
    assert imread("run.png").std() > 0.02
    assert run("plot", "run.json", "--kind", "xy", "--out", "b.SVG")[0] == 0
    assert "x [AU]" in Path("b.SVG").read_text(encoding="utf-8")


def test_what_is_not_feasible_is_plotted_as_such_and_not_exported(run):
    udp = tours.flyby().udp
    pz.Solution(udp, udp.random_start(0)).save("guess.json")
    assert run("plot", "guess.json", "--kind", "xy", "--out", "a.svg")[0] == 1
    assert "NOT FEASIBLE" in Path("a.svg").read_text(encoding="utf-8")
    status, _, err = run("export", "guess.json", "a.csv")
    assert (status, "not feasible" in err, os.path.exists("a.csv")) == (2, True, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*QUICK, "--out", "a.json", "--plot", "a.docx"], "no picture format"),
        ([*QUICK, "--out", "a.json", "--plot", "missing/a.png"], "cannot be written"),
        ([*QUICK, "--out", "a.png", "--plot", "./a.png"], "same file as --out"),
        (["plot", "run.json", "--kind", "mas"], "Did you mean 'mass'"),
        (["plot", "missing.json"], "missing.json"),
        (["export", "run.json", "run.json", "--format", "csv"], "would be lost"),
        (["export", "run.json", "a.oem", "--frame", "J2000"], "the problem's is 'ECLIPJ2000'"),
    ],
)
def test_bad_input_is_refused_before_any_work(run, arguments, message):
    before = Path("run.json").read_bytes()
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert (os.listdir(), Path("run.json").read_bytes()) == (["run.json"], before)
