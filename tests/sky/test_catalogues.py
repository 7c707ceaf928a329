import gzip
import json
import pickle
import tomllib

import numpy as np
import pytest
import spiceypy

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from pygmo_zoh.cli.preamble import preamble
from pygmo_zoh.sky.catalogues.date_columns import calendar_dates
from pygmo_zoh.sky.catalogues.names import unpacked
from tests.missions.cases import pk

AU, MU, EPOCH = 149597870.7, 132712440018.0, 7455.0
A, E, ANGLES = 2.5, 0.2, (10.5, 80.25, 73.75, 162.5)
PERIHELION = EPOCH - np.radians(ANGLES[3]) * np.sqrt((A * AU) ** 3 / MU) / 86400
MPC = "00433    3.4   0.15 K205U 162.50000   73.75000   80.25000   10.50000  0.2000000  0.21406009   2.5000000".ljust(
    166
)
SBDB = {"a": A, "e": E, "i": 10.5, "om": 80.25, "w": 73.75, "ma": 162.5}
FILES = {
    "mpcorb": f"A preamble\n{'-' * 80}\n{MPC}(433) Eros\n\n",
    "csv": '"full_name","epoch","e","a","i","om","w","ma"\n"  433 Eros",2458999.5,.2,2.5,10.5,80.25,73.75,162.5',
    "no epoch": f"full_name,Q,q,e,i,node,peri,M,tp\n433 Eros,3,2,.2,10.5,80.25,73.75,1,{PERIHELION + 2451544.5}",
    "semicolons": "full_name;epoch_mjd;e;a;i;om;w;ma\n433 Eros;58999;0,2;2,5;10,5;80,25;73,75;162,5",
    "gtoc4": "# Name  Epoch (MJD) a (AU) e i (deg) LAN (deg) arg. periap. (deg) mean anomaly (deg)\n"
    "'433' 58999 2.5 0.2 10.5 80.25 73.75 162.5",
    "gtoc5": "Epoch\ta\te\ti\tw\tNode\tM\tName\n(MJD)\t(AU)\t\t(deg)\t(deg)\t(deg)\t(deg)\t\n---\t---\n"
    "58999\t2.5\t0.2\t10.5\t73.75\t80.25\t162.5\t433 Eros",
    "query": json.dumps({"fields": ["pdes", "epoch", *SBDB], "data": [["433", "2458999.5", *SBDB.values()]]}),
    "object": json.dumps(
        {
            "object": {"fullname": "433 Eros"},
            "orbit": {"epoch": "2458999.5", "elements": [{"name": k, "value": str(v)} for k, v in SBDB.items()]},
        }
    ),
}


def by_spice(mjd2000):
    """In km and km/s."""
    return spiceypy.conics(np.array([A * (1 - E) * AU, E, *np.radians(ANGLES), EPOCH * 86400, MU]), mjd2000 * 86400)


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        return pz.bodies(tmp_path / "file")

    return written


def horizons(frame="ICRF", units="KM-S", centre="Sun (10)", comma=False, scale="TDB"):
    text = f"Target body name: 433 Eros (A898 PA) {{source: x}}\nCenter body name: {centre}\nOutput units : {units}\n"
    text += f"Output type : GEOMETRIC cartesian states\nReference frame : {frame}\n"
    text += f"JD{scale}, Calendar Date, X, Y, Z, VX, VY, VZ,\n$$SOE\n" if comma else f"JD{scale}\n X Y Z\n$$SOE\n"
    for date in 8000, 8100, 8200:
        state = spiceypy.sxform("ECLIPJ2000", "J2000" if frame == "ICRF" else "ECLIPJ2000", 0) @ by_spice(date)
        state = state * np.repeat([1 / AU, 86400 / AU], 3) if units == "AU-D" else state
        if comma:
            text += f"{date + 2451544.5}, A.D. date, {', '.join(map(str, state))},\n"
        else:
            text += "{} = A.D. date\n X ={} Y ={} Z ={}\n VX={} VY={} VZ={}\n".format(date + 2451544.5, *state)
    return text + "$$EOE\n"


@pytest.mark.parametrize("kind", FILES)
def test_every_format_however_it_is_saved(read, kind):
    text = FILES[kind]
    for saved in text, "\ufeff" + text, text.replace("\n", "\r\n").encode("utf-16"), gzip.compress(text.encode()):
        listed = read(saved)
        np.testing.assert_allclose(listed.states(8130) / 1e3, [by_spice(8130)], rtol=1e-9)
    planet = pk.planet(pickle.loads(small := pickle.dumps(listed[433])))
    np.testing.assert_allclose(np.ravel(planet.eph(8130.0)) / 1e3, by_spice(8130), rtol=1e-9)
    assert len(small) < 1000


@pytest.mark.parametrize("frame", ["ICRF", "Ecliptic of J2000.0"])
@pytest.mark.parametrize(("units", "comma"), [("KM-S", False), ("AU-D", True)])
def test_horizons_vectors(read, frame, units, comma):
    eros = read(horizons(frame, units, comma=comma))["eros"]
    np.testing.assert_allclose(np.ravel(eros.eph(8130)) / 1e3, by_spice(8130), rtol=1e-11)
    with pytest.raises(pz.InputError, match="covers MJD2000 8000 to 8200"):
        eros.eph(8300)


def test_horizons_elements(read):
    text = horizons("Ecliptic of J2000.0").split("$$SOE")[0].replace("cartesian states", "osculating elements")
    text += f"Keplerian GM : {MU} km^3/s^2\n$$SOE\n{PERIHELION + 2451544.5} = A.D. date\n"
    text += f" EC= 0.2 QR= {2 * AU} IN= 10.5\n OM= 80.25 W = 73.75 Tp= 1\n N = 1 MA= 0 TA= 0\n$$EOE"
    np.testing.assert_allclose(read(text).states(8130) / 1e3, [by_spice(8130)], rtol=1e-9)


def test_a_parabolic_comet_and_its_names(read):
    row = "    CJ95O010  2020 05 30.0000  0.900000  1.000000  130.0000  283.0000   88.0000".ljust(102)
    comets = read(f"{row}C/1995 O1 (Hale-Bopp)\n{row}1P/Halley")
    assert [comets.index(key) for key in ("hale-bopp", "CJ95O010", "c/1995 o1", "1p", "0001P")] == [0, 0, 0, 1, 1]
    wanted = spiceypy.conics(np.array([0.9 * AU, 1, *np.radians([88, 283, 130]), 0, EPOCH * 86400, MU]), 8000 * 86400)
    np.testing.assert_allclose(comets.states(8000)[0] / 1e3, wanted, rtol=1e-11)


def test_keys(read):
    names = ["(433) Eros", "2007 TA418", "(2007) McCuskey", "(100345) Twin", "(360345) Twin", "6344 P-L"]
    belt = read("\n".join(MPC + name for name in names))
    keys = ["EROS", "00433", "2007ta418", "K07Tf8A", 2007, "A0345", "a0345", "pls6344"]
    assert [belt.index(key) for key in keys] == [0, 0, 1, 1, 2, 3, 4, 5]
    assert list(belt) == names
    assert 6344 not in belt
    with pytest.raises(pz.InputError, match=r"'\(100345\) Twin', '\(360345\) Twin'"):
        belt["twin"]
    with pytest.raises(KeyError, match="Did you mean 'Eros'"):
        belt["Erros"]
    assert (unpacked("~AZaz"), unpacked("_OA004S")) == ("3140113", "2024 AB631")


def test_both_calendars():
    dates = calendar_dates(*np.array([[2000, 1, 1], [1582, 10, 4], [1582, 10, 15], [-4712, 1, 1.5], [1900, 2, 29]]).T)
    np.testing.assert_array_equal(dates + 2451544.5, [2451544.5, 2299159.5, 2299160.5, 0, np.nan])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILES["csv"].replace('"om"', '"H"'), "no column for om"),
        (FILES["csv"].replace("2458999.5", "58999"), r"head the column epoch\(mjd\)"),
        (FILES["csv"].replace("80.25", "8o"), "line 2: om is '8o'"),
        (FILES["csv"].replace(",.2,", ",1.2,"), "line 2: these are no orbit"),
        (FILES["gtoc4"].replace(" (AU)", ""), r"Head it a\(au\)"),
        (FILES["gtoc4"].replace("(AU)", "(km)"), "inside the Sun"),
        (FILES["gtoc4"] + " 1.5", "line 2: there is not one value"),
        (FILES["mpcorb"] + MPC[:99], "line 5: a is not in columns"),
        (horizons("FK4/B1950"), "frame 'FK4/B1950'"),
        (horizons().replace("GEOMETRIC", "LT CORRECTED"), "geometric"),
        (horizons().replace("$$EOE", ""), "no whole table"),
        (horizons(centre="Earth (399)"), "too far apart"),
        ("", "is empty"),
        ("1 58999 2.5 0.2 10.5 80.25 73.75 162.5", "no header"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals(read, text, cause):
    with pytest.raises(pz.InputError, match=cause):
        read(text)


PROBLEM = """
dynamics = {model = "twobody"}
spacecraft = {mass = "1000 kg", thrust = "1 N", isp = "3000 s"}
departure = {body = "Earth", epoch = "MJD2000 8000"}
arrival = {body = {file = "file", name = 433}}
transfer = {tof = "200 d", nseg = 3}
"""


def test_a_problem_files_body_is_kept_and_then_not_needed(read, tmp_path, capsys):
    read(FILES["mpcorb"])
    (problem := tmp_path / "eros.toml").write_text(PROBLEM)
    assert main(["solve", str(problem), "--out", str(tmp_path / "file")]) != 0
    assert "a file of the problem's bodies" in capsys.readouterr().err
    udp = pz.load(problem)
    assert "from file, read as the MPC" in preamble(udp)
    x = udp.random_start(0)
    pz.Solution(udp, x).save(tmp_path / "saved.json")
    (tmp_path / "file").unlink()
    for again in pickle.loads(pickle.dumps(udp)), pz.Solution.load(tmp_path / "saved.json").udp:
        np.testing.assert_allclose(again.fitness(x), udp.fitness(x), atol=1e-9)


def test_a_table_about_another_centre_is_not_flown_about_the_sun(read, tmp_path):
    assert read(horizons(centre="Solar System Barycenter (0)")).centre == "solar system barycenter"
    (tmp_path / "eros.toml").write_text(PROBLEM)
    with pytest.raises(pz.InputError, match="about solar system barycenter"):
        pz.load(tmp_path / "eros.toml")


def test_a_body_in_python_is_the_same_as_by_its_file(read, tmp_path):
    eros = read(FILES["gtoc5"])["Eros"]
    (tmp_path / "eros.toml").write_text(PROBLEM)
    by_file, direct = pz.load(tmp_path / "eros.toml"), pz.define(tomllib.loads(PROBLEM) | {"arrival": {"body": eros}})
    x = direct.random_start(0)
    np.testing.assert_array_equal(by_file.fitness(x), direct.fitness(x))


def test_a_table_in_universal_time_is_moved_by_the_leap_seconds(read):
    state = read(horizons(scale="UT")).states(8100 + 69.184 / 86400)[0] / 1e3
    np.testing.assert_allclose(state[:3], by_spice(8100)[:3], atol=0.1, rtol=0)
