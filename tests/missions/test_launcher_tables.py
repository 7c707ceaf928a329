"""A launcher gives nothing beyond its table."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.missions.cases import ENGINE, columns, gentle_point, layout_of, pk, rows, transfer

HERE = Path(__file__).parent
# The names of each launcher's speeds in pykep's own module.
SUFFIXES = {
    "atlas501": "A5",
    "atlas551": "A551",
    "soyuzf": "SF",
    "ariane5": "Ariane5",
    "ariane64": "A64",
    "falcon9": "F9",
}


def launched(speeds, **launcher):
    craft = {"thrust": ENGINE["thrust"], "isp": ENGINE["isp"], "launcher": launcher}
    bounds = [f"{speed} km/s" for speed in speeds]
    return pz.define(transfer(spacecraft=craft, departure={"excess_speed": bounds}), nseg=2)


def leaving_at(udp, speed):
    """The mass, and whether the speed is allowed."""
    x = gentle_point(udp)
    x[columns(udp, "stop 0 excess")] = np.array([0.6, 0.0, -0.8]) * speed / layout_of(udp).mission.scales.shown.speed
    return pz.Solution(udp, x).mass[0], udp.fitness(x)[rows(udp, "excess speed")].max() < 1e-12


def cautions(udp):
    return layout_of(udp).mission.cautions


@pytest.mark.parametrize("name", SUFFIXES)
def test_the_speed_stops_at_the_last_mass_of_pykeps_table(name):
    speeds = np.array(getattr(sys.modules[type(pk.trajopt.launchers).__module__], f"_vinfs_{SUFFIXES[name]}"))
    masses = np.ravel(getattr(pk.trajopt.launchers, name)(speeds, *[0.0] * (name not in ("atlas551", "falcon9"))))
    last, udp = speeds[masses > 1][-1], launched((0, 12), name=name)
    assert leaving_at(udp, last) == (pytest.approx(masses[masses > 1][-1]), True)
    assert leaving_at(udp, 0.0) == (pytest.approx(masses[0]), True)
    assert not leaving_at(udp, last + 1e-3)[1]
    *of_the_table, caution = cautions(udp)
    assert f"stops at {last:.4g} km/s" in caution
    assert list(cautions(launched((0, last), name=name))) == of_the_table
    assert ["lifts to GTO" in each for each in of_the_table] == [True] * (name == "falcon9")


def test_a_range_wholly_beyond_the_table_shrinks_to_its_end():
    udp = launched((6, 8), name="soyuzf")
    assert leaving_at(udp, 5.0) == (pytest.approx(1435.2), True)
    assert not leaving_at(udp, 6.0)[1] and cautions(udp)


def test_a_table_of_ones_own_goes_further():
    udp = launched((0, 12), c3_km2_s2=[0, 25, 144], mass_kg=[2270, 1435, 1000])
    assert leaving_at(udp, 12.0) == (pytest.approx(1000), True)
    assert not cautions(udp)


@pytest.mark.parametrize(("name", "beyond"), [("ariane5", 70), ("soyuzf", -60), ("ariane64", 25), ("atlas501", 29.5)])
def test_a_declination_beyond_the_data(name, beyond):
    (caution,) = cautions(launched((1, 2), name=name, declination=f"{beyond} deg"))
    for end in re.search(r"declinations from (\S+) to (\S+) deg", caution).groups():
        udp = launched((0.5, 1), name=name, declination=f"{end} deg")
        assert not cautions(udp) and leaving_at(udp, 1.0)[0] > 1000


def test_a_declination_at_which_nothing_is_lifted():
    with pytest.raises(pz.InputError, match=r'declination: ariane5 lifts nothing at 12 deg.*"0 deg"'):
        launched((0, 3), name="ariane5", declination="12 deg")
    assert leaving_at(launched((0, 3), name="ariane5", declination="0 deg"), 3.0)[0] == pytest.approx(4744)


@pytest.mark.parametrize(
    "launcher",
    [
        {"c3_km2_s2": [2, 10], "mass_kg": [900, 800]},
        {"polynomial_kg": [900, -400]},
        {"name": "ariane5", "declination": "20 deg"},
    ],
    ids=str,
)
def test_the_advised_speeds_can_be_copied(launcher):
    with pytest.raises(pz.InputError) as refusal:
        launched((0.5, 4), **launcher)
    speeds = re.search(r"from (\S+) to (\S+) km/s", str(refusal.value)).groups()
    assert leaving_at(launched(speeds, **launcher), float(speeds[1]))[0] >= 1


def test_soyuz_is_not_sent_to_jupiter_at_a_free_speed():
    udp = pz.load(HERE.parent / "cases/verdicts/launcher-beyond-table.toml", nseg=4)
    mission = layout_of(udp).mission
    assert mission.stops[0].excess_speed[1] * mission.scales.shown.speed == pytest.approx(5)
    assert "stops at 5 km/s" in mission.cautions[0]


@pytest.mark.parametrize(
    ("name", "feasible", "masses", "speed"),
    [
        ("within", True, (2209.775701001625, 1927.2928993875205), 1.94064490),
        ("beyond", False, (1435.2,) * 2, 8.99983526),
    ],
)
def test_solutions_of_the_first_release_keep_their_meaning(name, feasible, masses, speed):
    """Both allow 12 km/s. The figures are those that the release gave."""
    solution = pz.Solution.load(HERE / f"released/soyuz-{name}-table.json")
    assert solution.feasible == feasible
    assert solution.mass[-1] == pytest.approx(masses[1], rel=1e-11)
    scaled = np.linalg.norm(solution.x[columns(solution.udp, "stop 0 excess")])
    assert scaled * layout_of(solution.udp).mission.scales.shown.speed == pytest.approx(speed)
    assert not feasible or solution.mass[0] == pytest.approx(masses[0], rel=1e-11)
