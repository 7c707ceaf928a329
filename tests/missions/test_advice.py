"""A body that cannot be met is refused with a mend, and the mend works."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.cli.main import main
from tests.missions.cases import AU, ENGINE, body, date, days, keplerian, pk, transfer
from tests.missions.planets import write_kernel
from tests.missions.test_bad_input import refusal
from tests.missions.test_bodies import arrival, miss_from, to

EARTH = {"model": "twobody", "centre": "earth", "mu": "398600.4418 km^3/s^2"}
MARS = {"model": "twobody", "centre": "mars", "mu": "42828 km^3/s^2"}
ORBIT = {"mee": ["42000 km", 0, 0, 0, 0, 0]}
# As in a DE kernel: each body's number, its centre's, and the radius in km and speed in km/s of a circle about that.
DE = [(10, 0, 5e5, 0.01), (3, 0, AU, 30), (4, 0, 1.5 * AU, 24), (399, 3, 4670, 0.012), (301, 3, 379_700, 1.01)]


def write_circles(path, circles):
    import spiceypy

    seconds, handle = np.arange(10_900.0, 12_000.0, 2.0) * 86400, spiceypy.spkopn(str(path), "test", 0)
    for code, centre, radius, speed in circles:
        sin, cos = np.sin(seconds * speed / radius), np.cos(seconds * speed / radius)
        states = np.column_stack([radius * cos, radius * sin, 0 * sin, -speed * sin, speed * cos, 0 * sin])
        spiceypy.spkw13(handle, code, centre, "ECLIPJ2000", *seconds[[0, -1]], "test", 7, len(sin), states, seconds)
    spiceypy.spkcls(handle)
    return str(path)


@pytest.fixture
def de(tmp_path, spice):
    return write_circles(tmp_path / "de440.bsp", DE)


def about(dynamics, stop="arrival", **place):
    ends = {"departure": ORBIT | {"epoch": date(0)}, "arrival": ORBIT}
    ends[stop] = {"departure": place | {"epoch": date(0)}, "arrival": place, "encounter": [place | {"stay": "1 d"}]}[
        stop
    ]
    return {"dynamics": dynamics, "spacecraft": ENGINE, "transfer": {"tof": days(50, 100)}, **ends}


def with_arrival(target):
    return transfer(arrival={"body": target})


def test_the_command_names_the_body_that_is_the_centre(de, tmp_path, capfd):
    path = shutil.copy(Path(__file__).parents[1] / "cases/verdicts/body-is-centre.toml", tmp_path)
    assert main(["solve", str(path)]) == 2
    assert "departure.body: 'Earth' is at or inside the central body, earth" in capfd.readouterr().err
    Path(path).write_text(re.sub(r'body = .*"Earth".*', f"mee = {ORBIT['mee']}", Path(path).read_text()))
    assert pz.load(path, nseg=2).nseg == 2


class Resting:
    def eph(self, mjd2000):
        return [[0.0] * 3] * 2


@pytest.mark.parametrize("model", ["twobody", "mee"])
@pytest.mark.parametrize("stop", ["departure", "encounter", "arrival"])
def test_any_body_at_the_centre_at_any_stop(de, stop, model):
    named = [{"name": name, "kernel": de} for name in ("Earth", 399, "Earth barycenter")]
    table = {"table": [[when] + [0] * 6 for when in (10_000, 12_000)]}
    for target in *named, table, Resting(), "Earth":
        message = refusal(about(EARTH | {"model": model}, stop, body=target))
        assert re.match(rf"{stop}\S*body: .* is at or inside the central body, earth", message)
    assert pz.define(about(EARTH | {"model": model}, stop, body={"name": "Moon", "kernel": de}), nseg=2).nseg >= 2


@pytest.mark.parametrize("name", ["Bennu", "Vesta", "Urania", "Eros", "Moon", "Ceres"])
def test_a_small_body_is_no_slip_for_a_planet(name):
    assert "Did you mean" not in refusal(with_arrival(name))


@pytest.mark.parametrize(("slip", "meant"), [("Vensu", "venus"), ("Erath", "earth"), ("Jupitor", "jupiter")])
def test_a_slip_is(slip, meant):
    assert f"Did you mean '{meant}'?" in refusal(with_arrival(slip))


def test_every_way_to_supply_a_small_body(tmp_path, spice):
    near, forms = body("Near"), re.findall(r"body = \{.*?\}", refusal(with_arrival("Eros")))
    assert len(forms) == 3
    for form in forms:
        text = re.sub(r"\[.*\]", str(near["elements"]), form).replace("DATE", repr(near["epoch"]))
        if "FILE.bsp" in text:
            text = text.replace("FILE.bsp", write_kernel(tmp_path / "eros.bsp", keplerian("Near")))
        if '"FILE"' in text:
            a, *rest = keplerian("Near").elements(11_000.0, pk.el_type.KEP_M)
            header = "name epoch(mjd2000) a(m) e i(rad) node(rad) argp(rad) M(rad)"
            (tmp_path / "list.txt").write_text(f"{header}\n433 Eros 11000 {a} {' '.join(map(str, rest))}")
            text = text.replace("FILE", str(tmp_path / "list.txt"))
        assert miss_from(keplerian("Near"), to(tomllib.loads(text)["body"])) < 1e-9


def advised(tables):
    return tomllib.loads(re.search(r'Write (.*?["}])(\.$|, and)', refusal(tables))[1])


@pytest.mark.parametrize("name", ["Mars", 499])
def test_a_planet_whose_barycentre_alone_is_in_the_kernel(de, name):
    mars = {"name": name, "kernel": de}
    position = arrival(to(mars | advised(with_arrival(mars))))[1][:3]
    assert np.linalg.norm(position) == pytest.approx(1.5 * AU, rel=3e-3)


def test_a_centre_whose_barycentre_alone_is_in_the_kernels(de, tmp_path):
    probe = {"name": -5, "kernel": [de, write_circles(tmp_path / "probe.bsp", [(-5, 4, 1e5, 0.65)])]}
    mended = MARS | advised(about(MARS, body=probe))["dynamics"]
    assert np.linalg.norm(arrival(pz.define(about(mended, body=probe), nseg=2))[1][:3]) == pytest.approx(1e5, rel=1e-4)


def test_a_body_that_the_kernel_knows_by_another_number(de, tmp_path):
    kernel = write_circles(tmp_path / "bennu.bsp", [(20101955, 10, AU, 30)])
    held = re.search(r'hold no .Bennu., but "(\d+)"', refusal(with_arrival({"name": "Bennu", "kernel": kernel})))[1]
    assert np.linalg.norm(arrival(to({"name": held, "kernel": kernel}))[1][:3]) == pytest.approx(AU)


def test_a_kernel_that_does_not_reach_the_centre(de, tmp_path):
    kernel = write_circles(tmp_path / "eros.bsp", [(2000433, 0, AU, 30)])
    assert "Add to kernel one that links it to sun" in refusal(with_arrival({"name": "Eros", "kernel": kernel}))
    assert to({"name": "Eros", "kernel": [kernel, de]}).nseg == 2


def test_a_kernel_that_ends_too_soon_says_when(tmp_path, spice):
    eros = {"name": "Eros", "kernel": write_kernel(tmp_path / "short.bsp", keplerian("Near"), 300)}
    assert "from MJD2000 10980 to 11300). Narrow" in refusal(with_arrival(eros))
    assert to(eros, transfer={"tof": days(200, 240)}).nseg == 2


@pytest.mark.parametrize("year", [1790, 2060])
@pytest.mark.parametrize("mars", ["Mars", pk.planet(pk.udpla.jpl_lp("mars"))], ids=["named", "pykep's"])
def test_a_window_outside_the_years_of_jpl_lp(mars, year):
    tables = transfer(departure={"body": "Earth", "epoch": f"{year}-01-01"}, arrival={"body": mars})
    for stop in "departure", "arrival":
        tables[stop] |= advised(tables)
    assert [tables[stop]["body"]["name"] for stop in ("departure", "arrival")] == ["Earth", "Mars"]
    assert 1.38 < np.linalg.norm(arrival(pz.define(tables, nseg=2))[1][:3]) / AU < 1.67
