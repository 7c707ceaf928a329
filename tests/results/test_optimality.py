import numpy as np
import pytest
from numpy.testing import assert_allclose

import pygmo_zoh as pz
from pygmo_zoh.flight.trajectory import Trajectory
from pygmo_zoh.results.optimality import optimality_of
from tests.display import chains
from tests.results.cases import ENGINES, NSEG, arriving, changed, ipopt
from tests.support import reference
from tests.support.tops import figures_of


@pytest.mark.parametrize("name", ENGINES)
def test_an_optimum_follows_its_primer_and_switching_function(name):
    solution = pz.solve(pz.load(name, nseg=NSEG[name]), starts=2)
    optimality, throttle = solution.optimality, solution.controls[:, 0]
    assert optimality.misalignment_deg < 0.1 and optimality.switching_agreement > 0.999
    assert optimality.costates[-1, 6] == pytest.approx(-1, abs=1e-4)
    assert (optimality.switching[throttle < 1e-3] > 0).all() and (optimality.switching[throttle > 0.999] < 0).all()


@pytest.mark.parametrize("name", ENGINES)
def test_ipopt_leaves_a_gain_only_where_the_engine_is_off_and_points_away(solved, name):
    """There the gradient vanishes, so Ipopt may stop at a false optimum, which the switching function shows."""
    solution = solved(name)
    optimality, throttle = solution.optimality, solution.controls[:, 0]
    assert optimality.misalignment_deg < 0.1
    assert optimality.switching[throttle > 1e-3].max() < 1e-4
    missed = (optimality.switching < -1e-2 * np.abs(optimality.switching).max()) & (throttle < 0.999)
    assert (throttle[missed] < 1e-6).all()
    assert optimality.switching_agreement == pytest.approx(1 - missed.mean(), abs=1e-3)


def test_a_feasible_flight_that_is_no_optimum_does_not():
    controls = np.random.default_rng(0).normal(size=(20, 4))
    controls[:, 0] = 0.1
    controls[:, 1:] /= np.linalg.norm(controls[:, 1:], axis=1, keepdims=True)
    udp = changed(pz.load("tops/cr3bp/P0", nseg=20, cut=1), transfer={"tof": 2.0})
    optimality = arriving(udp, controls).optimality
    assert optimality.misalignment_deg > 30 and optimality.switching_agreement < 0.95


@pytest.mark.parametrize(("end", "node", "sign"), [("departure", 0, 1), ("arrival", -1, -1)])
def test_costates_are_the_sensitivity_of_the_optimum(solved, end, node, sign):
    solution = solved("earth-mars")
    step = np.array([2e4, -1e4, 3e4, 0.002, 0.004, -0.003])
    masses = [
        ipopt(
            changed(solution.udp, **{end: {"state": (solution.states[node] + side * step).tolist()}}), solution.x
        ).final_mass
        for side in (1, -1)
    ]
    assert sign * solution.optimality.costates[node, :6] @ step == pytest.approx((masses[1] - masses[0]) / 2, rel=1e-3)


def test_the_primer_is_along_minus_the_velocity_costate(solved):
    optimality = solved("earth-mars").optimality
    mean = -(optimality.costates[1:, 3:6] + optimality.costates[:-1, 3:6])
    lengths = np.linalg.norm(mean, axis=1) * np.linalg.norm(optimality.primer, axis=1)
    assert ((mean * optimality.primer).sum(axis=1) / lengths).min() > 0.99


def hamiltonians(solution):
    """At the start of each segment, for a problem whose file is in scaled units."""
    name = solution.udp.get_name()
    rates, sail = reference.rates_of(figures_of(name)), solution.mass is None
    length, time = (149597870.7, 5022642.890925519) if sail else (384400.0, 375000.0)
    sizes = np.array([length] * 3 + [length / time] * 3 + [1000.0] * (not sail))
    states = (solution.states if sail else np.column_stack([solution.states, solution.mass])) / sizes
    costates = solution.optimality.costates * sizes / (time / 86400 if sail else 1000.0)
    return np.array([costates[i] @ rates(0.0, states[i], control) for i, control in enumerate(solution.controls)])


def test_the_hamiltonian_is_constant_on_a_free_grid(solved):
    solution = pz.refine(solved("tops/cr3bp/P0"))
    assert solution.udp.time_encoding == "nodes"
    values = hamiltonians(solution)[np.diff(solution.times) > 1e-3]
    assert np.ptp(values) < 1e-2 * np.abs(values).max()


def test_a_least_time_flight_has_a_mean_hamiltonian_of_minus_one():
    solution = pz.solve(pz.load("tops/ss/P4", nseg=12, tof=(5.0, 13.0)), starts=2)
    assert hamiltonians(solution).mean() == pytest.approx(-1, abs=1e-3)
    assert solution.optimality.primer is None


def test_nodes_that_coincide_change_nothing(solved):
    solution = pz.refine(solved("earth-mars"))
    nseg, x = solution.udp.nseg, solution.x
    controls, tof, inner = x[1 : 1 + 4 * nseg].reshape(-1, 4), x[1 + 4 * nseg], x[2 + 4 * nseg :]
    doubled = np.r_[x[0], controls.repeat(2, axis=0).ravel(), tof, inner.repeat(2), tof]
    costates = pz.Solution(solution.udp.replace(nseg=2 * nseg), doubled).optimality.costates
    sizes = np.abs(costates).max(axis=0)
    assert_allclose(costates[::2] / sizes, solution.optimality.costates / sizes, atol=1e-6)


def test_a_chain_has_costates_at_every_node():
    program, x, nodes = chains.two_legs(solar=True)
    optimality = optimality_of(program, Trajectory(program.layout, x))
    assert optimality.costates.shape == nodes.shape and np.isfinite(optimality.costates).all()
    assert optimality.primer.shape == (len(nodes) - 1, 3) and not optimality.primer[chains.NSEG + 2].any()
