"""Elements by name, for a body and for an end."""

import itertools
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.dynamics.models import Equinoctial, TwoBody
from pygmo_zoh.transcription.places import OnOrbit
from tests.missions.cases import AU, EPOCH, MU_SUN, date, layout_of, pk, transfer
from tests.missions.test_bad_input import refusal
from tests.missions.test_bodies import arrival, miss, miss_from, to
from tests.support.derivatives import central_differences, dense_gradient, row_error

INPUTS = Path(__file__).parents[1] / "cases/inputs"
PLANE = {"i": "20 deg", "node": "30 deg", "argp": "10 deg"}
ANGLES = PLANE | {"true_anomaly": "70 deg"}
ELLIPSE = {"a": "1.3 AU", "e": 0.2}
MU_EARTH = 398600.4418


def case(name):
    return tomllib.loads((INPUTS / f"{name}.toml").read_text())


def to_orbit(elements, model="mee", **more):
    return case("classical-ends") | {
        "dynamics": {"model": model, "centre": "earth"},
        "arrival": {"elements": elements, **more},
    }


def last_place(tables):
    return layout_of(pz.define(tables, nseg=2)).mission.stops[-1].place


@pytest.mark.parametrize(("a", "e"), [(1.3, 0.2), (-2.0, 1.6)])
def test_three_ways_to_say_where_a_body_is(a, e):
    mean, motion = 0.7, math.sqrt(MU_SUN / abs(a * AU) ** 3) * 86400
    true = pk.m2f(mean, e) if e < 1 else pk.n2f(mean, e)
    elements = [a * AU * 1e3, e, *np.radians([20, 30, 10]), true]
    twin = pk.planet(pk.udpla.keplerian(pk.epoch(EPOCH + 40), elements, MU_SUN * 1e9))
    passage = {"periapsis_time": f"MJD2000 {EPOCH + 40 - mean / motion!r}"}
    for size in {"a": f"{a * AU} km"}, {"q": f"{a * (1 - e) * AU} km"}:
        for where in {"mean_anomaly": mean}, {"true_anomaly": true}, passage:
            assert miss_from(twin, to({"elements": size | {"e": e} | PLANE | where, "epoch": date(40)})) < 1e-9


@pytest.mark.parametrize("keys", ["A EC IN OM W MA EPOCH", "a e i om w ma epoch", "a e Incl. Node Peri. M Epoch"])
def test_the_spellings_of_jpl_and_the_mpc(keys):
    ours = ELLIPSE | PLANE | {"mean_anomaly": "50 deg"}
    theirs = dict(zip(keys.split(), [*ours.values(), date(9)], strict=True))
    assert miss(arrival(to({"elements": theirs}))[1], arrival(to({"elements": ours, "epoch": date(9)}))[1]) == 0


def test_a_parabola_at_its_perihelion():
    mission = layout_of(pz.define(case("parabolic-comet"), nseg=2)).mission
    units = mission.scales.shown
    state = mission.stops[1].place.ephemeris(395 * 86400 / units.time)[0]
    assert math.hypot(*state[:3]) * units.length == pytest.approx(1.1 * AU, rel=1e-9)
    assert math.hypot(*state[3:]) * units.speed == pytest.approx(40.16, abs=5e-3)


@pytest.mark.parametrize("name", ["mean-anomaly", "ecliptic-body-in-j2000"])
def test_bennu_in_either_frame(name, tmp_path):
    solution = pz.solve(pz.define(case(name)), starts=4)
    assert solution.final_mass == pytest.approx(934.3, abs=0.05)
    solution.save(tmp_path / "run.json")
    assert pz.Solution.load(tmp_path / "run.json").feasible


def test_a_state_or_a_table_in_a_frame_of_its_own(spice):
    state = [2e8, 3e7, 4e7, -3.0, 24.0, 2.0]
    twin = pk.planet(pk.udpla.keplerian(pk.epoch(EPOCH), np.reshape(state, (2, 3)) * 1e3, MU_SUN * 1e9))
    rows = [[when, *np.ravel(twin.eph(when)) / 1e3] for when in np.arange(EPOCH, EPOCH + 500, 4)]
    typed = [f"{value} {'km' if index < 3 else 'km/s'}" for index, value in enumerate(state)]
    for body in {"state": typed, "epoch": date(0)}, {"table": rows}, {"planet": twin}:
        when, found = arrival(to(body | {"frame": "ICRF"}, "ECLIPJ2000"))
        assert miss(found, spice.sxform("J2000", "ECLIPJ2000", 0.0) @ np.ravel(twin.eph(when)) / 1e3) < 1e-8


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        (ELLIPSE | PLANE, "Add one of mean_anomaly"),
        (ELLIPSE | {"i": 0, "true_anomaly": 0}, "Add node and argp"),
        (ELLIPSE | ANGLES | {"mean_anomaly": 0}, "Keep one"),
        (ELLIPSE | ANGLES | {"q": "1 AU"}, "exactly one of a, q"),
        (ELLIPSE | ANGLES | {"OM": "3 deg"}, "node and OM are the same"),
        (ELLIPSE | PLANE | {"MA": 2.5}, 'Write "2.5 deg"'),
        (ELLIPSE | ANGLES | {"Omega": 1}, "Write node or argp"),
        ({"Q": "2 AU", "e": 0.1} | ANGLES, "apoapsis"),
        ({"a": "2 AU", "e": 1} | ANGLES, "no semi-major axis"),
        ({"q": "2 AU", "e": 1, "mean_anomaly": 1} | PLANE, "no mean anomaly"),
        ({"a": "1.3 km", "e": 0.1} | ANGLES, "may be in AU"),
    ],
)
def test_elements_that_are_refused(elements, words):
    message = refusal(transfer(arrival={"body": {"elements": elements, "epoch": date(0)}}))
    assert message.startswith("arrival.body") and "[" not in message and words in message


def test_beyond_the_asymptote_and_its_mend():
    tables = case("beyond-the-asymptote")
    assert "true anomaly, -120 deg, must be within acos(-1/e) = 99.4 deg" in refusal(tables)
    body = tables["arrival"]["body"]
    body["elements"] = dict(zip(["a", "e", *PLANE, "mean_anomaly"], body["elements"], strict=True))
    assert pz.define(tables, nseg=2).nseg == 2


@pytest.mark.parametrize("model", [TwoBody(), Equinoctial()])
@pytest.mark.parametrize("e", [0.3, 1.5])
def test_the_state_on_an_orbit_is_pykeps(model, e):
    state = model.to_cartesian(np, OnOrbit(1.2, e, 2.0, 0.5, 4.0, -1.0).typical_state(model))
    assert miss(state, pk.par2ic([1.2 / (1 - e * e), e, 2.0, 0.5, 4.0, -1.0], 1.0)) < 1e-13


def test_each_angle_left_out_is_one_variable_unless_it_is_undefined():
    def count(elements):
        return sum(name.startswith("stop 1") for name in layout_of(pz.define(to_orbit(elements), nseg=2)).columns)

    for size in range(5):
        for kept in itertools.combinations(ANGLES, size):
            assert count({"a": "9000 km", "e": 0.1} | {key: ANGLES[key] for key in kept}) == 4 - size
    assert count({"a": "9000 km", "e": 0, "i": "5 deg"}) == count({"a": "9000 km", "e": 0.1, "i": 0}) == 2
    assert count({"a": "9000 km", "e": 0, "i": 0}) == 1


def test_a_free_anomaly_alone_is_a_free_phase():
    named = last_place(to_orbit({"a": "9000 km", "e": 0.1, "i": 0, "argp": 0}))
    released = last_place(to_orbit(None, mee=["8910 km", 0.1, 0, 0, 0, 0], free_phase=True))
    assert type(named) is type(released)
    assert (*named.phase, *named.ephemeris.state) == pytest.approx((*released.phase, *released.ephemeris.state))


def test_an_end_with_a_time_of_periapsis_moves_like_that_body():
    elements = ELLIPSE | PLANE | {"periapsis_time": date(100)}
    end = pz.define(transfer() | {"arrival": {"elements": elements}}, nseg=2)
    assert miss(arrival(end)[1], arrival(to({"elements": elements}))[1]) < 1e-11


@pytest.mark.parametrize("model", ["mee", "twobody"])
@pytest.mark.parametrize("elements", [{"a": "9000 km", "e": 0.1}, {"q": "9000 km", "e": 1, "argp": 1}])
def test_gradients_in_the_free_angles(model, elements):
    udp = pz.define(to_orbit(elements, model), nseg=2, tof=["10 min", "20 min"])
    x = udp.random_start(0)
    assert row_error(dense_gradient(udp, x), central_differences(udp.fitness, x)) < 1e-6


@pytest.mark.parametrize(
    ("model", "solver"),
    [
        ("mee", "cone"),
        ("twobody", "cone"),
        pytest.param("mee", "ipopt", marks=pytest.mark.slow),
        pytest.param("twobody", "ipopt", marks=pytest.mark.slow),
    ],
)
def test_a_raise_to_any_such_circle_costs_hohmanns_speed(model, solver):
    udp = pz.define(to_orbit(case("classical-ends")["arrival"]["elements"], model), nseg=100, tof=["4 h", "5 h"])
    solution = pz.solve(udp, solver=solver, starts=8 if solver == "cone" else 2)
    speeds = np.sqrt(MU_EARTH / np.array([7000, 7200]))
    hohmann = speeds[0] * (math.sqrt(7200 / 7100) - 1) + speeds[1] * (1 - math.sqrt(7000 / 7100))
    assert solution.verify().ok
    assert solution.delta_v == pytest.approx(hohmann, rel=5e-3)


def test_the_classical_ends_and_their_saved_solution(tmp_path):
    solution = pz.solve(pz.load(INPUTS / "classical-ends.toml"), starts=2)
    solution.save(tmp_path / "run.json")
    assert pz.Solution.load(tmp_path / "run.json").delta_v == pytest.approx(0.1055, abs=1e-4)
