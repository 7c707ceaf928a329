"""What the command says that it understood, and its cautions about likely slips."""

import json
import re

import erfa
import numpy as np
import pytest
import spiceypy

import pygmo_zoh as pz
from pygmo_zoh.benchmark.identity import problem_digest
from pygmo_zoh.cli.main import main
from pygmo_zoh.cli.preamble import preamble
from pygmo_zoh.definition.udp import UDP, recipe_of
from pygmo_zoh.transcription.interface import program_of
from tests.support.tops import ROOT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds a kernel of the Earth and the Moon from 2029 to 2032, by ERFA's theories."""
    folder, days = tmp_path_factory.mktemp("slips"), np.arange(10900.0, 11800.0)
    handle, seconds = spiceypy.spkopn(str(folder / "de440.bsp"), "erfa", 0), days * 86400
    for body, centre, pv in (399, 10, erfa.epv00(2451545.0, days)[0]), (301, 399, erfa.moon98(2451545.0, days)):
        states = np.c_[pv["p"], pv["v"] / 86400] * erfa.DAU / 1e3
        spiceypy.spkw09(handle, body, centre, "J2000", seconds[0], seconds[-1], "erfa", 7, len(days), states, seconds)
    spiceypy.spkcls(handle)
    return folder


@pytest.fixture
def case(folder):
    def load(name, old="", new=""):
        text = (ROOT / f"tests/cases/inputs/{name}.toml").read_text()
        assert old in text
        (folder / f"{name}.toml").write_text(text.replace(old, new))
        return pz.load(folder / f"{name}.toml", nseg=4)

    return load


def cautions(udp):
    return program_of(udp).layout.mission.cautions


def reopened(udp, path):
    pz.Solution(udp, np.mean(udp.get_bounds(), axis=0)).save(path)
    return pz.Solution.load(path)


def test_a_bare_angle_is_still_in_radians_and_is_named(case):
    udp = case("bare-angle")
    (caution,) = cautions(udp)
    assert caution.startswith("arrival.body.elements: the node, 2.06087, has no unit")
    degrees, radians = (case("bare-angle", "2.06087", mend) for mend in re.findall('".+?"', caution))
    assert cautions(degrees) == cautions(radians) == cautions(case("bare-angle", "2.06087", "0")) == ()
    assert problem_digest(degrees) != problem_digest(udp) == problem_digest(radians)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('"2.06087 deg"', "2.06087", "arrival.body.elements: the node, 2.06087,"),
        (
            "[departure]",
            '[departure]\ndeclination = [-0.5, "28.5 deg"]',
            "departure.declination: the declination, -0.5,",
        ),
        ("[departure]", "[departure]\ndeclination = 1", "departure.declination: the declination, 1,"),
    ],
)
def test_a_bare_angle_under_a_key_of_its_own_is_named(case, old, new, named):
    assert not cautions(case("mean-anomaly"))
    (caution,) = cautions(case("mean-anomaly", old, new))
    assert caution.startswith(named)


def test_orbits_by_name_and_their_frames_are_described(case):
    assert re.search("an orbit about the centre, free in .*anomaly", preamble(case("classical-ends")))
    assert re.search("frame +J2000 .*, in ECLIPJ2000;", preamble(case("ecliptic-body-in-j2000")), re.DOTALL)
    assert "at periapsis on 20" in preamble(case("parabolic-comet"))


def test_the_command_says_what_it_understood_and_repeats_the_caution(capfd):
    path = ROOT / "tests/cases/inputs/bare-angle.toml"
    main(["solve", str(path), "--nseg", "6", "--starts", "1", "--no-refine", "--json"])
    out, err = capfd.readouterr()
    rows = {line[:19].strip(): line[19:] for line in err.splitlines()[1:7]}
    assert rows["centre"].startswith("sun, mu 1.327124")
    assert rows["frame"] == "ECLIPJ2000 (the ecliptic), assumed"
    assert re.fullmatch("Earth, .*jpl_lp.*; 2016-01-01T00:00:00 to 2016-12-31T00:00:00 TDB", rows["departure"])
    assert re.fullmatch("Bennu, .*elements of 2011-01-01T00:00:00 TDB; 2018-02-12T01:44:42 TDB", rows["arrival"])
    assert re.fullmatch(r"thrust \S+ N, specific impulse \S+ s", rows["engine"])
    assert rows["caution"] in json.loads(out)["cautions"]


def test_a_decimal_day_is_printed_as_its_time_of_day(case):
    udp = case("decimal-day")
    for text in preamble(udp), str(pz.solve(udp.replace(nseg=8), starts=4)):
        assert "2030-12-27T02:57:42 TDB" in text


@pytest.mark.parametrize("date", ["2030-12-27.1234", "2030-Dec-27", "27 Dec 2030 12:00", "2030-12-27T12:00:00 UTC"])
def test_a_pasted_date_is_told_to_take_quotes(case, date):
    with pytest.raises(pz.InputError, match="Put the date in quotes"):
        case("decimal-day", '"2030-12-27.1234"', date)
    assert "2030-12-27T" in preamble(case("decimal-day", "2030-12-27.1234", date))


def test_a_jd_labelled_mjd_is_refused_and_gmats_mjd_is_cautioned(case):
    with pytest.raises(pz.InputError, match=r'arrival.body.epoch: .* a JD labelled MJD.* 8581.*"JD 2455562.5"'):
        case("jd-as-mjd")
    (caution,) = cautions(case("jd-as-mjd", "MJD 2455562.5", "MJD 25562.5"))
    assert re.match(r'arrival.body.epoch: .* 1928-.*GMAT.*2011-01-01.*"JD 2455562.5"', caution)
    assert not cautions(case("jd-as-mjd", "MJD 2455562.5", "JD 2455562.5"))


def test_a_solution_saved_with_a_date_that_is_now_refused_keeps_it(case, tmp_path):
    name, document, options = recipe_of(case("jd-as-mjd", "MJD 2455562.5", "JD 2455562.5"))
    document.arrival.body.epoch = 2455562.5 - 51544
    opened = reopened(UDP(name, document, options), tmp_path / "run.json")
    assert recipe_of(opened.udp)[1].arrival.body.epoch == 2404018.5


def test_the_ecliptic_about_the_earth_is_shown_and_cautioned(case):
    udp = case("geo-in-the-ecliptic")
    caution, of_the_moon = cautions(udp)
    assert "ECLIPJ2000 (the ecliptic), assumed" in preamble(udp)
    assert "from de440.bsp" in preamble(udp)
    mends = re.findall('frame = ".+?"', caution)
    assert len(mends) == 2
    for mend in mends:
        assert list(cautions(case("geo-in-the-ecliptic", "[dynamics]", f"[dynamics]\n{mend}"))) == [of_the_moon]


@pytest.mark.parametrize("frame", ["ECLIPJ2000", "J2000"])
def test_a_moon_about_the_sun_is_cautioned_and_its_planet_is_not(case, frame):
    (caution,) = cautions(case("moon-about-the-sun", "[dynamics]", f'[dynamics]\nframe = "{frame}"'))
    assert re.search(r'Moon is inside .* Earth \(925,000 km\).*centre = "earth".*cr3bp', caution)
    assert not cautions(case("moon-about-the-sun", '"Moon"', '"Earth"'))


@pytest.mark.parametrize("name", ["bare-angle", "geo-in-the-ecliptic", "moon-about-the-sun"])
def test_a_saved_solution_keeps_its_caution_once(case, name, tmp_path):
    udp = case(name)
    kept = reopened(udp, tmp_path / "run.json").cautions
    assert {kept.count(caution) for caution in cautions(udp)} == {1}


def test_the_catalogue_gets_a_few_lines_and_no_caution():
    for name in pz.catalogue():
        udp = pz.load(name, nseg=2)
        assert not cautions(udp), name
        assert len(preamble(udp).splitlines()) <= 4 + len(recipe_of(udp)[1].stops)
