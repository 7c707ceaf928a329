"""Horizons' constants, its kinds of table, and tables that are too coarse only in places."""

import datetime
import pickle
import re

import numpy as np
import pint
import pytest
from scipy.integrate import solve_ivp

import pygmo_zoh as pz
from tests.missions.cases import layout_of
from tests.sky.tables import AU, MU_SUN, elements, listed, mission_to, on_conic, reloaded, vectors

EARTH, MOON = 398600.4418, 4902.800066
LUNAR_ORBIT = (363296.123, 0.0549123, 5.14512, 125.0812, 318.1512, 0.0)
ROCK = (1.1 * AU, 0.2, 3.0, 40.0, 50.0, 60.0, 10000.0)


def to_the_moon(moon, **dynamics):
    return {
        "dynamics": {"model": "twobody", **dynamics},
        "spacecraft": {"mass": "500 kg", "thrust": "1 N", "isp": "2000 s"},
        "departure": {"state": ["300000 km", "0 km", "0 km", "0 km/s", "1.1 km/s", "0 km/s"], "epoch": "MJD2000 10000"},
        "arrival": {"body": moon},
        "transfer": {"tof": ["10 d", "20 d"], "nseg": 3},
    }


def gravity_of(udp):
    return layout_of(udp).mission.scales.shown.mu


@pytest.fixture
def moon(tmp_path):
    return listed(tmp_path, elements(10000, LUNAR_ORBIT, EARTH + MOON, "Moon (301)", "Earth (399)"))["Moon"]


def test_a_body_moves_by_the_keplerian_gm(moon):
    wanted = on_conic(10020, *LUNAR_ORBIT, 10000, EARTH + MOON)
    np.testing.assert_allclose(np.ravel(moon.eph(10020)) / 1e3, wanted, rtol=1e-10)


@pytest.mark.parametrize("dynamics", [{}, {"centre": "earth"}, {"mu": f"{EARTH} km^3/s^2"}])
def test_the_spacecraft_feels_the_centre_alone(moon, tmp_path, dynamics):
    udp = pz.define(to_the_moon(moon, **dynamics))
    saved = reloaded(udp, tmp_path)
    for problem in udp, pickle.loads(pickle.dumps(udp)), saved.udp:
        assert gravity_of(problem) == pytest.approx(EARTH, rel=1e-12)
    np.testing.assert_allclose(saved.udp.fitness(saved.x), udp.fitness(saved.x), atol=1e-9)
    assert moon.get_mu_central_body() == pytest.approx(EARTH * 1e9)
    assert not any("Keplerian" in caution for caution in saved.cautions)


def test_a_problem_that_gives_the_keplerian_gm_opens_with_a_remedy(moon):
    cautions = layout_of(pz.define(to_the_moon(moon, mu=f"{EARTH + MOON} km^3/s^2"))).mission.cautions
    remedy = re.search(r'Keplerian GM.* 1.23% too hard. Write mu = "(.*)"', " ".join(cautions))[1]
    assert gravity_of(pz.define(to_the_moon(moon, mu=remedy))) == pytest.approx(EARTH)


@pytest.mark.parametrize(
    ("centre", "keplerian", "physical", "wanted"),
    [
        ("Sun (10)", MU_SUN + 126686531.9, "", MU_SUN),
        ("Pluto (999)", 975.4, "", 869.326),
        ("Pluto Barycenter (9)", 690.0, "", 975.5),
        ("Eris (920136199)", 1100.0, "  GM (km^3/s^2)  = 9.5 +- 0.3", 1090.5),
    ],
)
def test_other_centres(tmp_path, centre, keplerian, physical, wanted):
    body = listed(tmp_path, elements(0, LUNAR_ORBIT, keplerian, "Other (901)", centre, physical)).at(0)
    assert body.get_mu_central_body() == pytest.approx(wanted * 1e9)


PHYSICAL_DATA = {
    "giant": (
        "  Equat. radius (1 bar) = 71492+-4 km       Polar radius (km)     = 66854+-10\n"
        "  Vol. Mean Radius (km) = 69911+-6          Hill's sphere rad. Rp = 740\n"
        "  GM 1-sigma (km^3/s^2) =  +- 1.2           GM (km^3/s^2)         = 126686531.9",
        (71492, 126686531.9),
    ),
    "old giant": (
        "  Volumetric mean radius= 58232+-6 km  Equat. radius (1 bar) = 60268+-4 km\n  GM (km^3/s^2) = 37,931,284.5",
        (60268, 37931284.5),
    ),
    "earth": (
        "  Vol. Mean Radius (km) = 6371.01+-0.02\n  Equ. radius, km = 6378.137\n  GM, km^3/s^2 = 398600.4",
        (6378.137, 398600.4),
    ),
    "second column": (
        "  Vol. mean radius (km) = 3389.92+-0.04\n  Volume (x10^10 km^3) = 16.3 Equatorial radius (km)=  3396.19",
        (3396.19, None),
    ),
    "unit last": ("  GM (km^3 s^-2) = 324858.6   Equatorial Radius, Re = 6051.893 km", (6051.893, 324858.6)),
    "the moon": ("  Vol. mean radius, km  = 1737.53+-0.03\n  Radius (gravity), km  = 1738.0", (1738, None)),
    "a moon": ("  Mean radius (km) = 1560.8   +- 0.3\n  GM   (km^3/s^2) = 3202.7121+- 0.0054", (1560.8, 3202.7121)),
    "triaxial": ("  Radius (km) = 13.1 x11.1 x9.3 Density (g cm^-3) = 1.9\n  GM 10^-3 (km^3/s^2) = 0.7", (13.1, 7e-4)),
    "triaxial, unsorted": ("  Radius (km) = 103(+-4)x180(+-4)x133", (180, None)),
    "target radii": ("  Mean radius (km) = 235.8\nTarget radii    : 240.4, 234.2, 232.9 km {a, b, c}", (240.4, None)),
    "dwarf": ("  GM (planet) km^3/s^2  = 869.326\n  Radius of Pluto, Rp   = 1195 km", (1195, 869.326)),
    "power of ten": ("  Radius (photosphere)  = 6.963(10^5) km\n  GM (10^11 km^3/s^2) = 1.327", (696300, 1.327e11)),
    "asteroid": ("   GM= 62.6284             RAD= 469.7              ROTPER= 9.07", (469.7, 62.6284)),
    "small asteroid": ("   GM= n.a.                RAD= .170", (0.17, None)),
    "other radii": ("  Radius (km) = 15    Hill's sphere radius = 234 km\n  Core radius (km) = ~1700", (15, None)),
    "spacecraft": ("  orbit radius = 42164 km\n  radius = 1.5 m", (None, None)),
}


@pytest.mark.parametrize("layout", PHYSICAL_DATA)
def test_the_radius_is_the_largest_in_every_layout(tmp_path, layout):
    physical, (radius, gm) = PHYSICAL_DATA[layout]
    body = listed(tmp_path, vectors([10000], [on_conic(10000, *ROCK)], physical=physical)).at(0)
    assert body.get_radius() == pytest.approx(radius * 1e3 if radius else -1)
    assert body.get_mu_self() == pytest.approx(gm * 1e9 if gm else -1)


@pytest.mark.parametrize("physical", [PHYSICAL_DATA["giant"][0], "GM= 126686531.9\n Vol. Mean Radius (km) = 69911"])
def test_a_flyby_stays_outside_the_equator(tmp_path, physical):
    text = vectors([10000], [on_conic(10000, *ROCK)], "Jupiter (599)", physical=physical)
    tables = mission_to("Mars", 10100, 10200) | {"encounter": [{"body": listed(tmp_path, text).at(0)}]}
    mission = layout_of(pz.define(tables)).mission
    assert mission.stops[1].flyby.least_radius * mission.scales.shown.length == pytest.approx(71492)


@pytest.mark.parametrize("site", ["GEOCENTRIC", "Mauna Kea"])
def test_an_observer_table_is_refused_for_having_no_vectors(tmp_path, site):
    text = f"Target body name: Mars (499)\nCenter body name: Earth (399)\nCenter-site name: {site}\n"
    text += " Date__(UT)__HR:MN     R.A._____(ICRF)_____DEC\n$$SOE\n 2030-Jan-01 00:00  21 10 01.5 -17 20 30\n$$EOE\n"
    with pytest.raises(pz.InputError, match=r"observer table, which has no vectors.*EPHEM_TYPE=VECTORS") as refusal:
        listed(tmp_path, text)
    assert "site" not in str(refusal.value).partition(": ")[2]


def test_geocentric_vectors_are_about_the_centre_and_a_sites_are_not(tmp_path):
    text = vectors([10000], [on_conic(10000, *LUNAR_ORBIT, 10000, EARTH)], centre="Earth (399)")
    assert listed(tmp_path, text.replace("BODY CENTER", "GEOCENTRIC")).centre == "earth"
    with pytest.raises(pz.InputError, match="from the site 'Mauna Kea'"):
        listed(tmp_path, text.replace("BODY CENTER", "Mauna Kea"))


@pytest.mark.parametrize(
    ("dates", "cause"), [([60000 - 2451544.5], "no likely Julian date"), ([10000, 10000], "same Julian date")]
)
def test_dates_that_cannot_be_right(tmp_path, dates, cause):
    with pytest.raises(pz.InputError, match=cause):
        listed(tmp_path, vectors(dates, [on_conic(10000 + row, *ROCK) for row in range(len(dates))]))


CLOSE_APPROACH = 10304.0


@pytest.fixture(scope="module")
def true_path():
    """An orbit about the Sun that gains 2 km/s within hours, as at a close approach. It is in km and km/s, by date."""

    def rates(date, state):
        push = 2.0 / 86400 * np.exp(-(((date - CLOSE_APPROACH) / 0.3) ** 2)) / (0.3 * np.sqrt(np.pi))
        pull = -MU_SUN * state[:3] / np.linalg.norm(state[:3]) ** 3
        return 86400 * np.concatenate([state[3:], pull + np.array([0, 0, push])])

    start = on_conic(10000, *ROCK)
    flown = solve_ivp(rates, (10000, 10600), start, "DOP853", dense_output=True, rtol=1e-11, atol=1e-9, max_step=1)
    return lambda dates: flown.sol(dates).T


def rock(folder, true_path, dates):
    return listed(folder, vectors(dates, true_path(dates))).at(0)


@pytest.mark.parametrize("first_row", [10000.0, 10010.0])
@pytest.mark.parametrize("window", [(10100, 10300), (10310, 10500), (10300, 10300)])
def test_coarse_rows_that_cannot_be_reached_do_no_harm(tmp_path, true_path, first_row, window):
    body = rock(tmp_path, true_path, np.arange(first_row, 10600, 10))
    udp = pz.define(mission_to(body, *window))
    assert not layout_of(udp).mission.cautions
    assert reloaded(udp, tmp_path).udp.nseg == 3
    dates = np.linspace(*window, 101)
    assert np.linalg.norm(body.eph(dates)[0] / 1e3 - true_path(dates)[:, :3], axis=1).max() < 10


@pytest.mark.parametrize("last_row", [10310, 10320, 10590])
@pytest.mark.parametrize("window", [(10100, 10301), (10305, 10305), (10020, 10310)])
def test_coarse_rows_that_can_be_reached_are_refused(tmp_path, true_path, last_row, window):
    body = rock(tmp_path, true_path, np.arange(10000.0, last_row + 1, 10))
    with pytest.raises(pz.InputError, match=r"arrival.body: .*too far apart from 2028-03-14.*shorter step.*narrow"):
        pz.define(mission_to(body, *window))
    with pytest.raises(pz.InputError, match="too far apart"):
        body.eph([10100, 10305])


def test_a_close_approach_in_the_midst_of_a_window_and_its_remedy(tmp_path, true_path):
    with pytest.raises(pz.InputError, match="Ask Horizons for a shorter step"):
        pz.define(mission_to(rock(tmp_path, true_path, np.arange(10000.0, 10600, 10)), 10010, 10550))
    assert pz.define(mission_to(rock(tmp_path, true_path, np.arange(10000.0, 10600, 0.5)), 10010, 10550)).nseg == 3


@pytest.mark.parametrize(
    ("arrivals", "is_sound"), [((10250, 10500), True), ((10250, 10505), False), ((10620, 10790), True)]
)
def test_departures_that_miss_the_arrival_window_cannot_be_reached(tmp_path, true_path, arrivals, is_sound):
    # The table ends at 10590, and a flight takes 200 to 300 days.
    body = rock(tmp_path, true_path, np.arange(10000.0, 10600, 10))
    tables = mission_to("Mars", 0, 0) | {
        "departure": {"body": body, "epoch": ["MJD2000 10000", "MJD2000 10700"]},
        "arrival": {"body": "Mars", "epoch": [f"MJD2000 {date}" for date in arrivals]},
        "transfer": {"tof": ["200 d", "300 d"], "nseg": 10},
    }
    if not is_sound:
        with pytest.raises(pz.InputError, match=r"departure\.body: .*too far apart"):
            pz.define(tables)
        return
    tables["departure"]["excess_speed"] = tables["arrival"]["excess_speed"] = "40 km/s"
    solution = pz.solve(pz.define(tables), starts=4)
    solution.save(tmp_path / "saved.json")
    saved = pz.Solution.load(tmp_path / "saved.json")
    assert saved.verify()
    assert saved.cautions == solution.cautions


def test_a_gap_between_two_dense_runs_of_rows_is_coarse(tmp_path, true_path):
    body = rock(tmp_path, true_path, np.r_[10200.0:10250.0:0.5, 10350.0:10400.0:0.5])
    np.testing.assert_allclose(body.eph(10249.2)[0] / 1e3, true_path(10249.2)[:3], rtol=1e-9)
    with pytest.raises(pz.InputError, match="too far apart"):
        body.eph(10300)


@pytest.fixture
def belt(tmp_path):
    return listed(tmp_path, vectors([10000], [on_conic(10000, *ROCK)]))


@pytest.mark.parametrize(
    "noon",
    [
        np.datetime64("2027-05-19T12:00"),
        np.array(["2027-05-19T12:00"], "datetime64[ns]"),
        np.timedelta64(240012, "h"),
        datetime.timedelta(days=10000, hours=12),
        [datetime.datetime(2027, 5, 19, 12)],
        ["2027-05-19T12:00"],
        np.ma.masked_array([10000.5], [False]),
    ],
    ids=repr,
)
def test_dates_keep_their_meaning(belt, noon):
    for states in belt.states(noon), belt.at(0).eph_v(noon), np.hstack(belt.at(0).eph(noon)):
        np.testing.assert_allclose(states.ravel() / 1e3, on_conic(10000.5, *ROCK), rtol=1e-10)


def test_quantities_are_converted_and_what_is_no_date_is_refused(belt):
    units = pint.get_application_registry()
    np.testing.assert_allclose(belt.states(240012 * units.hour), belt.states(10000.5), rtol=1e-12)
    for wrong, cause in [
        (10000 * units.km, "kilometer"),
        (np.ma.masked_array([[10000.0], [10001.0]], [[False], [True]]), "masked"),
        (np.datetime64("NaT", "D"), "missing"),
        (np.timedelta64(3, "M"), "no fixed length"),
        (2461545.0, "seems to be a Julian date"),
        (float("nan"), "finite"),
    ]:
        with pytest.raises(pz.InputError, match=cause):
            belt.states(wrong)


def test_a_table_whose_lines_a_spreadsheet_has_padded_reads_as_it_did(tmp_path):
    dates = np.arange(10000.0, 10010.0)
    text = vectors(dates, [on_conic(date, *ROCK) for date in dates])
    padded = listed(tmp_path, text.replace("\n", ",,,\n"))
    assert padded.states(10004.5) == pytest.approx(listed(tmp_path, text).states(10004.5))
