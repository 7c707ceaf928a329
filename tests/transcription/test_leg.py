import copy
import functools
import pickle

import heyoka as hy
import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.native.linking import links_made
from pygmo_zoh.transcription import leg_kernels
from tests.support.derivatives import central_differences, row_error
from tests.support.processes import run_python
from tests.support.reference import fly
from tests.support.tops import EXAMPLES, figures_of

VECTORS = ("state0", "state1", "controls", "tgrid")


def model_of(name):
    figures = figures_of(EXAMPLES[name])
    return pz.model(name, **{key: getattr(figures, key) for key in ("exhaust_velocity", "mass_ratio", "lightness")})


def arguments_of(name, nseg):
    figures, rng = figures_of(EXAMPLES[name]), np.random.default_rng(nseg)
    tgrid = 0.3 + np.cumsum(rng.uniform(0.5, 1, nseg + 1)) / nseg
    if name == "ss":
        return figures.departure, rng.uniform(-1, 1, 2 * nseg).tolist(), figures.arrival, tgrid.tolist()
    controls = rng.uniform([0, -1, -1, -1], [figures.thrust, 1, 1, 1], (nseg, 4)).ravel()
    return [*figures.departure, 1.0], controls.tolist(), [*figures.arrival, 0.9], tgrid.tolist()


@functools.cache
def _two_body():
    *position, vx, vy, vz, m = states = hy.make_vars("x", "y", "z", "vx", "vy", "vz", "m")
    pull = hy.sum([axis**2 for axis in position]) ** -1.5
    pushes = [hy.par[0] * hy.par[i + 1] / m - pull * position[i] for i in range(3)]
    system = list(zip(states, [vx, vy, vz, *pushes, -hy.par[4] * hy.par[0]], strict=True))
    varied = hy.var_ode_sys(system, [*states, *(hy.par[i] for i in range(4))])
    options = {"pars": [0.0] * 4 + [1 / figures_of(EXAMPLES["twobody"]).exhaust_velocity], "compact_mode": True}
    return [hy.taylor_adaptive(one, [1.0] * 7, tol=tol, **options) for one, tol in ((system, 1e-16), (varied, 1e-8))]


def two_body():
    return copy.deepcopy(_two_body())


def forced_pendulum_leg(cut):
    x, v = hy.make_vars("x", "v")
    system = [(x, v), (v, hy.par[0] * hy.cos(hy.par[1] * hy.time) - hy.sin(x))]
    ta = hy.taylor_adaptive(system, [0.0, 0.0], pars=[0.0, 1.7])
    return pz.Leg([0.3, 0], [0.5, -0.2, 0.8], [1, 0.1], [0.4, 1, 1.3, 2.5], cut, (ta, None), None, 2, 1)


def assert_gradient_matches_differences(leg):
    for name, found in zip(VECTORS, leg.compute_mc_grad(), strict=True):

        def mismatch(values, name=name):
            twin = copy.copy(leg)
            setattr(twin, name, values)
            return twin.compute_mismatch_constraints()

        assert row_error(found, central_differences(mismatch, getattr(leg, name))) < 1e-6, name


@pytest.mark.parametrize("name", [*EXAMPLES, "integrators"])
def test_agrees_with_pykep(peer, name):
    name, tas = ("twobody", two_body()) if name == "integrators" else (name, model_of(name))
    for nseg, cut in (1, 0), (1, 0.5), (1, 1), (2, 0.5), (5, 0), (5, 0.3), (5, 1), (19, 0.7):
        arguments = *arguments_of(name, nseg), cut
        mismatch, gradient, states, n_forward = peer.call("leg", EXAMPLES[name], *arguments, samples=4, tol_var=1e-12)
        leg = pz.Leg(*arguments, tas)
        assert (leg.nseg, leg.nseg_fwd, leg.nseg_bck) == (nseg, n_forward, nseg - n_forward)
        assert type(leg.compute_mismatch_constraints()) is type(mismatch)
        np.testing.assert_allclose(leg.compute_mismatch_constraints(), mismatch, rtol=0, atol=1e-11)
        assert type(leg.compute_mc_grad()) is type(gradient)
        for ours, theirs in zip(leg.compute_mc_grad(), gradient, strict=True):
            assert ours.shape == theirs.shape
            assert row_error(ours, theirs) < 1e-6
        *halves, success = leg.get_state_info(N=4)
        assert success is states[2] is True
        for ours, theirs in zip(halves, states[:2], strict=True):
            assert (type(ours), np.shape(ours)) == (type(theirs), np.shape(theirs))
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11)


@pytest.mark.parametrize("cut", [0, 0.5, 1])
@pytest.mark.parametrize("name", EXAMPLES)
def test_gradient_matches_finite_differences(name, cut):
    assert_gradient_matches_differences(pz.Leg(*arguments_of(name, 3), cut, model_of(name)))


@pytest.mark.parametrize("cut", [0, 0.5, 1])
def test_time_dependent_gradient_matches_finite_differences(cut):
    assert_gradient_matches_differences(forced_pendulum_leg(cut))


def test_time_dependent_flight_matches_scipy():
    leg = forced_pendulum_leg(1)
    state = leg.state0
    for push, start, end in zip(leg.controls, leg.tgrid, leg.tgrid[1:], strict=False):
        state = fly(lambda t, y, push: [y[1], push * np.cos(1.7 * t) - np.sin(y[0])], state, start, end, push)
    np.testing.assert_allclose(leg.compute_mismatch_constraints(), state - leg.state1, atol=1e-10)


def test_the_integrators_are_copied_as_in_pykep(peer):
    arguments, tas = (*arguments_of("twobody", 3), 0.5), two_body()
    before, after = peer.call("leg_after_changing_the_integrator", EXAMPLES["twobody"], *arguments)
    leg = pz.Leg(*arguments, tas)
    tas[0].pars[4] *= 2
    assert before == after
    np.testing.assert_allclose(leg.compute_mismatch_constraints(), after, atol=1e-12)


def test_constants_set_in_the_legs_own_integrator_count_and_are_copied():
    arguments, tas = (*arguments_of("twobody", 3), 0.5), two_body()
    leg = pz.Leg(*arguments, tas)
    before = leg.compute_mismatch_constraints()
    assert (leg.ta.sys, leg.ta.tol, leg.ta_var.dim, leg.ta_var.tol) == (tas[0].sys, 1e-16, 84, 1e-8)
    leg.ta.pars[4] = tas[0].pars[4] = 0.3
    expected = pz.Leg(*arguments, tas).compute_mismatch_constraints()
    assert leg.compute_mismatch_constraints() == copy.deepcopy(leg).compute_mismatch_constraints() == expected != before


def test_setting_attributes_gives_what_a_new_leg_gives():
    leg, fresh = (pz.Leg(*arguments_of("mee", nseg), cut, model_of("mee")) for nseg, cut in ((3, 0.5), (6, 0.2)))
    fresh.state0, fresh.state1, fresh.max_steps = fresh.state1, fresh.state0, 500
    leg.compute_mc_grad()
    for name in *VECTORS, "cut", "max_steps":
        setattr(leg, name, getattr(fresh, name))
    assert type(leg.controls) is list
    assert (leg.nseg, leg.nseg_fwd, leg.max_steps, leg.ta, leg.ta_var) == (6, 1, 500, None, None)
    np.testing.assert_equal(leg.compute_mc_grad(), fresh.compute_mc_grad())


def test_the_gradient_reuses_the_nominal_sweep(monkeypatch):
    sweeps, shoot = [], leg_kernels.fly_leg
    monkeypatch.setattr(leg_kernels, "fly_leg", lambda *arguments: sweeps.append(1) or shoot(*arguments))
    leg = pz.Leg(*arguments_of("ss", 4), 0.5, model_of("ss"))
    leg.controls = np.multiply(leg.controls, 0.99)  # Unlike any that another test has just flown.
    leg.compute_mismatch_constraints()
    leg.controls = np.array(leg.controls)
    leg.compute_mc_grad()
    assert (len(sweeps), leg.dim_dynamics, leg.dim_controls) == (1, 6, 2)


@pytest.mark.parametrize("tas", [two_body, lambda: model_of("twobody")])
def test_copies_hold_no_machine_code_and_compile_nothing(tas):
    leg = pz.Leg(*arguments_of("twobody", 10), 0.5, tas())
    gradient, _ = leg.compute_mc_grad(), leg.ta
    compilations, pickled = links_made(), pickle.dumps(leg)
    assert len(pickled) < 10_000
    for twin in pickle.loads(pickled), copy.deepcopy(leg), copy.copy(leg):
        np.testing.assert_equal(twin.compute_mc_grad(), gradient)
        twin.state0 = leg.state1
    assert leg.state0 != leg.state1
    assert links_made() == compilations


@pytest.mark.parametrize("tas", [two_body, lambda: model_of("twobody")])
@pytest.mark.parametrize(
    ("change", "flown"),
    [
        ({"state0": [0, 0, 0, 0, 0, 0, 1]}, (0, 2)),
        ({"state0": [0.1, 0, 0, 0, 0, 0, 1], "controls": [0] * 16}, (0, 2)),
        ({"state1": [np.nan] * 7}, (2, 0)),
        ({"controls": [0] * 4 + [np.inf] * 4 + [0] * 8}, (1, 2)),
        ({"controls": [1e3, 0.1, 0, 0] + [0] * 12}, (0, 2)),
        ({"tgrid": [0, 1, 2, 3, 1e12]}, (2, 0)),
        ({"tgrid": [np.nan] * 5}, (0, 0)),
        ({"tgrid": [0, 9, 18, 27, 36], "max_steps": 2}, (0, 0)),
    ],
)
def test_a_failed_flight_spoils_every_row_and_leaves_no_trace(tas, change, flown):
    sound = pz.Leg(*arguments_of("twobody", 4), 0.5, tas())
    expected, leg = copy.copy(sound).compute_mismatch_constraints(), copy.copy(sound)
    for name, value in change.items():
        setattr(leg, name, value)
    assert leg.compute_mismatch_constraints() == [1e10] * 7
    assert [(part.shape[1], part.any()) for part in leg.compute_mc_grad()] == [(n, False) for n in (7, 7, 16, 5)]
    forward, backward, success = leg.get_state_info()
    assert (len(forward), len(backward), success) == (*flown, False)
    assert sound.compute_mismatch_constraints() == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"state0": [1] * 6}, "state0 must be a flat list of 7 numbers"),
        ({"state1": "far"}, "state1 must hold only numbers"),
        ({"controls": []}, "4 numbers for each segment"),
        ({"controls": [0] * 9}, "4 numbers for each segment"),
        ({"tgrid": [0, 1]}, "tgrid must have 3 times"),
        ({"cut": 1.5}, "cut must be a number from 0 to 1"),
        ({"max_steps": -1}, "max_steps must be an integer"),
        ({"tas": "twobody"}, r"pygmo_zoh\.model"),
        ({"tas": (None, None)}, r"got \(NoneType, NoneType\)"),
        ({"dim_dynamics": 6}, "has 7 states .* dim_dynamics is 6"),
        ({"dim_controls": 2}, r"tas\[1\] must be tas\[0\] varied"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = dict(zip(("state0", "controls", "state1", "tgrid"), arguments_of("twobody", 2), strict=True))
    with pytest.raises(pz.InputError, match=message):
        pz.Leg(**arguments | {"cut": 0.5, "tas": _two_body()} | change)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("twobdy", {}, "Did you mean 'twobody'"),
        ("cr3bp", {"exhaust_velocity": 1}, "Add mass_ratio"),
        ("ss", {"lightness": 0.1, "exhaust_velocity": 1}, "Leave out exhaust_velocity"),
        ("mee", {"exhaust_velocity": 0}, "exhaust_velocity must be a number"),
    ],
)
def test_bad_models_are_named(name, options, message):
    with pytest.raises(pz.InputError, match=message):
        pz.model(name, **options)


def test_ipopt_solves_a_users_problem_between_pykep_planets():
    code = """
import json, numpy as np, pygmo as pg, pygmo_zoh as pz, pykep as pk
speed, nseg = np.sqrt(pk.MU_SUN / pk.AU), 8

def state(name, day):
    r, v = pk.planet(pk.udpla.jpl_lp(name)).eph(day)
    return [*np.divide(r, pk.AU), *np.divide(v, speed)]

class Transfer:
    def __init__(self):
        tgrid = np.linspace(0, 350 * pk.DAY2SEC * speed / pk.AU, nseg + 1)
        self.leg = pz.Leg(state("earth", 7470.0) + [1], [0] * 4 * nseg, state("mars", 7820.0) + [1], tgrid, 0.5,
                          pz.model("twobody", exhaust_velocity=1.0))
    def set(self, x):
        self.leg.state1, self.leg.controls = self.leg.state1[:6] + [x[0]], x[1:]
    def fitness(self, x):
        self.set(x)
        return [-x[0], *self.leg.compute_mismatch_constraints(), *(x[1:].reshape(-1, 4)[:, 1:] ** 2).sum(axis=1) - 1]
    def gradient(self, x):
        self.set(x)
        _, to_last, to_controls, _ = self.leg.compute_mc_grad()
        rows = np.zeros((8 + nseg, len(x)))
        rows[0, 0], rows[1:8, 0], rows[1:8, 1:] = -1, to_last[:, 6], to_controls
        rows[8:, 1:] = 2 * x[1:] * np.kron(np.eye(nseg), [0, 1, 1, 1])
        return rows.ravel()
    def get_bounds(self):
        return [0.3] + [0, -1, -1, -1] * nseg, [1] + [0.1, 1, 1, 1] * nseg
    def get_nec(self):
        return 7
    def get_nic(self):
        return nseg

udp, ipopt = Transfer(), pg.ipopt()
problem = pg.problem(udp)
problem.c_tol = 1e-8
ipopt.set_numeric_options({"tol": 1e-5, "constr_viol_tol": 1e-9})
ipopt.set_integer_option("max_iter", 500)
ipopt.set_string_option("sb", "yes")
population = pg.population(problem)
population.push_back([0.8] + [0.03, 0.3, 0.3, 0.1] * nseg)
x = pg.algorithm(ipopt).evolve(population).champion_x
udp.set(x)
print(json.dumps([problem.feasibility_x(x), udp.leg.state0, udp.leg.controls, udp.leg.state1, udp.leg.tgrid]))
"""
    feasible, state, controls, arrival, tgrid = run_python(code)
    assert feasible
    assert 0.7 < arrival[6] < 0.9

    def rates(t, y, thrust, *direction):
        return [*y[3:6], *(thrust * np.array(direction) / y[6] - y[:3] / np.linalg.norm(y[:3]) ** 3), -thrust]

    for control, start, end in zip(np.reshape(controls, (-1, 4)), tgrid, tgrid[1:], strict=False):
        state = fly(rates, state, start, end, *control)
    np.testing.assert_allclose(state, arrival, atol=1e-6)
