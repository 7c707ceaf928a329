"""During a stay on a free orbit the spacecraft coasts, which SciPy checks."""

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pygmo_zoh as pz
from pygmo_zoh.transcription.blueprint import Blueprint
from tests.missions.cases import gentle_point
from tests.results.cases import tables_of
from tests.support.derivatives import central_differences, dense_gradient, row_error
from tests.support.tops import ROOT

CIRCLE = [1.2, 0, 0, 0, 1.2**-0.5, 0]
J2, RADIUS = 0.02, 0.9
PLACES = {
    "phase": {"state": CIRCLE, "free_phase": True},
    "components": {
        "state": [-1.2, 0, 0, 0, -(1.2**-0.5), 0],
        "free": {"x": [-1.3, -1.1], "y": [-0.5, 0.5], "vx": [-0.3, 0.3]},
    },
    "elements": {"elements": {"a": 1.2, "e": 0.05, "i": 0.02}},
    "excess": {"state": CIRCLE, "free_phase": True, "excess_speed": 0.01},
}
FORCED = {
    "model": "custom",
    "states": ["x", "y", "z", "vx", "vy", "vz"],
    "controls": ["ax", "ay", "az"],
    "rates": ["vx", "vy", "vz", *(f"-mu*{axis}/r^3*(1 + 0.001*sin(t)) + a{axis}" for axis in "xyz")],
}
FORCES = {"none": {}, "zonals": {"radius": RADIUS, "zonals": [J2]}, "time-dependent": FORCED}
KINDS = [
    ("phase", "twobody", "none"),
    ("phase", "mee", "zonals"),
    ("phase", "twobody", "time-dependent"),
    ("components", "twobody", "none"),
    ("elements", "mee", "none"),
    ("elements", "twobody", "zonals"),
    ("excess", "mee", "none"),
]


def visit(place, model="twobody", force="none", stay=(0.8, 1.2)):
    period = {"period": 2 * np.pi * 1.2**1.5} if force == "time-dependent" else {}
    return {
        "dynamics": {"model": model, "mu": 1} | FORCES[force],
        "spacecraft": {"mass": 1, "thrust": 0.1, "exhaust_velocity": 2},
        "departure": {"state": [1, 0, 0, 0, 1, 0]},
        "encounter": [PLACES[place] | period | {"stay": stay, "drop": 0.05}],
        "arrival": {"elements": {"a": 1.5, "e": 0, "i": 0}},
        "transfer": {"tof": [6, 12]},
    }


def coasted(state, begin, end, force="none"):
    def rates(time, state):
        position, r = state[:3], np.linalg.norm(state[:3])
        pull = -position / r**3 * (1 + 0.001 * np.sin(time) * (force == "time-dependent"))
        oblate = 1.5 * J2 * RADIUS**2 / r**5 * position * (5 * (position[2] / r) ** 2 - np.array([1, 1, 3]))
        return np.r_[state[3:], pull + oblate * (force == "zonals")]

    return solve_ivp(rates, (begin, end), state, method="DOP853", rtol=1e-12, atol=1e-13).y[:, -1]


def assert_coasts(solution, force="none"):
    stop = solution.encounters[1]
    samples = solution.sample([stop.time, stop.time + stop.stay])
    reached, left = np.hstack([samples.position, samples.velocity - [stop.excess_in, stop.excess_out]])
    assert left == pytest.approx(coasted(reached, stop.time, stop.time + stop.stay, force), abs=1e-9)
    verification = solution.verify()
    assert verification and verification.junction_miss < 1e-9


def test_a_stay_on_a_free_orbit_is_no_jump():
    assert_coasts(pz.solve(pz.load(ROOT / "tests/cases/trust/teleports.toml", nseg=10), starts=2))


@pytest.mark.parametrize("kind", KINDS, ids="-".join)
def test_it_leaves_from_where_its_orbit_has_carried_it(kind):
    assert_coasts(pz.solve(pz.define(visit(*kind), nseg=8), starts=3), kind[2])


@pytest.mark.slow
@pytest.mark.parametrize("place", ["phase", "elements"])
def test_a_running_cost_does_not_make_a_stay_a_jump(place):
    tables = visit(place) | {"objective": {"running": "throttle + 0.01"}}
    assert_coasts(pz.solve(pz.define(tables, nseg=8), starts=3))


@pytest.mark.parametrize("kind", KINDS, ids="-".join)
def test_the_gradient_follows_the_coast(kind):
    udp = pz.define(visit(*kind), nseg=2)
    x = gentle_point(udp)
    assert row_error(dense_gradient(udp, x), central_differences(udp.fitness, x)) < 1e-6


@pytest.mark.parametrize("stay", [0, 1.0])
def test_a_stay_of_one_length(stay):
    assert_coasts(pz.solve(pz.define(visit("components", stay=stay), nseg=8), starts=3))


def test_ipopt_solves_it_too():
    udp = pz.define(visit("elements"), nseg=5)
    assert_coasts(pz.solve(udp, solver="ipopt", guess=pz.solve(udp, starts=2)))


def test_a_long_stay_keeps_to_an_unstable_halo():
    document = tables_of(pz.load("tops/cr3bp/P0"))
    halo = document["arrival"] | {"free_phase": True}
    document |= {"encounter": [halo | {"stay": 4 * halo["period"]}], "arrival": halo}
    document |= {"leg": [{"tof": document["transfer"].pop("tof")}, {"tof": [0.5, 1]}]}
    solution = pz.solve(pz.define(document, nseg=12), starts=4)
    assert solution.verify()
    assert solution.states[13] == pytest.approx(solution.states[12], abs=1e-6)


def test_the_export_follows_the_coast():
    units = {"units": {"length_km": 7000, "time_s": (7000**3 / 398600.4418) ** 0.5}}
    solution = pz.solve(pz.define(visit("elements") | units, nseg=8), starts=2)
    stop, days = solution.encounters[1], units["units"]["time_s"] / 86400
    reached = solution.sample([stop.time])
    start = np.r_[reached.position[0] / 7000, reached.velocity[0] * units["units"]["time_s"] / 7000]
    planet = solution.to_planet(epoch="MJD2000 11000", centre="earth", frame="J2000")
    halfway = planet.eph(11000 + stop.time + stop.stay / 2)[0]
    assert halfway == pytest.approx(7e6 * coasted(start, 0, stop.stay / 2 / days)[:3], abs=1.0)


def test_a_path_constraint_holds_in_a_stay_too():
    """The stay is a whole revolution of an orbit that dips below the limit."""
    tables = visit("phase", stay=2 * np.pi * 1.2**1.5) | {"transfer": {"tof": [14, 20]}}
    tables["encounter"][0] |= {"state": [1.44, 0, 0, 0, (0.8 / 1.44) ** 0.5, 0]}
    solution = pz.solve(pz.define(tables | {"constraint": [{"path": "r", "least": 0.99}]}, nseg=10), starts=3)
    assert not solution.feasible and "in the stay at encounter[1]" in solution.diagnosis
    assert solution.verify().path_violation == pytest.approx(0.99 - 0.96, abs=1e-6)


def test_a_state_of_the_users_may_be_called_stay():
    tables = {
        "dynamics": {"model": "custom", "states": ["stay", "v"], "rates": ["v", "u"], "controls": ["u"]},
        "departure": {"state": [0, 0]},
        "encounter": [{"state": [1, 0.5], "free": {"stay": [0.5, 2]}, "stay": [1, 2]}],
        "arrival": {"state": [3, 0]},
        "transfer": {"tof": [2, 9], "objective": "time"},
    }
    tables["dynamics"]["control_bounds"] = [[-1, 1]]
    solution = pz.solve(pz.define(tables, nseg=4), starts=3)
    assert solution.verify()
    assert solution.states[5] - solution.states[4] == pytest.approx([0.5 * solution.encounters[1].stay, 0])


def test_a_name_cannot_be_declared_twice():
    blueprint = Blueprint()
    first = blueprint.variable("phase", (0, 1))
    blueprint.variable("stay", (0, 1))
    assert blueprint.declared("phase") == first
    with pytest.raises(ValueError, match="declared twice"):
        blueprint.variable("phase", (0, 1))


def low_stay(stop, **transfer):
    """Three hours on an orbit of the Earth, which is met near its apogee."""
    return {
        "dynamics": {"model": "mee", "centre": "earth", "frame": "J2000", "shadow": True},
        "spacecraft": {"mass": "100 kg", "thrust": "200 N", "isp": "2000 s"},
        "departure": {"epoch": "2030-03-21", "elements": {"a": "7700 km", "e": 0, "i": 0, "true_anomaly": "-60 deg"}},
        "encounter": [stop | {"stay": "3.2 h"}],
        "arrival": {"elements": {"a": "7800 km", "e": 0, "i": 0}},
        "leg": [{"tof": ["0.5 h", "0.7 h"]}, {"tof": ["0.5 h", "1.5 h"]}],
        "transfer": transfer,
    }


def orbit(e):
    return {"a": f"{7700 / (1 + e)} km", "e": e, "i": 0, "node": 0, "argp": "180 deg"}


def exported_positions(solution, days):
    planet = solution.to_planet()
    return np.array([planet.eph(solution.encounters[0].mjd2000 + day)[0] for day in days]) / 1e3


@pytest.mark.parametrize("kind", ["free phase", "moving state"])
def test_eclipses_are_listed_in_a_stay_too(kind):
    moving = {"elements": orbit(0.02) | {"true_anomaly": "120 deg"}, "state_time": "0 h"}
    solution = pz.solve(pz.define(low_stay(moving if kind == "moving state" else {"elements": orbit(0.02)}), nseg=8))
    days = np.linspace(0, solution.tof, 2001)
    positions, sun = exported_positions(solution, days), -erfa.epv00(2451544.5, solution.encounters[1].mjd2000)[0]["p"]
    along = positions @ sun / np.linalg.norm(sun)
    dark = (along < 0) & (np.linalg.norm(positions, axis=1) ** 2 - along**2 < 6378.137**2)
    edges = np.r_[0.0, days[1:], days[-1]][np.diff(np.r_[False, dark, False])]
    assert np.ravel(solution.eclipses) == pytest.approx(edges, abs=2 * days[1])


def test_a_stay_with_a_body_that_dips_into_the_earth_earns_cautions():
    stop = {"elements": orbit(0.1) | {"true_anomaly": "120 deg"}, "state_time": "0 h"}
    solution = pz.solve(pz.define(low_stay(stop, least_altitude="200 km"), nseg=8))
    broken, inside = solution.cautions
    assert "least_altitude is broken by 278" in broken and "in the stay at encounter[1]" in broken
    assert "least altitude is -78.1" in inside and "shorten the stay" in inside
