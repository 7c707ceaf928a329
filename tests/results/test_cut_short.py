"""A solution says why its optimisation ended early, also after it was stored."""

import pickle

import pytest

import pygmo_zoh as pz
from pygmo_zoh.results.effort import Effort
from tests.results.test_storage import VERSION_1


@pytest.mark.parametrize(
    ("reason", "words"),
    [
        ({"out_of_time": True}, "budget ran out"),
        ({"interrupted": True}, "stop signal"),
        ({"worker_failure": "They were all killed."}, "They were all killed."),
    ],
)
def test_each_reason_is_a_caution_that_is_saved(tmp_path, reason, words):
    whole = pz.Solution.load(VERSION_1)
    assert not whole.effort.cut_short
    pz.Solution(whole.udp, whole.x, whole.effort + Effort(**reason)).save(tmp_path / "run.json")
    loaded = pz.Solution.load(tmp_path / "run.json")
    (caution,) = loaded.cautions
    assert loaded.effort.cut_short
    assert words in caution


def test_a_pickle_without_the_reasons_was_not_cut_short():
    released = Effort("cone", 3)
    del vars(released)["out_of_time"], vars(released)["worker_failure"]
    opened = pickle.loads(pickle.dumps(released))
    assert opened == Effort("cone", 3)
    assert not (opened + opened).cut_short
