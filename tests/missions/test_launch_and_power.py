"""Drops, a free mass, power formulas and the launch's direction."""

import csv
import dataclasses
import pickle
import re

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from scipy.integrate import solve_ivp

import pygmo_zoh as pz
from pygmo_zoh.solvers.outcome import outcome_at, stake
from pygmo_zoh.transcription.interface import program_of
from tests.missions.cases import (
    AU,
    BODY_MU,
    BODY_RADIUS,
    DAY,
    ENGINE,
    LAUNCHERS,
    MU_SUN,
    SAIL,
    SOLAR,
    body,
    columns,
    date,
    days,
    gentle_point,
    layout_of,
    pk,
    tour,
    transfer,
)
from tests.missions.test_derivatives import assert_exact
from tests.support.tops import ROOT

INPUTS = ROOT / "tests/cases/inputs"
EXHAUST = 3000 * 9.80665e-3
MOTOR = {"thrust": ENGINE["thrust"], "isp": ENGINE["isp"]}
AGEING = SOLAR | {
    "power_at_1au": None,
    "power_kW": "9 / r_au^2 * (1.1 - 0.1 / r_au) * 0.8^years",
    "bus_power": "0 kW",
    "bus_power_kW": "0.4 + 0.2 / r_au + 0.1 * years",
    "power_margin": 0.15,
    "min_power": "0.5 kW",
    "smoothing": 1e-3,
}


def framed(frame="ECLIPJ2000", **tables):
    problem = transfer(**tables)
    return problem | {"dynamics": problem["dynamics"] | {"frame": frame}}


def delivery(drop="100 kg", spacecraft=ENGINE, **tables):
    """Two legs, with a stay between them."""
    stop = {"body": body("Near"), "stay": days(20, 60), "drop": drop, "coast_before": "5 d", "coast_after": "12 d"}
    legs = [{"tof": days(200, 400)}, {"tof": days(300, 500)}]
    tables = {"encounter": [stop], "leg": legs, "transfer": {}, "spacecraft": spacecraft} | tables
    return transfer(arrival={"body": body("Far")}, **tables)


def launched(name="soyuzf", declination=("-40 deg", "-10 deg"), c3="9 km^2/s^2", **craft):
    departure = {"excess_speed": None, "c3": c3, "declination": list(declination)}
    return framed(spacecraft=MOTOR | {"launcher": {"name": name}} | craft, departure=departure)


def towards(declination, ascension, frame="ECLIPJ2000"):
    """By SPICE's rotation."""
    import spiceypy

    return spiceypy.pxform("J2000", frame, 0.0) @ spiceypy.radrec(1.0, *np.radians([ascension, declination]))


FEATURES = {
    "drop": delivery(),
    "taken on": delivery("-300 kg"),
    "free mass": delivery(spacecraft=MOTOR | {"mass": ["300 kg", "20000 kg"]}),
    "ageing": delivery(
        spacecraft={"mass": "1000 kg", "solar": AGEING}, departure={"epoch": date(-100), "time": days(100, 160)}
    ),
    "engines": transfer(spacecraft={"mass": "1000 kg", "solar": SOLAR | {"engines": 2, "power_at_1au": "5.2 kW"}}),
    "declination": launched(),
    "limited mass": launched(mass=["500 kg", "3000 kg"]),
}
# The others need equations of their own, which take seconds to compile.
QUICK = ("drop", "taken on", "free mass", "declination", "limited mass")
EACH = [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in FEATURES]


@pytest.mark.parametrize("name", EACH)
def test_gradients_are_exact(name):
    udp = pz.define(FEATURES[name], nseg=2)
    assert_exact(udp, gentle_point(udp))


@pytest.mark.parametrize("name", EACH)
def test_cone_descent_and_ipopt_agree(name, tmp_path):
    udp = pz.define(FEATURES[name], nseg=8)
    ours, ipopt = pz.solve(udp, starts=4), pz.solve(udp, solver="ipopt", starts=2)
    assert ours.verify()
    assert ipopt.verify()
    assert ours.final_mass == pytest.approx(ipopt.final_mass, rel=2e-3)
    assert ours.optimality.costates[-1, 6] == pytest.approx(-1, abs=1e-3)
    assert ours.optimality.misalignment_deg < 2
    ours.save(tmp_path / "run.json")
    for again in pz.Solution.load(tmp_path / "run.json"), pickle.loads(pickle.dumps(ours)):
        assert (again.final_mass, again.cautions) == (pytest.approx(ours.final_mass), [])


@pytest.mark.parametrize("drop", [100, 700, -300])
def test_a_drop_is_neither_propellant_nor_delta_v(drop):
    solution = pz.solve(pz.define(delivery(f"{drop} kg"), nseg=8), starts=4)
    mass, times, node = solution.mass, solution.times, 9
    assert mass[node] - mass[node + 1] == pytest.approx(drop)
    assert solution.encounters[1].mass == mass[node]
    assert (times[node] - times[node - 1], times[node + 2] - times[node + 1]) == pytest.approx((5, 12))
    assert solution.delta_v == pytest.approx(EXHAUST * np.log(mass[0] / mass[node] * mass[node + 1] / mass[-1]))
    program = program_of(solution.udp)
    assert 1000 * stake(program, outcome_at(program, solution.x, "")) == pytest.approx(1000 - drop - mass[-1])
    assert not solution.cautions


def test_the_least_mass_holds_after_a_drop():
    solution = pz.solve(pz.define(delivery(spacecraft=ENGINE | {"least_mass": "899 kg"}), nseg=8), starts=2)
    assert "the mass bound is reached (899 kg)" in solution.diagnosis


def test_a_free_mass_is_as_much_as_the_engine_can_move_or_the_least_for_speed():
    free = pz.solve(pz.define(FEATURES["free mass"], nseg=8), starts=4)
    best = free.mass[0]
    assert 1000 < best < 19000
    program = program_of(free.udp)
    assert 20000 * stake(program, outcome_at(program, free.x, "")) == pytest.approx(best - 100 - free.final_mass)
    lighter, heavier = (
        pz.solve(pz.define(delivery(spacecraft=MOTOR | {"mass": f"{share * best} kg"}), nseg=8), starts=4)
        for share in (0.98, 1.02)
    )
    assert lighter.final_mass < free.final_mass
    assert (heavier.final_mass or 0) < free.final_mass
    fastest = pz.solve(pz.define(FEATURES["free mass"] | {"transfer": {"objective": "time"}}, nseg=8), starts=4)
    assert fastest.mass[0] < best


@pytest.mark.slow
def test_power_follows_the_age_since_a_free_departure(tmp_path):
    solution = pz.solve(pz.define(FEATURES["ageing"], nseg=8), starts=4)
    assert columns(solution.udp, "departure time")
    assert solution.encounters[0].mjd2000 - layout_of(solution.udp).mission.epoch > 99

    def power(position, time):
        r, years = np.linalg.norm(position, axis=-1) / AU, time / 365.25
        return 0.85 * (9 / r**2 * (1.1 - 0.1 / r) * 0.8**years - 0.4 - 0.2 / r - 0.1 * years)

    samples = solution.sample()
    assert samples.power == pytest.approx(power(samples.position, samples.time))
    solution.export(tmp_path / "run.csv")
    with (tmp_path / "run.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert float(last["power [kW]"]) == pytest.approx(samples.power[-1])

    node = 10 + solution.controls[10:, 0].argmax()
    throttle, *direction = solution.controls[node]

    def rates(seconds, y):
        thrust, flow = (
            throttle * 1e-6 * polyval(power(y[:3], seconds / DAY), SOLAR[key]) for key in ("thrust_mN", "flow_mg_s")
        )
        return [*y[3:6], *(-MU_SUN * y[:3] / np.linalg.norm(y[:3]) ** 3 + thrust / y[6] * np.array(direction)), -flow]

    first, end = np.column_stack([solution.states, solution.mass])[node : node + 2]
    flown = solve_ivp(rates, solution.times[node : node + 2] * DAY, first, "DOP853", rtol=1e-11).y[:, -1]
    assert first[6] - flown[6] == pytest.approx(first[6] - end[6], rel=2e-3)
    assert flown == pytest.approx(end, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("kilowatts", "running"), [(30, 3), (9, 3), (5, 2), (3, 1), (1, 0)])
def test_as_many_engines_run_as_have_power(kilowatts, running):
    solar = SOLAR | {"engines": 3, "smoothing": 1e-3, "power_at_1au": None, "power_kW": f"{kilowatts} + 0.5"}
    udp = pz.define(transfer(spacecraft={"mass": "1000 kg", "solar": solar}), nseg=1, cut=1)
    x = gentle_point(udp)
    layout_of(udp).legs[0].controls(x)[:] = 1.0, 0.0, 0.6, 0.8
    samples = pz.Solution(udp, x).sample([1.0])
    assert samples.power == pytest.approx(kilowatts)
    each = 1e-3 * polyval(min(kilowatts / max(running, 1), 6), SOLAR["thrust_mN"])
    assert np.linalg.norm(samples.thrust) == pytest.approx(running * each, abs=1e-5)


@pytest.mark.parametrize("frame", ["ECLIPJ2000", "J2000"])
@pytest.mark.parametrize("bounds", [(40, 60), (-70, -50), (15, 15)])
def test_the_declination_is_from_the_equator_in_any_frame(frame, bounds):
    departure = {"excess_speed": None, "c3": "1 km^2/s^2", "declination": [f"{angle} deg" for angle in bounds]}
    launch = pz.solve(pz.define(framed(frame, departure=departure), nseg=8), starts=2).encounters[0]
    assert bounds[0] - 1e-4 <= launch.declination <= bounds[1] + 1e-4
    assert launch.c3 == pytest.approx(launch.excess_speed**2)
    assert launch.c3 < 1 + 1e-6
    direction = towards(launch.declination, launch.right_ascension, frame)
    assert launch.excess_out == pytest.approx(launch.excess_speed * direction)


@pytest.mark.parametrize(
    ("name", "angles"), [("soyuzf", (-45, 33)), ("atlas501", (-28.5, 28.5)), ("ariane64", (-20, 20))]
)
def test_the_mass_follows_the_declination_flown(name, angles):
    udp = pz.define(launched(name, [f"{angle} deg" for angle in angles]), nseg=2)
    x, unit = gentle_point(udp), layout_of(udp).mission.scales.shown.speed
    for speed, angle in zip(np.linspace(0.6, 3, 9), np.linspace(*angles, 9), strict=True):
        x[columns(udp, "stop 0 excess")] = speed / unit * towards(angle, 70)
        expected = getattr(pk.trajopt.launchers, name)(speed, angle).item()
        assert pz.Solution(udp, x).mass[0] == pytest.approx(expected, rel=2e-3)


def test_a_launcher_limits_a_free_mass():
    def initial(most):
        solution = pz.solve(pz.define(launched(mass=["500 kg", most]), nseg=8), starts=2)
        launch = solution.encounters[0]
        return solution.mass[0], pk.trajopt.launchers.soyuzf(launch.excess_speed, launch.declination).item()

    assert initial("1200 kg")[0] == pytest.approx(1200)
    mass, lifted = initial("5000 kg")
    assert mass == pytest.approx(lifted, rel=2e-3)


def test_declinations_stop_where_the_table_does():
    udp = pz.define(launched("ariane64", ("-30 deg", "10 deg")), nseg=2)
    assert np.degrees(layout_of(udp).mission.stops[0].declination) == pytest.approx([-20, 10])
    assert "from -20 to 20 deg only" in pz.Solution(udp, gentle_point(udp)).cautions[0]


def test_a_least_altitude_and_the_turn():
    problem = tour()
    problem["encounter"][0] |= {"least_radius": None, "least_altitude": "1000 km"}
    udp = pz.define(problem, nseg=8)
    x = gentle_point(udp)
    assert udp.fitness(x) == pytest.approx(pz.define(tour(), nseg=8).fitness(x))
    departure, flyby, *_ = pz.solve(udp, starts=4).encounters
    eccentricity = 1 + (BODY_RADIUS + flyby.altitude) * flyby.c3 / BODY_MU
    assert flyby.turn == pytest.approx(np.degrees(2 * np.arcsin(1 / eccentricity)))
    assert (departure.turn, departure.declination) == (None, None)


def test_results_pickled_without_the_newer_fields_have_none():
    solution = pz.solve(pz.define(transfer(), nseg=4), starts=1)
    for result, name in (solution.encounters[0], "c3"), (solution.sample(), "power"):
        del vars(result)[name]
        assert dataclasses.asdict(pickle.loads(pickle.dumps(result)))[name] is None


def test_gtoc12_with_its_drops():
    solution = pz.solve(pz.load(INPUTS / "mass-drops.toml", nseg=12), starts=2)
    assert solution.final_mass >= 1326
    assert solution.verify()


def test_a_sail_by_its_acceleration():
    udp = pz.load(INPUTS / "sail-acceleration.toml")
    assert layout_of(udp).mission.dynamics.propulsion.lightness == pytest.approx(0.16863, abs=1e-5)
    assert pz.solve(udp).tof == pytest.approx(407.7, abs=0.2)


@pytest.mark.slow
def test_emtgs_array_curve():
    solution = pz.solve(pz.load(INPUTS / "solar-array-curve.toml"))
    assert solution.final_mass == pytest.approx(454.17, rel=0.01)
    assert solution.encounters[0].date.startswith("2007-10-28")
    assert abs(solution.encounters[0].declination) <= 28.5
    assert solution.verify()


def powered(**keys):
    return transfer(spacecraft={"mass": "1000 kg", "solar": AGEING | keys})


def passing(**keys):
    return delivery(encounter=[{"body": body("Near"), **keys}])


BARE = body("Near") | {"radius": None}
SAILING = {"dynamics": {"model": "ss", "centre": "sun"}}
TABLE = {"launcher": LAUNCHERS["table"]}
# The message, a problem that gets it, and the same with the message's mend.
SLIPS = [
    ("drops so far leave nothing", delivery("1000 kg"), delivery("990 kg")),
    ("less the drops", delivery("600 kg", ENGINE | {"least_mass": "500 kg"}), delivery("600 kg")),
    ("only a spacecraft with an engine", delivery(spacecraft=SAIL) | SAILING, delivery(None, SAIL) | SAILING),
    ("Remove coast.", passing(coast="1 d", coast_after="2 d"), passing(coast_after="2 d")),
    ("Add radius", passing(body=BARE, least_altitude="0 km"), passing(least_altitude="0 km")),
    ("Remove least_radius", passing(least_radius="7000 km", least_altitude="9 km"), passing(least_altitude="9 km")),
    ("Remove excess_speed", transfer(departure={"c3": "4 km^2/s^2"}), launched()),
    ("not a unit of squared speed", launched(c3="3 km/s"), launched(c3="9 km2/s2")),
    ("axes must be known", transfer(departure={"declination": "9 deg"}), framed(departure={"declination": "9 deg"})),
    ("only the departure's", framed(arrival={"declination": "9 deg"}), framed()),
    ("Add c3 above zero", launched(c3="0 km^2/s^2"), launched()),
    ("beyond the pole", framed(departure={"declination": 28.5}), framed(departure={"declination": "28.5 deg"})),
    ("Drop its sign", framed(departure={"declination": "-5 deg"}), framed(departure={"declination": "5 deg"})),
    ("Remove one", launched(launcher={"name": "soyuzf", "declination": "5 deg"}), launched()),
    ("Keep it from -10 to 5 deg", launched("ariane5", ("-20 deg", "20 deg")),
     launched("ariane5", ("-10 deg", "5 deg"))),
    ("C3 from 0 to 25 km^2/s^2", launched(c3="30 km^2/s^2", **TABLE), launched(c3="25 km^2/s^2", **TABLE)),
    ("lifts at most 1200 kg", launched(mass=["1300 kg"] * 2, **TABLE), launched(mass=["1200 kg"] * 2, **TABLE)),
    ("mass = [least, most]", launched(mass="900 kg"), launched(mass=["800 kg", "900 kg"])),
    ("unknown name 'r'", powered(power_kW="9 / r^2"), powered(power_kW="9 / r_au^2")),
    ("gives -9 kW", powered(power_kW="-9"), powered(power_kW=9)),
    ("years + 0.01", powered(power_kW="9 - sqrt(years)"), powered(power_kW="9 - sqrt(years + 0.01)")),
    ("exactly one of power_at_1au, power_kW", powered(power_at_1au="9 kW"), powered()),
    ("power_margin: must be less than 1", powered(power_margin=15), powered(power_margin="15 %")),
    ("engines: must be less than or equal to 12", powered(engines=13), powered(engines=12)),
]  # fmt: skip


@pytest.mark.parametrize(("message", "wrong", "mended"), SLIPS, ids=[slip[0] for slip in SLIPS])
def test_slips_are_refused_with_a_mend_that_works(message, wrong, mended):
    with pytest.raises(pz.InputError, match=re.escape(message)):
        pz.define(wrong)
    assert pz.define(mended).nseg
