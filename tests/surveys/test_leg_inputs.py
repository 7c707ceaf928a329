import numpy as np
import pytest

import pygmo_zoh as pz
from tests.surveys.cases import DAY, ENGINE, coast, hops, nudged, state

# isort: split
import pykep as pk

MU_BENNU = 4.89


def arguments(count=5, **changes):
    starts, ends, tofs = hops(count)
    numbers = {name: np.full(count, float(value)) for name, value in {"mass": 1500, "mu": pk.MU_SUN, **ENGINE}.items()}
    return {"departure": starts, "arrival": ends, "tof": tofs, **numbers, **changes}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, value) for name in ("departure", "arrival") for value in (np.nan, np.inf, [0, 0, 0, 1e4, 0, 0])),
        *((name, value) for name in ("tof", "mass", "thrust", "isp", "mu") for value in (np.nan, np.inf, 0, -1)),
    ],
)
def test_a_bad_row_spoils_only_itself_and_says_why(name, value):
    given = arguments()
    clean = pz.solve_legs(**given)
    given[name][2] = value
    legs = pz.solve_legs(**given)
    assert legs.status.tolist() == ["solved", "solved", "unsolved", "solved", "solved"]
    np.testing.assert_array_equal(legs.final_mass, np.where(legs.feasible, clean.final_mass, np.nan))
    assert (legs.reason(1), legs.reason(2).split()[0], legs.interrupted) == ("", name, False)
    with pytest.raises(pz.InputError, match=f"{name} must be"):
        legs[2]


def test_a_bad_excess_speed_spoils_only_its_row():
    legs = pz.solve_legs(**arguments(3, excess_speed=([-1, np.nan, 10], 0)))
    assert legs.feasible.tolist() == [False, False, True]
    assert all("excess_speed must be" in legs.reason(row) for row in (0, 1))


@pytest.mark.parametrize("name", ["departure", "arrival", "tof", "mass", "thrust", "isp", "mu"])
@pytest.mark.parametrize("factor", [1e-200, 1e-12, 1e12, 1e200])
def test_an_absurd_row_ends_and_leaves_the_others(name, factor):
    given = arguments(3)
    clean = pz.solve_legs(**given)
    given[name][1] *= factor
    np.testing.assert_array_equal(pz.solve_legs(**given).final_mass[::2], clean.final_mass[::2])


def test_arguments_broadcast():
    starts, ends, tofs = hops(3)
    legs = pz.solve_legs(starts[:, None], ends, tofs, mass=1500, **ENGINE)
    assert legs.status.shape == legs.gradient.tof.shape == (3, 3)
    assert (legs.gradient.arrival.shape, len(legs)) == ((3, 3, 6), 3)
    np.testing.assert_array_equal(
        legs.final_mass.diagonal(), pz.solve_legs(starts, ends, tofs, mass=1500, **ENGINE).final_mass
    )
    assert legs[-1, -1].final_mass == pytest.approx(legs.final_mass[2, 2])
    as_pykep = pz.solve_legs(starts[0].reshape(2, 3).tolist(), ends[0].reshape(2, 3), tofs[0], mass=1500, **ENGINE)
    assert as_pykep.final_mass.tolist() == [legs.final_mass[0, 0]]
    with pytest.raises(pz.InputError, match="must name one leg"):
        legs[0]


@pytest.mark.parametrize("workers", [1, 2])
def test_no_legs(workers):
    legs = pz.solve_legs(np.empty((0, 6)), np.empty((0, 6)), [], mass=1500, workers=workers, **ENGINE)
    assert (len(legs), list(legs), legs.interrupted) == (0, [], False)
    assert legs.status.shape == legs.delta_v.shape == legs.gradient.departure.shape[:1] == (0,)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"departure": np.ones((6, 5))}, "Transpose it"),
        ({"arrival": np.ones((5, 3))}, r"arrival must have .* got shape \(5, 3\)"),
        ({"arrival": [[1] * 6, [1] * 5]}, "arrival must be a number or an array"),
        ({"tof": np.ones(4)}, r"tof has \(4,\)"),
        ({"tof": "200 d"}, "bare and in SI units"),
        ({"mass": np.timedelta64(200, "D")}, "mass is a duration"),
        ({"tof": np.datetime64("2030-01-01")}, "tof holds a date"),
        ({"thrust": 0.3 + 1j}, "complex"),
        ({"tof": np.broadcast_to(1e7, (10**8, 1))}, "the limit is"),
        ({"mass": None}, "Give either mass"),
        ({"objective": "initial_mass"}, "Give either mass"),
        ({"objective": "time"}, "objective"),
        ({"excess_speed": 3000}, "must be a pair"),
        ({"nseg": 0}, "nseg"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(pz.InputError, match=message):
        pz.solve_legs(**arguments(**changes))


@pytest.mark.parametrize(
    ("length", "speed", "time", "mu"),
    [
        (1e3, 1e3, 1, 1),
        (1e3, 1, 1, 1),
        (1, 1e3, 1, 1),
        (1, 1, DAY, 1),
        (1, 1, 1, 1e9),
        (1e3, 1, 1, 1e9),
        (pk.AU, 1, 1, 1),
        (pk.AU, pk.AU / DAY, DAY, 1),
        (pk.AU, pk.EARTH_VELOCITY, pk.AU / pk.EARTH_VELOCITY, pk.MU_SUN),
    ],
    ids=["km and km/s", "km", "km/s", "days", "mu in km", "km, with mu", "AU", "AU and days", "scaled"],
)
def test_other_units_are_refused(length, speed, time, mu):
    starts, ends, tofs = hops(5)
    sizes = np.repeat([length, speed], 3)
    for rows in slice(None), *range(5):
        with pytest.raises(pz.InputError, match="not in SI units"):
            pz.solve_legs(
                starts[rows] / sizes, ends[rows] / sizes, tofs[rows] / time, mass=1500, mu=pk.MU_SUN / mu, **ENGINE
            )


def test_a_leg_about_the_earth_needs_its_mu():
    start = state([4.2e7, 0.05, 0.2, 1, 2, 3], pk.MU_EARTH)
    leg = start, nudged(start, DAY / 2, [1, 1, 1], pk.MU_EARTH), DAY / 2
    with pytest.raises(pz.InputError, match="if the centre is not the Sun"):
        pz.solve_legs(*leg, mass=1500, **ENGINE)
    assert pz.solve_legs(*leg, mass=1500, mu=pk.MU_EARTH, **ENGINE).feasible.all()


@pytest.mark.parametrize(
    ("start", "tof", "kick", "mu"),
    [
        (state([6.8e6, 0.001, 0.9, 1, 2, 3], pk.MU_EARTH), 3600, 0.1, pk.MU_EARTH),
        (state([1500, 0.1, 1.5, 1, 2, 3], MU_BENNU), DAY, 0.005, MU_BENNU),
        (np.array([-2e5, 2e4, 0, 2, 0, 0.1]), DAY, 0.2, MU_BENNU),
        (state([20 * pk.AU, 0.9995, 0.3, 1, 2, np.pi]), 900 * DAY, 100, pk.MU_SUN),
        (state([pk.AU, 0.02, 0.1, 1, 2, 3]), 3600, 0.1, pk.MU_SUN),
    ],
    ids=["low Earth orbit", "about an asteroid", "past an asteroid", "slow aphelion", "one hour"],
)
def test_unusual_legs_in_si_units_are_solved(start, tof, kick, mu):
    end = nudged(start, tof, [kick, 0, 0], mu)
    legs = pz.solve_legs(start, end, tof, mass=1500, mu=mu, **ENGINE)
    assert legs.delta_v[0] == pytest.approx(kick, rel=0.1)
    assert legs[0].verify()


def test_a_hopeless_leg_is_infeasible_and_no_slip():
    start = hops(1)[0][0]
    assert pz.solve_legs(start, coast(start, 800 * DAY), 2 * DAY, mass=1500, **ENGINE).status[0] == "infeasible"
