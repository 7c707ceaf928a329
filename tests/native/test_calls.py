"""Compiled kernels, as Python meets them."""

import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.native.callbacks import Callback, has_raised
from pygmo_zoh.transcription.blueprint import Blueprint
from pygmo_zoh.transcription.gaps import trim_flow
from tests.missions.cases import transfer


@pytest.fixture
def troubles(monkeypatch):
    """Each of these functions is called once, from an ephemeris that a kernel has called back."""
    pending, lookup = [], Blueprint.lookup

    def troubled(external):
        return lambda time: (pending and pending.pop()(), external(time))[1]

    monkeypatch.setattr(Blueprint, "lookup", lambda own, external, *rest: lookup(own, troubled(external), *rest))
    return pending


@pytest.mark.parametrize("method", ["fitness", "gradient", "batch_fitness"])
@pytest.mark.parametrize(
    ("trouble", "error"),
    [(lambda: 1 / 0, ZeroDivisionError), (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt)],
)
def test_what_a_callback_raises_comes_after_the_kernel_and_spoils_nothing(troubles, trouble, error, method):
    udp = pz.define(transfer(), nseg=3)
    x = udp.random_start(0)
    expected = getattr(udp.replace(), method)(x)
    troubles.append(trouble)
    with pytest.raises(error):
        getattr(udp, method)(x)
    assert not has_raised()
    np.testing.assert_array_equal(getattr(udp, method)(x), expected)


def test_threads_that_call_back_get_the_serial_results():
    udp = pz.define(transfer(), nseg=8)
    points = [udp.random_start(seed) for seed in range(60)]
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(udp.gradient, points)), list(map(udp.gradient, points)))


def test_an_entry_computes_what_its_plain_kernel_does():
    compiled, plain = np.tile(np.r_[np.random.default_rng(0).uniform(-1, 1, 36), 0.5, 0, 0, 0], (2, 1))
    trim_flow(compiled, 10)
    trim_flow.kernel(plain, 10)
    np.testing.assert_allclose(compiled, plain, rtol=1e-14)
    assert compiled[-4:].tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize("array", [np.zeros(8)[::2], np.zeros(4, dtype=np.float32), np.zeros((1, 4))])
def test_an_array_that_would_be_misread_is_refused(array):
    with pytest.raises(TypeError, match="contiguous rows"):
        trim_flow(array, 1)


def test_a_record_is_not_pickled():
    with pytest.raises(TypeError, match="holds addresses"):
        pickle.dumps(Callback())
