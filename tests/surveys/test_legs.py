import pickle

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.surveys.cases import DAY, ENGINE, hops, mima2, nudged, state

# isort: split
import pykep as pk

MU_JUPITER = 1.26686534e17
BELT = [2.7 * pk.AU, 0.1, 0.1, 1, 2, 3]
# The first orbit, the flight time, the impulse that makes the target, and the options.
LEGS = {
    "belt": (BELT, 250 * DAY, [400, -600, 300], {}),
    "excess speeds": (BELT, 250 * DAY, [900, -900, 300], {"excess_speed": (300, 200)}),
    "fly-past": (BELT, 250 * DAY, [900, -900, 300], {"excess_speed": (0, np.inf)}),
    "Earth": ([4.2e7, 0.05, 0.2, 1, 2, 3], 0.6 * DAY, [2, -3, 2], {"mu": pk.MU_EARTH}),
    "Jupiter": ([1.9e9, 0.1, 0.1, 1, 2, 3], 9 * DAY, [40, -30, 30], {"mu": MU_JUPITER}),
    "hyperbolic": ([-3 * pk.AU, 1.5, 0.3, 1, 2, -0.5], 200 * DAY, [500, 400, -300], {}),
    "retrograde": ([1.5 * pk.AU, 0.2, 2.9, 1, 2, 3], 300 * DAY, [500, 400, -300], {}),
    "two revolutions": ([pk.AU, 0.05, 0.1, 1, 2, 3], 700 * DAY, [500, 400, -300], {"nseg": 30}),
}


@pytest.mark.parametrize("name", LEGS)
def test_a_leg_verifies_and_is_as_good_as_solve(name):
    elements, tof, kick, options = LEGS[name]
    mu = options.get("mu", pk.MU_SUN)
    start = state(elements, mu)
    end = nudged(start, tof, kick, mu)
    legs = pz.solve_legs(start, end, tof, mass=1500, **ENGINE, **options)
    assert legs.status.tolist() == ["solved"]
    solution = legs[0]
    assert solution.verify()
    np.testing.assert_allclose(1e3 * solution.states[[0, -1], :3], [start[:3], end[:3]], rtol=1e-6)
    assert solution.final_mass == pytest.approx(legs.final_mass[0], abs=1e-6)
    assert 1e3 * solution.delta_v == pytest.approx(legs.delta_v[0], rel=1e-4)
    assert legs.final_mass[0] == pytest.approx(pz.solve(solution.udp, starts=4).final_mass, abs=0.01)
    assert 0 < legs.delta_v[0] < 1.2 * np.linalg.norm(kick)


def test_an_excess_speed_that_pays_for_lamberts_arc_leaves_nothing_to_burn():
    start, end, tof = (each[0] for each in hops(1))
    arc = pk.lambert_problem(start[:3], end[:3], tof, pk.MU_SUN)
    needed = np.linalg.norm([arc.v0[0] - start[3:], arc.v1[0] - end[3:]], axis=1)
    legs = pz.solve_legs(start, end, tof, mass=1500, excess_speed=np.outer(needed, [1.01, 0.5]), **ENGINE)
    assert legs.delta_v[0] < 0.01
    assert legs.delta_v[1] > 0.3 * needed.sum()


def test_the_greatest_initial_mass_divides_feasible_from_infeasible():
    ends = hops(12)
    heaviest = pz.solve_legs(*ends, objective="initial_mass", **ENGINE)
    assert heaviest[3].verify()
    assert heaviest[3].mass[0] == pytest.approx(heaviest.initial_mass[3])
    legs = pz.solve_legs(*ends, mass=np.outer([0.995, 1.01, 5], heaviest.initial_mass), **ENGINE)
    assert [set(row) for row in legs.status] == [{"solved"}, {"infeasible"}, {"infeasible"}]
    assert np.isnan([legs.final_mass[1:], legs.delta_v[1:], legs.gradient.tof[1:]]).all()
    assert "heavier" in legs.reason((1, 0))
    assert not legs[2, 0].feasible


def test_the_greatest_initial_mass_is_near_pykeps_estimate():
    ends = hops(12)
    estimates = [mima2(*leg, **ENGINE) for leg in zip(*ends, strict=True)]
    ratios = pz.solve_legs(*ends, objective="initial_mass", **ENGINE).initial_mass / estimates
    assert np.median(ratios) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "options",
    [{"mass": 1500.0}, {"mass": 1500.0, "excess_speed": (100, np.inf)}, {"objective": "initial_mass"}],
    ids=str,
)
def test_gradients_against_finite_differences(options):
    arguments = dict(zip(("departure", "arrival", "tof"), hops(5), strict=True)) | ENGINE | options
    gradient, objective = pz.solve_legs(**arguments).gradient, options.get("objective", "final_mass")
    sizes = np.repeat([1e6, 0.1], 3)
    steps = [(name, step) for name in ("departure", "arrival") for step in np.diag(sizes)]
    for name, step in [*steps, ("tof", 100.0), *[("mass", 0.5)] * ("mass" in options)]:
        above, below = (
            getattr(pz.solve_legs(**arguments | {name: arguments[name] + sign * step}), objective) for sign in (1, -1)
        )
        slope = getattr(gradient, name)
        size = np.linalg.norm(slope * sizes, axis=1) if np.ndim(step) else np.abs(slope * step).max()
        assert (np.abs(0.5 * (above - below) - np.dot(slope, step)) <= 0.02 * size).all(), (name, step)


def test_a_leg_is_the_same_alone_in_a_batch_and_on_two_workers():
    starts, ends, tofs = hops(150)
    masses, excess = np.resize([1500, 1500, 4e4, np.nan, 3000], 150), np.resize([0, 0, 200], 150)

    def figures(rows, **options):
        own = {"mass": masses[rows], "excess_speed": (excess[rows], 0), **ENGINE, **options}
        legs = pz.solve_legs(starts[rows], ends[rows], tofs[rows], **own)
        return np.column_stack([legs.final_mass, legs.status == "infeasible", *legs.gradient])

    together = figures(slice(None))
    assert 60 < np.isfinite(together[:, 0]).sum() < 120
    np.testing.assert_array_equal(figures(slice(None), workers=2), together)
    np.testing.assert_array_equal(figures(slice(None, None, -1))[::-1], together)
    np.testing.assert_array_equal(np.vstack([figures(row) for row in range(30)]), together[:30])


def test_short_legs_are_solved_on_a_fine_grid():
    start, tof = state([pk.AU, 0.1, 0.1, 1, 2, 3]), 25 * DAY
    ends = [nudged(start, tof, kick) for kick in 50 * np.eye(3)]
    coarse, fine = (pz.solve_legs(start, ends, tof, mass=1500, thrust=0.135, isp=3000, nseg=n) for n in (20, 640))
    assert fine.feasible.all()
    np.testing.assert_allclose(fine.delta_v, coarse.delta_v, rtol=0.01)


def test_results_can_be_pickled():
    legs = pz.solve_legs(*hops(2), mass=1500, **ENGINE)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(legs))[1].x, legs[1].x)
