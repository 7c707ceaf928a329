"""What the README and the manual show works as written. Building the manual runs the tutorials."""

import inspect
import re
import tomllib

import pytest
from oem import OrbitEphemerisMessage

import pygmo_zoh as pz
from tests.support.manual import code_blocks
from tests.support.processes import run_python
from tests.support.tops import ROOT

NAMES = sorted(set(pz.__all__) - {"__version__"})


def test_the_readme_example(tmp_path):
    (example,) = code_blocks("README.rst", "python")
    assert len([line for line in example.splitlines() if line]) <= 10
    code = """
import contextlib, json, sys, pygmo_zoh
with contextlib.chdir(sys.argv[2]), contextlib.redirect_stdout(sys.stderr):
    exec(sys.argv[1])
print(json.dumps([solution.verify().ok, solution.tof]))
"""
    verified, tof = run_python(code, example, tmp_path, MPLBACKEND="agg")
    assert verified
    assert (tmp_path / "mars.png").read_bytes().startswith(b"\x89PNG")
    states = OrbitEphemerisMessage.open(tmp_path / "mars.oem").states
    assert (states[-1].epoch - states[0].epoch).jd == pytest.approx(tof)


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"&& (python -m pytest.*)", (ROOT / "README.rst").read_text(encoding="utf-8"))
    assert command in (ROOT / ".ci/run").read_text(encoding="utf-8").splitlines()


@pytest.mark.slow
def test_the_example_of_objectives_and_constraints():
    (text,) = code_blocks("docs/custom.rst", "toml")
    solution = pz.solve(pz.define(tomllib.loads(text), nseg=20), starts=2)
    assert solution.verify()
    # Bryson and Ho's largest radius is 1.525, and full thrust throughout costs 0.01 * 3.32.
    assert solution.cost == pytest.approx(-1.525 + 0.0332, abs=2e-3)


def test_the_api_page_lists_the_public_names_and_no_others():
    page = (ROOT / "docs/api.rst").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\.\. auto\w+:: (\w+)(?:\(\))?$", page, re.MULTILINE)) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_and_its_members_have_docstrings(name):
    public = getattr(pz, name)
    members = inspect.getmembers(public, lambda member: inspect.isroutine(member) or isinstance(member, property))
    assert public.__doc__
    assert [key for key, member in members if not key.startswith("_") and not member.__doc__] == []


@pytest.mark.slow
def test_the_examples_of_surveys():
    code = """
import contextlib, json, sys, pygmo_zoh
with contextlib.redirect_stdout(sys.stderr):
    exec(sys.argv[1])
print(json.dumps([solution.verify().ok, best.verify().ok, bool(np.nanmax(heaviest.initial_mass) > 1500)]))
"""
    assert run_python(code, "\n".join(code_blocks("docs/surveys.rst", "python")), MPLBACKEND="agg") == [True] * 3
