import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.support.tops import ROOT, TOPS, figures_of


def test_the_catalogue_starts_with_the_34_in_the_papers_order():
    assert len(TOPS) == 34
    assert pz.catalogue()[:34] == TOPS


def test_the_missions_are_listed():
    assert {"earth-mars-jupiter", "earth-mars-window", "earth-venus-mercury"} <= set(pz.catalogue()[34:])


@pytest.mark.parametrize("name", pz.catalogue())
def test_every_entry_loads_under_its_name(name):
    assert pz.problem(pz.load(name)).get_name() == name


@pytest.mark.parametrize("name", [name for name in TOPS if "/mee/" in name])
def test_the_default_grid_can_steer_within_a_revolution(name):
    figures = figures_of(name)
    revolutions = (figures.arrival[5] - figures.departure[5]) / (2 * np.pi)
    assert pz.load(name).nseg > 6 * revolutions


def test_adding_a_problem_is_adding_a_file(tmp_path):
    for folder in "pygmo_zoh", "udps":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "udps/tops/mee/P6.toml", tmp_path / "udps/new-one.toml")
    code = "import json, pygmo_zoh as pz; print(json.dumps([pz.catalogue(), pz.load('new-one').nseg]))"
    names, nseg = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path))
    assert set(names) == {*pz.catalogue(), "new-one"}
    assert nseg == pz.load("tops/mee/P6").nseg


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("tops/mee/p2", "tops/mee/P2"),
        ("mee/P2", "tops/mee/P2"),
        ("tops/crtbp/P11", "tops/cr3bp/P11"),
        ("tops/two-body/P3", "tops/twobody/P3"),
    ],
)
def test_an_unknown_name_offers_near_ones(name, offered):
    with pytest.raises(pz.InputError, match=f"'{name}' is neither .* Did you mean '{offered}'"):
        pz.load(name)


@pytest.mark.parametrize("name", ["", "zzzz", "tops/mee", "x" * 5000], ids=range(4))
def test_a_hopeless_name_points_to_the_list(name):
    with pytest.raises(pz.InputError, match="`pygmo-zoh list` shows the catalogue"):
        pz.load(name)


def test_a_name_with_a_nul_is_told_so():
    with pytest.raises(pz.InputError, match=r"holds a NUL character\. Remove that"):
        pz.load("earth-mars\0")


def test_a_name_must_be_text_or_a_path():
    with pytest.raises(pz.InputError, match="name must be a catalogue name or a path; got 2"):
        pz.load(2)
