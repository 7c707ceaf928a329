import numpy as np
import pytest

import pygmo_zoh as pz

REFUSALS = [
    ({"nseg": 0}, "nseg must be an integer from 1 to 100000; got 0."),
    ({"nseg": 2.5}, "nseg must be an integer from 1 to 100000; got 2.5."),
    ({"nseg": True}, "nseg must be an integer from 1 to 100000; got True."),
    ({"nseg": 10**9}, "nseg must be an integer from 1 to 100000; got 1000000000."),
    ({"nseg": [4, 4]}, "nseg must be one integer, or one for each"),
    ({"cut": 1.01}, "cut must be a number from 0 to 1; got 1.01."),
    ({"cut": np.nan}, "cut must be a number from 0 to 1; got nan."),
    ({"cut": "0.5"}, "cut must be a number from 0 to 1; got '0.5'."),
    ({"time_encoding": "softmx"}, "one of 'uniform', 'softmax', 'nodes'; got 'softmx'. Did you mean 'softmax'?"),
    ({"inequalities_for_tc": "no"}, "inequalities_for_tc must be True or False; got 'no'."),
    ({"w_bounds_softmax": 1}, "w_bounds_softmax must be a pair (least, most); got 1."),
    ({"w_bounds_softmax": (1, -1)}, "w_bounds_softmax[1] must be a number from 1 to 50; got -1."),
    ({"tol": 0}, "tol must be a number from 1e-20 to 0.01; got 0."),
    ({"tol_var": 1}, "tol_var must be a number from 1e-20 to 0.01; got 1."),
    ({"max_steps": 0}, "max_steps must be an integer from 1 to"),
    ({"nsegs": 4}, "Unknown option 'nsegs'. Did you mean 'nseg'?"),
]


@pytest.mark.parametrize(("options", "message"), REFUSALS, ids=[str(options) for options, _ in REFUSALS])
def test_a_bad_option_names_itself_and_its_range(options, message):
    with pytest.raises(pz.InputError) as on_load:
        pz.load("tops/mee/P2", **options)
    with pytest.raises(pz.InputError) as on_replace:
        pz.load("tops/mee/P2").replace(**options)
    assert message in str(on_load.value)
    assert message in str(on_replace.value)


def test_numpy_numbers_are_options_too():
    udp = pz.load("tops/mee/P2", nseg=np.int64(3), cut=np.float32(0.25), inequalities_for_tc=np.False_)
    assert (udp.nseg, udp.cut, udp.get_nec()) == (3, 0.25, 10)


def test_the_flight_time_can_be_replaced():
    assert [bounds[-1] for bounds in pz.load("tops/ss/P0", tof=(6, 10)).get_bounds()] == [6, 10]
    with pytest.raises(pz.InputError, match=r"transfer\.tof: .* reversed"):
        pz.load("tops/ss/P0", tof=(10, 6))


@pytest.mark.parametrize(("model", "turns", "nseg"), [("twobody", 1, 40), ("twobody", 10, 120), ("mee", 10, 80)])
def test_the_default_grid_follows_the_revolutions(model, turns, nseg):
    circular = {"state": [1, 0, 0, 0, 1, 0]}
    tables = {
        "dynamics": {"model": model, "mu": 1},
        "spacecraft": {"mass": 1, "thrust": 0.01, "exhaust_velocity": 1},
        "departure": circular,
        "arrival": circular,
        "transfer": {"tof": 6.2832 * turns},
    }
    assert pz.define(tables).nseg == nseg
