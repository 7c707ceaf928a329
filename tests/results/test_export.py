"""Exports, read back by the csv module, the oem package, SPICE, jplephem, Skyfield and pykep."""

import contextlib
import csv
import datetime
import functools
import pickle

import numpy as np
import pytest
import spiceypy
from astropy.time import Time, TimeDelta
from astropy.utils import iers
from jplephem.spk import SPK
from oem import OrbitEphemerisMessage
from scipy.integrate import solve_ivp
from skyfield.api import load, load_file
from skyfield.jpllib import Stack

import pygmo_zoh as pz
from tests.custom.problems import cart
from tests.results import tours

# The oem package reads dates with astropy, which must stay off the network.
iers.conf.auto_download = False

ACCURACY = 1e-9
READERS = ["oem", "bsp", "jplephem", "skyfield", "planet"]
MU_SUN, MU_EARTH, DAY = 132712440018.0, 398600.4418, 86400.0
SKY = {"epoch": "2031-05-17", "centre": "Earth", "frame": "J2000"}
# Its seconds since J2000.
SKY_START = (datetime.datetime(2031, 5, 17) - datetime.datetime(2000, 1, 1, 12)).total_seconds()
HOSTILE = '=cmd|"x"\r\nMETA_STOP\nREF_FRAME = TOD\x00\u2028é火 [km] ' + "long " * 500


def fly(mu, state, force, flow, seconds):
    def rates(_, y):
        return np.r_[y[3:6], -mu * y[:3] / np.linalg.norm(y[:3]) ** 3 + force / y[6], -flow]

    return solve_ivp(rates, (0, seconds), state, "DOP853", rtol=3e-14, atol=1e-13, dense_output=True).sol


@functools.cache
def eccentric(name="problem", description="", centre=None):
    """Two and a half turns at an eccentricity of 0.9, and its true state at any second, by SciPy."""
    controls = np.array([[0, 0, 0, 1], [1, 0.6, 0, 0.8], [0, 1, 0, 0], [0.5, 0, 0.8, 0.6]], dtype=float)
    step, states, flown = 115000.0, [np.array([7000.0, 0, 0, 0, 9.0, 5.2, 1000.0])], []
    for throttle, *direction in controls:
        flown.append(fly(MU_EARTH, states[-1], 5e-4 * throttle * np.array(direction), 5e-4 * throttle / 20, step))
        states.append(flown[-1](step))
    tables = {
        "description": description,
        "units": {"length_km": 1, "time_s": 1, "mass_kg": 1},
        "dynamics": {"model": "twobody", "mu": MU_EARTH} | ({"centre": centre} if centre else {}),
        "spacecraft": {"mass": 1000, "thrust": 5e-4, "exhaust_velocity": 20},
        "departure": {"state": states[0][:6].tolist()},
        "arrival": {"state": states[-1][:6].tolist()},
        "transfer": {"tof": 4 * step},
    }
    udp = pz.define(tables, name=name, nseg=4, cut=1.0)
    solution = pz.Solution(udp, np.r_[states[-1][6] / 1000, controls.ravel(), udp.get_bounds()[1][-1]])
    assert solution.feasible
    return solution, lambda seconds: flown[index := min(int(seconds // step), 3)](seconds - index * step)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def numbers(rows, *names):
    return np.array([[float(row[name]) for name in names] for row in rows])


@contextlib.contextmanager
def loaded(path):
    spiceypy.furnsh(str(path))
    try:
        yield
    finally:
        spiceypy.unload(str(path))


def by_jplephem(path, days, fractions):
    with SPK.open(path) as kernel:
        return np.array(
            [
                next(part for part in kernel.segments if part.start_jd <= sum(date) <= part.end_jd).compute(*date)
                for date in zip(days, fractions, strict=True)
            ]
        )


def by_skyfield(path, days, fractions):
    with contextlib.closing(load_file(str(path))) as kernel:
        found = Stack(list(kernel.segments)).at(load.timescale().tdb_jd(days, fractions))
        return np.r_[found.xyz.km, found.velocity.km_per_s].T


def read_back(form, solution, seconds, folder, frame, centre, /, **options):
    """The states in km and km/s, at seconds since J2000, on the problem's own axes."""
    if form == "planet":
        planet = pickle.loads(pickle.dumps(solution.to_planet(**options)))
        return np.array([np.ravel(planet.eph(0.5 + time / DAY)) for time in seconds]) / 1e3
    solution.export(path := folder / f"run.{'oem' if form == 'oem' else 'bsp'}", **options)
    if form in ("jplephem", "skyfield"):
        read = by_jplephem if form == "jplephem" else by_skyfield
        days, rest = np.divmod(seconds, DAY)
        return read(path, 2451545.0 + days, rest / DAY) @ spiceypy.sxform("J2000", frame, 0.0).T
    if form == "bsp":
        with loaded(path):
            return np.array([spiceypy.spkezr("-999", time, frame, "NONE", centre)[0] for time in seconds])
    message = OrbitEphemerisMessage.open(path)
    for segment in message:
        stated = [segment.metadata[key] for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")]
        assert stated == [centre, "ICRF", "TDB"]
    dates = Time("2000-01-01T12:00", scale="tdb") + TimeDelta(seconds, format="sec", scale="tdb")
    states = np.array([np.r_[state.position, state.velocity] for state in map(message, dates)])
    return states @ spiceypy.sxform("J2000", frame, 0.0).T


def assert_close(found, true, share=ACCURACY):
    errors, sizes = (np.linalg.norm(np.reshape(values, (-1, 3)), axis=1) for values in (found - true, true))
    assert (errors / sizes).max() < share


@pytest.mark.parametrize("form", READERS)
def test_an_eccentric_orbit_is_accurate_between_the_samples(form, tmp_path):
    solution, true = eccentric()
    grid = np.linspace(1, 459999, 20000)
    closest = grid[np.argsort([np.linalg.norm(true(time)[:3]) for time in grid[::4]])[:20] * 4]
    beside_switches = 115000 * np.arange(1, 4).repeat(2) + np.tile([-0.5, 0.5], 3)
    seconds = np.r_[np.random.default_rng(0).uniform(0, 460000, 25), closest, beside_switches]
    found = read_back(form, solution, SKY_START + seconds, tmp_path, "J2000", "EARTH", **SKY)
    assert_close(found, np.array([true(time)[:6] for time in seconds]))


@pytest.mark.parametrize("form", READERS)
@pytest.mark.parametrize("tour", [tours.flyby, tours.stay])
def test_a_mission_is_right_on_each_side_of_its_encounter(form, tour, tmp_path):
    solution = tour()
    departure, middle, _ = solution.encounters
    start, reached, left = (departure.mjd2000 - 0.5) * DAY, middle.time * DAY, (middle.time + (middle.stay or 0)) * DAY
    seconds = np.array([1.0, 0.37 * reached, reached - 1, left + 1, left + 9e5, solution.tof * DAY - 1])
    samples = solution.sample(seconds / DAY)
    true = np.hstack([samples.position, samples.velocity])
    if middle.stay:
        coast = fly(MU_SUN, np.r_[solution.states[6], 1.0], np.zeros(3), 0.0, left - reached)
        during = np.array([1.0, 0.4 * (left - reached), left - reached - 1])
        seconds, true = np.r_[seconds, reached + during], np.r_[true, coast(during)[:6].T]
    else:
        assert np.linalg.norm(true[3, 3:] - true[2, 3:]) > 0.1
    assert_close(read_back(form, solution, start + seconds, tmp_path, "ECLIPJ2000", "SUN"), true)


@pytest.mark.parametrize("form", READERS[1:])
def test_the_dates_of_departure_and_arrival_are_covered(form, tmp_path):
    solution = tours.flyby()
    seconds = [(solution.encounters[index].mjd2000 - 0.5) * DAY for index in (0, -1)]
    assert_close(read_back(form, solution, seconds, tmp_path, "ECLIPJ2000", "SUN"), solution.states[[0, -1]])


def test_skyfield_has_a_position_at_the_very_instant_of_each_switch(tmp_path):
    solution, true = eccentric()
    seconds = 115000.0 * np.arange(1, 4).repeat(3) + np.tile([-1e-5, 0, 1e-5], 3)
    found = read_back("skyfield", solution, SKY_START + seconds, tmp_path, "J2000", "EARTH", **SKY)
    assert_close(found, np.array([true(time)[:6] for time in seconds]))


def test_a_refined_grid_with_empty_segments_has_no_gap(solved, tmp_path):
    solution = solved("earth-mars")
    udp, x = solution.udp.replace(nseg=14, time_encoding="nodes"), solution.x
    controls, nodes = x[1:-1].reshape(12, 4), x[-1] * np.arange(1, 12) / 12
    controls, nodes = np.insert(controls, [3, 9], [1, 0, 0, 1], axis=0), np.insert(nodes, [2, 8], nodes[[2, 8]])
    padded = pz.Solution(udp, np.r_[x[0], controls.ravel(), x[-1], nodes])
    assert padded.feasible
    sky = SKY | {"centre": "sun"}
    padded.export(tmp_path / "run.spk", naif_id=-7, **sky)
    cover = spiceypy.spkcov(str(tmp_path / "run.spk"), -7)
    assert list(cover) == pytest.approx([SKY_START, SKY_START + 348.795 * DAY], abs=2e-3)
    padded.export(tmp_path / "run.csv")
    assert {int(row["segment"]) for row in rows_of(tmp_path / "run.csv")} == set(range(1, 15)) - {4, 11}


def circular(angle):
    return [np.cos(angle), np.sin(angle), 0, -np.sin(angle), np.cos(angle), 0]


def resting_tables():
    """A coast with a stay at a fixed state, in bare numbers."""
    return {
        "dynamics": {"model": "twobody", "mu": 1},
        "spacecraft": {"mass": 1, "thrust": 0.1, "exhaust_velocity": 1},
        "departure": {"state": circular(0)},
        "encounter": [{"state": circular(1), "stay": 1}],
        "arrival": {"state": circular(2)},
        "leg": [{"tof": 1}, {"tof": 1}],
    }


def test_a_stay_at_a_fixed_state_is_a_gap():
    tables = resting_tables() | {"units": {"length_km": 7000, "time_s": (7000**3 / MU_EARTH) ** 0.5, "mass_kg": 1}}
    solution = pz.Solution(pz.define(tables, nseg=1), [1, 0, 0, 0, 0, 1] * 2)
    planet, unit = solution.to_planet(**SKY), solution.tof / 3
    assert planet.eph(11459 + 2.5 * unit)[0] == pytest.approx(7e6 * np.array(circular(1.5)[:3]), abs=0.01)
    for outside in 1.5 * unit, -1.0, 4 * unit:
        with pytest.raises(ValueError, match=r"no state at MJD2000 .* from 11459\.0+ to"):
            planet.eph(11459 + outside)


def test_the_planet_says_what_it_is():
    planet = tours.flyby().to_planet()
    assert (planet.get_name(), planet.get_mu_central_body()) == ("problem", pytest.approx(MU_SUN * 1e9))
    assert "Centre: sun\nFrame: ECLIPJ2000" in planet.get_extra_info()


def test_csv_has_states_and_thrust_in_the_units_of_its_header(tmp_path):
    solution, true = eccentric()
    solution.export(tmp_path / "run.CSV", **SKY)
    rows = rows_of(tmp_path / "run.CSV")
    days = numbers(rows, "time [d]")[:, 0]
    expected = np.array([true(time * DAY) for time in days])
    assert_close(numbers(rows, "x [km]", "y [km]", "z [km]", "vx [km/s]", "vy [km/s]", "vz [km/s]"), expected[:, :6])
    assert numbers(rows, "mass [kg]")[:, 0] == pytest.approx(expected[:, 6])
    forces = np.array([[0, 0, 0], [0.3, 0, 0.4], [0, 0, 0], [0, 0.2, 0.15]])
    segments = [int(row["segment"]) - 1 for row in rows]
    assert numbers(rows, *(f"thrust_{axis} [N]" for axis in "xyz")) == pytest.approx(forces[segments], abs=1e-9)
    assert numbers(rows, "mjd2000 [d TDB]")[:, 0] == pytest.approx(11459 + days, abs=1e-10)
    assert (rows[0]["date [TDB]"], rows[-1]["date [TDB]"]) == (
        "2031-05-17T00:00:00.000000",
        "2031-05-22T07:46:40.000000",
    )
    assert {(row["centre"], row["frame"]) for row in rows} == {("earth", "J2000")}


@pytest.mark.parametrize(
    ("name", "present", "absent"),
    [
        ("tops/mee/P2", {"p [km]", "L [rad]", "x [km]", "throttle"}, {"frame", "date [TDB]"}),
        ("tops/ss/P4", {"cone [rad]", "acceleration_x [km/s^2]"}, {"mass [kg]", "thrust_x [N]"}),
        ("tops/cr3bp/P0", {"frame", "centre", "x [km]"}, {"date [TDB]"}),
    ],
)
def test_csv_needs_no_place_in_the_sky(solved, tmp_path, name, present, absent):
    solved(name).export(tmp_path / "run.txt", "csv")
    header = set(rows_of(tmp_path / "run.txt")[0])
    assert (present - header, absent & header) == (set(), set())


def test_a_model_that_is_not_in_space_has_only_csv(tmp_path):
    solution = pz.Solution(udp := pz.define(cart([0, 0], [1, 0], 2), nseg=2), [1, -1, udp.get_bounds()[1][-1]])
    solution.export(tmp_path / "run.csv")
    rows = rows_of(tmp_path / "run.csv")
    assert list(rows[0]) == ["time", "s", "w", "u", "leg", "segment"]
    assert numbers(rows, "time", "s", "w", "u")[[9, 10]].ravel() == pytest.approx([1, 0.5, 1, 1, 1, 0.5, 1, -1])
    with pytest.raises(pz.InputError, match="OEM needs positions in space"):
        solution.export(tmp_path / "run.oem")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.oem", {}, r"departure\.epoch.*dynamics\.centre.*dynamics\.frame"),
        ("a.bsp", {"epoch": "2031-05-17", "centre": "earth"}, r"does not say: frame \("),
        ("a.oem", SKY | {"centre": "sun"}, "'sun' has mu"),
        ("a.oem", SKY | {"centre": 3.5}, "centre must be"),
        ("a.oem", SKY | {"centre": " "}, "centre must be"),
        ("a.oem", SKY | {"frame": "TOD"}, "frame must be ECLIPJ2000 or J2000"),
        ("a.oem", SKY | {"epoch": 11459}, "epoch: 11459 is not a date"),
        ("a.oem", SKY | {"epoch": "9999-12-30"}, "years 1 to 9999"),
        ("a.bsp", SKY | {"centre": "vulcan"}, "SPICE knows no body 'vulcan'"),
        ("a.bsp", SKY | {"naif_id": 399}, "the centre's own"),
        ("a.bsp", SKY | {"naif_id": 2**40}, "naif_id must be an integer"),
        ("a.csv", {"naif_id": -5}, "only an SPK"),
        ("a.txt", {}, r"names no format\. Use \.csv"),
        ("a.csv", {"format": "xml"}, "format must be one of"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, options, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(pz.InputError, match=message):
        eccentric()[0].export(tmp_path / name, **options)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "old"}


@pytest.mark.parametrize("name", ["a.csv", "a.oem", "a.bsp"])
def test_a_file_is_replaced_and_a_missing_folder_is_refused(tmp_path, name):
    (tmp_path / name).write_text("old")
    tours.flyby().export(tmp_path / name)
    assert (tmp_path / name).stat().st_size > 5000
    with pytest.raises(pz.InputError, match="cannot be written"):
        tours.flyby().export(tmp_path / "missing" / name)


def test_options_may_repeat_the_problem_but_not_contradict_it(tmp_path):
    tours.flyby().export(tmp_path / "a.oem", epoch=tours.EPOCH, centre="SUN", frame="eclipj2000")
    for key, value in ("epoch", "2031-05-18"), ("centre", "earth"), ("frame", "ICRF"):
        with pytest.raises(pz.InputError, match=f"{key}: the problem's is"):
            tours.flyby().export(tmp_path / "a.csv", **{key: value})


def test_what_has_no_place_in_the_sky_or_is_not_feasible_is_refused(solved, tmp_path):
    bare = pz.Solution(pz.define(resting_tables(), nseg=1), [1, 0, 0, 0, 0, 1] * 2)
    for solution, message in (solved("tops/cr3bp/P0"), "inertial frame"), (bare, "no units"):
        for attempt in solution.to_planet, functools.partial(solution.export, tmp_path / "a.bsp"):
            with pytest.raises(pz.InputError, match=message):
                attempt(**SKY)
    udp = tours.flyby().udp
    guess = pz.Solution(udp, udp.random_start(0))
    for attempt in guess.to_planet, functools.partial(guess.export, tmp_path / "a.csv"):
        with pytest.raises(pz.InputError, match="not feasible"):
            attempt()
    assert not list(tmp_path.iterdir())


def test_users_text_stays_text(tmp_path):
    solution = eccentric(HOSTILE, HOSTILE, "=1+1;=2\nMETA_STOP")[0]
    for form in "csv", "oem":
        solution.export(tmp_path / f"a.{form}", epoch="2031-05-17", frame="J2000")
    assert {row["centre"] for row in rows_of(tmp_path / "a.csv")} == {"'=1+1 =2 meta_stop"}
    text = (tmp_path / "a.oem").read_bytes().decode("ascii")
    assert text.count("META_STOP") == text.count("REF_FRAME =") == 4
    assert all(line.isprintable() and len(line) <= 254 and line.count("=") <= 1 for line in text.split("\n"))
    assert {segment.metadata["REF_FRAME"] for segment in OrbitEphemerisMessage.open(tmp_path / "a.oem")} == {"ICRF"}

    eccentric(HOSTILE, HOSTILE)[0].export(tmp_path / "a.bsp", **SKY)
    handle = spiceypy.dafopr(str(tmp_path / "a.bsp"))
    comments = spiceypy.dafec(handle, 100, 200)[1]
    spiceypy.dafcls(handle)
    assert "Centre EARTH, frame J2000, time scale TDB, km and km/s." in comments
    assert any(line.startswith('Description: =cmd|"x" META_STOP') for line in comments)


def test_a_centre_by_number_or_as_a_barycentre_must_have_the_problems_gravity(tmp_path):
    solution = eccentric()[0]
    for centre in "4", "ssb", 499:
        with pytest.raises(pz.InputError, match="Name its central body"):
            solution.export(tmp_path / "a.oem", **SKY | {"centre": centre})
    for centre, written in (399, "EARTH"), ("Terra", "TERRA"):
        solution.export(tmp_path / "a.oem", **SKY | {"centre": centre})
        assert f"CENTER_NAME = {written}\n" in (tmp_path / "a.oem").read_text()
