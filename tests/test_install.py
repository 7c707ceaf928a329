"""What a user installs does the main job, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support.tops import ROOT

pytestmark = pytest.mark.slow


def run(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, since a build folder left in the checkout could supply files that the build forgets."""
    folder = tmp_path_factory.mktemp("wheel")
    shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info"))
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./source", cwd=folder)
    (path,) = folder.glob("*.whl")
    return path


def assert_installs_and_solves(requirement, folder):
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    run(folder / "venv/bin/python", "-m", "pip", "install", requirement, cwd=folder)
    result = json.loads(run(folder / "venv/bin/pygmo-zoh", "solve", "tops/mee/P2", "--json", cwd=folder))
    assert result["feasible"] is True
    assert result["violation"] <= 1e-7
    assert 1290 < result["final_mass"] < 1291  # The indirect optimum is 1290.6 kg.
    assert result["tof"] == pytest.approx(1000)


def test_the_wheel_holds_the_package_and_every_catalogue_file(wheel):
    problems = {f"pygmo_zoh/{path.relative_to(ROOT).as_posix()}" for path in (ROOT / "udps").rglob("*.toml")}
    modules = {path.relative_to(ROOT).as_posix() for path in (ROOT / "pygmo_zoh").rglob("*.py")}
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert len(problems) >= 34
    assert held == problems | modules | {"pygmo_zoh/py.typed"}
    assert wheel.name.endswith("-py3-none-any.whl")


def test_the_wheel_solves_earth_venus(wheel, tmp_path):
    assert_installs_and_solves(wheel, tmp_path)


def test_a_git_install_solves_earth_venus(tmp_path):
    """This installs the last commit, not the working tree."""
    assert_installs_and_solves(f"git+{ROOT.as_uri()}", tmp_path)
