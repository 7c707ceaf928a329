"""The real plugin on a stand-in library. This proves the wiring, and nothing about SNOPT."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from tests.solvers.cases import reference_miss

# The plugin needs an older pygmo, so CI runs these tests in an environment of their own and says so.
if not os.environ.get("REQUIRE_SNOPT_PLUGIN"):
    pytest.importorskip("pygmo_plugins_nonfree")

NAME = "tops/twobody/P0"


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("snopt"), Path(__file__).with_name("snopt_stand_in.c")
    paths = {minor: folder / f"libsnopt7{minor}.so" for minor in (6, 7)}
    for minor, path in paths.items():
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", f"-DMINOR={minor}", source, "-o", path, "-lm"], check=True)
    return paths


def solve(library, minor, options=(), name=NAME, **arguments):
    options = {"library": library, "minor_version": minor, **dict(options)}
    return pz.solve(pz.load(name, nseg=10), solver="snopt7", options=options, **{"starts": 2} | arguments)


@pytest.mark.parametrize(("minor", "workers"), [(6, 1), (7, 2)])
def test_values_derivatives_and_bounds_reach_the_library(libraries, minor, workers):
    solution = solve(libraries[minor], minor, workers=workers)
    assert (solution.feasible, solution.effort.solver) == (True, "snopt7")
    assert solution.effort.gradient_evaluations > 2
    assert reference_miss(solution) < 1e-7


def test_the_command_line_passes_options_over_the_papers(libraries, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("SNOPT_STAND_IN_LOG", str(tmp_path / "log"))
    monkeypatch.setenv("SNOPT_HOME", str(libraries[7].parent))
    options = (
        f"library=$SNOPT_HOME/{libraries[7].name}",
        "minor_version=7",
        "major_iterations_limit=1e0",
        "Major step limit=0.5",
    )
    flags = [f"--option={option}" for option in options]
    assert main(["solve", NAME, "--nseg=10", "--solver=snopt7", "--starts=1", "--json", *flags]) == 1
    assert json.loads(capfd.readouterr().out)["effort"]["gradient_evaluations"] == 2
    assert set((tmp_path / "log").read_text().splitlines()) == {
        "real Major feasibility tolerance=1e-10",
        "real Major optimality tolerance=1e-10",
        "real Major step limit=0.5",
        "integer Major iterations limit=1",
        "integer Derivative option=3",
    }


def test_the_budget_stops_it(libraries):
    solution = solve(libraries[7], 7, {"Major iterations limit": 10**9}, "tops/mee/P6", budget=0.5)
    assert not solution.feasible
    assert solution.effort.fitness_evaluations > 0


@pytest.mark.parametrize(("true", "given"), [(6, 7), (7, 6)])
def test_the_wrong_version_is_a_message_and_no_crash(libraries, true, given):
    with pytest.raises(pz.InputError, match=f"minor_version={given}. It runs with minor_version={true}"):
        solve(libraries[true], given, workers=2)


def test_bad_options_and_libraries_are_refused(libraries, tmp_path):
    (text := tmp_path / "notes.so").write_text("no library")
    for library, minor, options, message in [
        (None, 7, {}, "needs the options library"),
        (libraries[7], None, {}, "needs the options library"),
        (tmp_path / "none.so", 7, {}, "is not a file"),
        (text, 7, {}, "not a shared library"),
        (libraries[7], 7.7, {}, "minor_version must be an integer"),
        (libraries[7], 7, {"Mayor iterations limit": 5}, "Mayor iterations limit"),
        (libraries[7], 7, {"Major step limit": "big"}, "must be a number"),
    ]:
        with pytest.raises(pz.InputError, match=message):
            solve(library, minor, options, workers=2)
