"""pykep's SPICE and TLE planets, against SPICE and Skyfield."""

import gc
import pickle
import shutil

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load

import pygmo_zoh as pz
from pygmo_zoh.definition.udp import recipe_of
from tests.missions.cases import (
    DAY,
    ENGINE,
    EPOCH,
    MU_SUN,
    at_ends,
    body,
    date,
    days,
    gentle_point,
    keplerian,
    layout_of,
    pk,
    state_of,
    transfer,
)
from tests.support.processes import run_python

# Lines in the form of a TLE: a low orbit, and one that SGP4 treats as deep space.
LOW = (
    "1 90001U 23001A   23290.50000000  .00002000  00000+0  60000-3 0  9990",
    "2 90001  86.4000  33.1000 0010000 224.5000 135.5000 14.40000000    10",
)
HIGH = (
    "1 90002U 23001B   23290.50000000  .00000000  00000+0  00000+0 0  9990",
    "2 90002  63.4000 100.0000 7200000 270.0000  10.0000  2.00600000    10",
)


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """The Sun wanders 700,000 km from the barycentre, and the barycentres of three planets orbit it."""
    import spiceypy

    path, dates = tmp_path_factory.mktemp("sky") / "system.bsp", EPOCH + np.arange(-20.0, 1500, 5.0)
    seconds = (dates - 0.5) * DAY
    angle, rate = 1.7e-8 * seconds, 1.7e-8
    circle = [np.cos(angle), np.sin(angle), 0 * angle, -rate * np.sin(angle), rate * np.cos(angle), 0 * angle]
    sun = 7e5 * np.column_stack(circle)
    tracks = {10: sun}
    for code, name in (3, "Home"), (4, "Near"), (5, "Far"):
        planet = keplerian(name)
        tracks[code] = sun + [state_of(planet, when) for when in dates]
    handle = spiceypy.spkopn(str(path), "test", 0)
    for code, states in tracks.items():
        spiceypy.spkw13(handle, code, 0, "ECLIPJ2000", *seconds[[0, -1]], "test", 9, len(dates), states, seconds)
    spiceypy.spkcls(handle)
    return str(path)


@pytest.fixture
def sky(spice, kernel):
    spice.furnsh(kernel)
    return spice


def spice_planet(code, frame="ECLIPJ2000", observer="SSB"):
    return pk.planet(pk.udpla.spice(code, frame, observer))


def between(departure, arrival, **dynamics):
    tables = transfer(departure={"body": departure}, arrival={"body": arrival})
    return pz.define(tables | {"dynamics": {"model": "twobody"} | dynamics}, nseg=6)


def assert_ends_at(udp, sky, frame="ECLIPJ2000", centre="SUN"):
    for name, (when, state) in zip("34", at_ends(udp, gentle_point(udp)), strict=True):
        expected = sky.spkezr(name, (when - 0.5) * DAY, frame, "NONE", centre)[0]
        np.testing.assert_allclose(state[:3], expected[:3], rtol=0, atol=1e-4)
        np.testing.assert_allclose(state[3:], expected[3:], rtol=0, atol=1e-10)


@pytest.mark.parametrize("frame", ["ECLIPJ2000", "J2000"])
@pytest.mark.parametrize(
    ("own_frame", "observer"),
    [("ECLIPJ2000", "SSB"), ("j2000", "SUN"), ("GALACTIC", "JUPITER BARYCENTER"), ("ECLIPB1950", "EMB")],
)
def test_any_observer_and_frame_become_the_problems(own_frame, observer, frame, sky):
    udp = between(*(spice_planet(code, own_frame, observer) for code in (3, 4)), centre="sun", frame=frame)
    assert_ends_at(udp, sky, frame)
    assert not layout_of(udp).mission.cautions


def test_a_rotating_frame(sky):
    mars = pk.udpla.spice(4, "J2000", "SSB")
    mars.ref_frame = "IAU_EARTH"
    assert_ends_at(between(spice_planet(3), mars, centre="sun"), sky)


@pytest.mark.parametrize(
    ("dynamics", "observer", "centre"),
    [
        ({}, "SSB", "SUN"),
        ({"mu": f"{MU_SUN} km^3/s^2"}, "JUPITER BARYCENTER", "SUN"),
        ({"mu": f"{MU_SUN} km^3/s^2", "centre": "Solar system barycentre"}, "SUN", "SSB"),
    ],
)
def test_the_centre_is_the_one_named_or_the_one_that_has_the_mu(dynamics, observer, centre, sky):
    udp = between(spice_planet(3, "B1950", observer), spice_planet(4, "FK4", observer), **dynamics)
    assert_ends_at(udp, sky, centre=centre)
    assert not layout_of(udp).mission.cautions


@pytest.mark.parametrize(
    ("own", "dynamics", "caution", "remedy"),
    [
        (("J2000", "SSB"), {}, "moved from SOLAR SYSTEM BARYCENTER", {"centre": "sun"}),
        (("B1950", "SUN"), {}, "turned from B1950", {"frame": "ECLIPJ2000"}),
        (("J2000", "SUN"), {"centre": "sol"}, "cannot place the centre", {"centre": "sun"}),
    ],
)
def test_what_had_to_be_assumed_earns_a_caution_that_its_remedy_ends(own, dynamics, caution, remedy, sky):
    def cautions(**more):
        udp = between(body("Home"), spice_planet(4, *own), mu=f"{MU_SUN} km^3/s^2", **(dynamics | more))
        return layout_of(udp).mission.cautions

    ((key, value),) = remedy.items()
    (found,) = cautions()
    assert caution in found
    assert f'dynamics.{key} = "{value}"' in found
    assert not cautions(**remedy)


def test_a_planet_that_the_kernels_lack_gets_advice_that_fits_a_planet(sky):
    with pytest.raises(pz.InputError, match='Give the planet body = "Mars barycenter"'):
        between(spice_planet(3), spice_planet("MARS"))
    assert_ends_at(between(spice_planet(3), spice_planet("Mars barycenter")), sky)


def test_a_subclass_is_converted_unless_it_has_its_own_eph(sky):
    class Heavy(pk.udpla.spice):
        def get_mu_self(self):
            return 4e13

    class Own(pk.udpla.spice):
        def eph(self, mjd2000):
            return super().eph(mjd2000)

    assert_ends_at(between(spice_planet(3), Heavy(4, "J2000", "SSB")), sky)
    (caution,) = layout_of(between("Earth", Own(4, "J2000", "SSB"))).mission.cautions
    assert "an eph of its own" in caution
    assert "about SSB" in caution


def test_de440s_outlives_its_copies(spice, kernel, tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    shutil.copy(kernel, tmp_path / "data" / "de440s.bsp")
    with monkeypatch.context() as patch:  # pykep's wheel lacks the file.
        patch.setattr(pk, "__path__", [str(tmp_path)])
        planets = [pk.udpla.de440s("EARTH BARYCENTER"), pk.udpla.de440s("MARS BARYCENTER")]
    spice.kclear()
    udp = between(*planets)
    del planets
    gc.collect()
    assert_ends_at(pickle.loads(pickle.dumps(udp)), spice)


def test_a_solution_is_saved_and_exported_at_the_planet(sky, kernel, tmp_path):
    solution = pz.solve(between(spice_planet(3), spice_planet(4), mu=f"{MU_SUN} km^3/s^2"), starts=2)
    solution.save(tmp_path / "saved.json")
    sky.kclear()
    pz.Solution.load(tmp_path / "saved.json").export(tmp_path / "flight.bsp", centre="10")
    sky.furnsh([kernel, str(tmp_path / "flight.bsp")])
    arrival = (solution.encounters[-1].mjd2000 - 0.5) * DAY
    assert np.linalg.norm(sky.spkezr("-999", arrival, "J2000", "NONE", "4")[0][:3]) < 1.0


@pytest.mark.slow
def test_fly_bys_and_porkchops_in_workers_are_those_of_the_kernel(sky, kernel):
    def results(home, near, far):
        udp = between(home, far, centre="sun")
        flyby = {"name": "Near", "mu": "3e5 km^3/s^2", "radius": "6000 km"} | near
        ranked = pz.find_sequences(udp, flybys=[flyby], most=1, starts=2, workers=2, progress=False)
        chart = pz.porkchop(between(home, near, centre="sun"), grid=(2, 2), workers=2, progress=False)
        return [each.violation if not each.feasible else each.final_mass for each in ranked], chart.final_mass

    planets = results(*({"planet": spice_planet(code, "GALACTIC")} for code in (3, 4, 5)))
    by_kernel = results(*({"name": code, "kernel": kernel} for code in (3, 4, 5)))
    assert np.isfinite(by_kernel[1]).any()
    for found, expected in zip(planets, by_kernel, strict=True):
        np.testing.assert_array_equal(found, expected)


def test_a_problem_that_an_earlier_release_pickled_is_read_as_it_was_with_a_caution(sky, tmp_path):
    planet = spice_planet(4)
    udp = between(body("Home"), planet, centre="sun")
    # Those releases kept pykep's own planet in the document.
    recipe_of(udp)[1].arrival.body.planet = planet
    old = pickle.loads(pickle.dumps(udp))
    when, state = at_ends(old, gentle_point(old))[1]
    np.testing.assert_allclose(state, state_of(planet, when), rtol=1e-11)
    solution = pz.Solution(old, gentle_point(old))
    solution.save(tmp_path / "saved.json")
    for opened in solution, pz.Solution.load(tmp_path / "saved.json"):
        (caution,) = opened.cautions
        assert "pickled by an earlier release" in caution


def between_satellites(start, **dynamics):
    tables = {
        "dynamics": {"model": "twobody"} | dynamics,
        "spacecraft": ENGINE,
        "departure": {"body": pk.udpla.tle(*LOW), "epoch": [f"MJD2000 {start}", f"MJD2000 {start + 0.1}"]},
        "arrival": {"body": pk.planet(pk.udpla.tle(*HIGH))},
        "transfer": {"tof": days(0.02, 0.05)},
    }
    return pz.define(tables, nseg=3)


@pytest.mark.parametrize(
    ("start", "dynamics"), [(8690.5, {}), (8720, {"frame": "ECLIPJ2000", "centre": "earth"}), (6100, {"centre": "399"})]
)
def test_a_tle_is_where_skyfield_says(start, dynamics, spice):
    udp, timescale = between_satellites(start, **dynamics), load.timescale()
    turn = spice.sxform(dynamics.get("frame", "J2000"), "J2000", 0.0)
    for lines, (when, state) in zip((LOW, HIGH), at_ends(udp, gentle_point(udp)), strict=True):
        expected = EarthSatellite(*lines, ts=timescale).at(timescale.tdb_jd(2451544.5, when))
        np.testing.assert_allclose((turn @ state)[:3], expected.position.km, rtol=0, atol=1e-3)
        np.testing.assert_allclose((turn @ state)[3:], expected.velocity.km_per_s, rtol=0, atol=1e-6)


def test_a_tle_is_pickled_and_saved(tmp_path):
    udp = between_satellites(8690.5)
    x = gentle_point(udp)
    (tmp_path / "udp").write_bytes(pickle.dumps((udp, x)))
    code = "import pickle, sys; udp, x = pickle.load(open(sys.argv[1], 'rb')); print(udp.fitness(x).tolist())"
    assert run_python(code, str(tmp_path / "udp")) == udp.fitness(x).tolist()
    pz.Solution(udp, x).save(tmp_path / "saved.json")
    saved = pz.Solution.load(tmp_path / "saved.json").udp
    np.testing.assert_allclose(saved.fitness(x), udp.fitness(x), atol=1e-7)
    assert (layout_of(saved).mission.centre, layout_of(saved).mission.frame) == ("earth", "J2000")


def test_a_tle_about_another_centre_or_after_its_decay_is_refused():
    with pytest.raises(pz.InputError, match=r'departure\.body: a TLE is .* dynamics.centre = "earth"'):
        between_satellites(8690.5, centre="moon")
    with pytest.raises(pz.InputError, match=r"does not cover \(SGP4 says"):
        between_satellites(90000)


def test_a_flight_given_as_a_planet_keeps_its_axes(sky):
    flight = pz.solve(between(spice_planet(3), spice_planet(4), frame="J2000"), starts=2)
    first = flight.encounters[0].mjd2000 - EPOCH
    tables = transfer(departure={"body": "Earth", "epoch": date(first)}, arrival={"body": flight.to_planet()})
    udp = pz.define(tables | {"transfer": {"tof": "100 d"}}, nseg=2)
    expected = sky.pxform("J2000", "ECLIPJ2000", 0.0) @ flight.sample([100]).position[0]
    np.testing.assert_allclose(at_ends(udp, gentle_point(udp))[1][1][:3], expected, rtol=1e-8)
