import functools
import itertools
import json
import pickle

import numpy as np
import pytest

import pygmo_zoh as pz

SYNODIC_DAYS = 780
TO_MARS = {
    "dynamics": {"model": "twobody"},
    "spacecraft": {"mass": "1000 kg", "thrust": "0.5 N", "isp": "2000 s"},
    "departure": {"body": "Earth", "epoch": ["2026-01-01", "2032-01-01"]},
    "arrival": {"body": "Mars"},
    "transfer": {"tof": ["300 d", "400 d"], "nseg": 10},
}


@functools.cache
def three_windows():
    return pz.solve(pz.define(TO_MARS), starts=32)


def test_each_launch_window_is_kept_once_and_flies():
    best = three_windows()
    found = [best, *best.alternatives]
    masses, launches = [each.final_mass for each in found], sorted(each.encounters[0].mjd2000 for each in found)
    assert masses == sorted(masses, reverse=True)
    assert np.diff(launches) == pytest.approx([SYNODIC_DAYS] * 2, abs=80)
    assert all(each.verify() and not each.alternatives for each in best.alternatives)
    assert [each["final_mass"] for each in best.summary()["alternatives"]] == masses[1:]
    assert all(f"Earth {each.encounters[0].date[:10]}" in str(best) for each in best.alternatives)


def test_alternatives_outlast_refining_saving_and_pickling(tmp_path):
    best = three_windows()
    pz.refine(best, max_nseg=30).save(tmp_path / "run.json")
    loaded = pickle.loads(pickle.dumps(pz.Solution.load(tmp_path / "run.json")))
    assert loaded.udp.nseg > 10 and not loaded.cautions and loaded.effort.best_starts == best.effort.best_starts
    assert [each.x.tolist() for each in loaded.alternatives] == [each.x.tolist() for each in best.alternatives] != []


def test_an_edited_alternative_is_refused(tmp_path):
    three_windows().save(path := tmp_path / "run.json")
    content = json.loads(path.read_text())
    content["alternatives"][0]["x"][0] *= 1.01
    path.write_text(json.dumps(content))
    with pytest.raises(pz.InputError, match="checksum is wrong"):
        pz.Solution.load(path)


def test_a_longer_search_is_advised_only_if_one_start_reached_the_best():
    udp = pz.load("earth-mars", nseg=10)
    one, many = (pz.solve(udp, starts=starts) for starts in (1, 8))
    assert one.effort.best_starts == 1 and "--budget" in str(one)
    assert 1 < many.effort.best_starts <= 8 and "--budget" not in str(many)
    assert f"{many.effort.best_starts} starts" in str(many) and not many.alternatives


def test_without_dates_the_objective_tells_optima_apart():
    best = pz.solve(pz.load("tops/cr3bp/P3", nseg=16), starts=16)
    ratios = [each.mass_ratio for each in (best, *best.alternatives)]
    assert len(ratios) > 1
    assert all(better - worse > 1e-3 * (1 - better) for better, worse in itertools.pairwise(ratios))
