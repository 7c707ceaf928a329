import json
import os
from pathlib import Path

import pytest

import pygmo_zoh as pz
from pygmo_zoh.results.effort import Effort
from tests.support.tops import TOPS

# Every later release must open this file. Never write it again: add one for each new version.
VERSION_1 = Path(__file__).parent / "data" / "version_1.json"


def test_a_version_1_file_opens_and_verifies():
    solution = pz.Solution.load(VERSION_1)
    assert solution.feasible and solution.verify()
    assert solution.final_mass == pytest.approx(json.loads(VERSION_1.read_text())["summary"]["final_mass"])
    assert (solution.udp.get_name(), solution.udp.nseg, solution.tof) == ("earth-mars", 12, pytest.approx(348.795))


@pytest.mark.parametrize("name", [*TOPS, "earth-mars", "earth-dionysus", "halo-l2-l1", "earth-mars-jupiter"])
def test_the_whole_problem_comes_back_bit_for_bit(name, tmp_path):
    udp = pz.load(name, nseg=3, cut=0.7, time_encoding="softmax", w_bounds_softmax=(-2, 1), inequalities_for_tc=False)
    saved = pz.Solution(udp, udp.random_start(0), Effort("ipopt", 4, 0, 10, 5, 0.1, True))
    saved.save(tmp_path / "run.json")
    json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    loaded = pz.Solution.load(str(tmp_path / "run.json"))
    assert loaded.x.tobytes() == saved.x.tobytes()
    assert loaded.udp.fitness(loaded.x).tobytes() == udp.fitness(saved.x).tobytes()
    assert (loaded.summary(), loaded.udp.get_extra_info()) == (saved.summary(), udp.get_extra_info())
    assert os.listdir(tmp_path) == ["run.json"]


def test_the_summary_is_never_trusted(tmp_path):
    udp, path = pz.load("earth-mars", nseg=3), tmp_path / "run.json"
    pz.Solution(udp, udp.random_start(0)).save(path)
    content = json.loads(path.read_text())
    content["summary"] |= {"feasible": True, "violation": 0.0, "final_mass": 999.0}
    path.write_text(json.dumps(content, sort_keys=True), encoding="utf-8-sig")
    loaded = pz.Solution.load(path)
    assert loaded.final_mass is None and "feasible is stored as True, and is False" in str(loaded)


@pytest.mark.parametrize("edit", [{"final_mass": 700.0}, {"tof": 348}, {"nseg": "12"}, {"encounters": []}, None])
def test_an_edited_summary_is_said_to_disagree(edit, tmp_path):
    assert not pz.Solution.load(VERSION_1).cautions
    content = json.loads(VERSION_1.read_text())
    (tmp_path / "run.json").write_text(json.dumps(content | {"summary": edit and content["summary"] | edit}))
    verification = pz.Solution.load(tmp_path / "run.json").verify()
    (caution,) = verification.summary()["cautions"]
    assert verification.ok and caution in str(verification)
    assert (f"disagrees with its trajectory ({next(iter(edit))} is stored as" if edit else "is missing") in caution


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2, newer .* Upgrade"),
        ({"version": "1"}, "damaged: its format version"),
        ({"format": "other"}, "not a saved solution"),
        ({"x": [0.5] * 49}, "damaged: x must be a vector of 50 numbers"),
        ({"x": [0.5] * 50}, "checksum is wrong"),
        ({"x": [float("nan")] * 50}, "checksum is wrong"),
        ({"x": ["one"] * 50}, "damaged: x must hold only numbers"),
        ({"problem": []}, "damaged"),
        ({"options": {"nseg": 0}}, "damaged: nseg must be"),
        ({"effort": {}}, "damaged: 'solver' is missing"),
    ],
)
def test_a_changed_file_is_refused(change, message, tmp_path):
    path = tmp_path / "run.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(pz.InputError, match=rf"run\.json.*{message}"):
        pz.Solution.load(path)


@pytest.mark.parametrize("content", [b"", VERSION_1.read_bytes()[:900], b"\x80\x04\x95", b"[1]"], ids=len)
def test_a_truncated_or_foreign_file_is_refused(content, tmp_path):
    (tmp_path / "run.json").write_bytes(content)
    with pytest.raises(pz.InputError, match="saved solution"):
        pz.Solution.load(tmp_path / "run.json")


def test_bad_paths_are_refused(tmp_path):
    solution = pz.Solution.load(VERSION_1)
    for act, message in (solution.save, "cannot be written"), (pz.Solution.load, "cannot be read"):
        for path in tmp_path, tmp_path / "missing" / "run.json":
            with pytest.raises(pz.InputError, match=message):
                act(path)
        with pytest.raises(pz.InputError, match=r"^path must be a file name"):
            act(None)


def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path):
    resource = pytest.importorskip("resource")
    solution, path = pz.Solution.load(VERSION_1), tmp_path / "run.json"
    solution.summary()
    path.write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(pz.InputError, match="cannot be written"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
        try:
            solution.save(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["run.json"]
