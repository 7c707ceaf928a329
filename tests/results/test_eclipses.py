import csv
import tomllib

import erfa
import heyoka as hy
import numpy as np
import pytest
from matplotlib import pyplot
from oem import OrbitEphemerisMessage

import pygmo_zoh as pz
from pygmo_zoh.sky.sunlight import sun_from
from tests.support.derivatives import central_differences, dense_gradient, row_error
from tests.support.manual import code_blocks
from tests.support.spirals import spiral

THRUST, EXHAUST, RADIUS = 0.31158, 1800 * 9.80665, 6378.137


@pytest.fixture(scope="module")
def solution():
    return spiral(90, 12)


def example(**dynamics):
    tables = tomllib.loads(code_blocks("docs/orbits.rst", "toml")[0])
    return tables | {"dynamics": tables["dynamics"] | dynamics}


def true_sun(mjd2000):
    towards = -erfa.epv00(2451544.5, mjd2000)[0]["p"]
    return towards / np.linalg.norm(towards, axis=1, keepdims=True)


def depth(samples):
    """Inside the cylinder, in km."""
    sun = true_sun(samples.time)
    behind = (samples.position * sun).sum(axis=1) < 0
    return np.where(behind, RADIUS - np.linalg.norm(np.cross(samples.position, sun), axis=1), -RADIUS)


@pytest.mark.parametrize(("frame", "tilt"), [("J2000", 0.0), ("ECLIPJ2000", 23.43929)])
@pytest.mark.parametrize("epoch", [-9000.0, 0.0, 7777.0, 11_100.0, 25_000.0])
def test_the_sun_is_where_erfa_puts_it(frame, tilt, epoch):
    days, time = np.linspace(0, 1826, 60), hy.expression("days")
    sun = sun_from("earth", frame, epoch, 86400.0).direction(time, hy.expression)
    found = hy.cfunc(sun, [time], opt_level=0)(days[None]).T
    expected = true_sun(epoch + days) @ erfa.rx(np.radians(tilt), np.eye(3)).T
    assert np.linalg.norm(found - expected, axis=1).max() < np.radians(0.02)


def test_eclipses_are_where_the_true_sun_is_hidden(solution):
    edges = np.ravel(solution.eclipses)
    assert np.abs(depth(solution.sample(edges))).max() < 2.0
    samples = solution.sample(np.linspace(0, solution.tof, 5000))
    dark, inside = np.searchsorted(edges, samples.time) % 2 == 1, depth(samples)
    assert dark[inside > 2].all()
    assert not dark[inside < -2].any()
    assert 200 < dark.sum() < 600
    np.testing.assert_allclose(np.linalg.norm(samples.thrust, axis=1), THRUST * ~dark, atol=1e-9)
    np.testing.assert_allclose(samples.throttle, ~dark)


def test_the_figures_count_only_sunlight(solution):
    lit = solution.tof - np.diff(solution.eclipses).sum()
    assert solution.final_mass == pytest.approx(1200 - THRUST / EXHAUST * lit * 86400, abs=1e-8)
    assert solution.delta_v == pytest.approx(-EXHAUST / 1000 * np.log(solution.mass_ratio), rel=1e-9)
    assert np.ravel(solution.thrust_arcs)[1:-1].tolist() == np.ravel(solution.eclipses).tolist()
    assert f"{len(solution.eclipses)}, " in str(solution)
    assert solution.verify().scaled_miss < 1e-7


def test_exports(solution, tmp_path):
    solution.export(tmp_path / "run.csv")
    with (tmp_path / "run.csv").open() as file:
        rows = list(csv.DictReader(file))
    time, throttle, shadow, thrust = (
        np.array([float(row[name]) for row in rows]) for name in ("time [d]", "throttle", "shadow", "thrust_x [N]")
    )
    assert np.trapezoid(shadow, time) == pytest.approx(np.diff(solution.eclipses).sum())
    np.testing.assert_allclose(throttle, 1 - shadow)
    assert not thrust[shadow == 1].any()
    solution.export(tmp_path / "run.oem")
    assert len(OrbitEphemerisMessage.open(tmp_path / "run.oem").segments) == 90 + 2 * len(solution.eclipses)
    solution.save(tmp_path / "run.json")
    assert pz.Solution.load(tmp_path / "run.json").eclipses == solution.eclipses


def test_a_spiral_is_drawn_by_its_elements(solution):
    figure = solution.plot()
    panels = {ax.get_ylabel(): ax for outer in figure.axes for ax in (outer, *outer.child_axes)}
    assert {"distance [km]", "e", "i [deg]", "eclipse [min]"} <= panels.keys()
    assert len(panels["e"].collections[0].get_paths()) == len(solution.eclipses)
    np.testing.assert_allclose(panels["eclipse [min]"].lines[0].get_ydata(), 1440 * np.diff(solution.eclipses)[:, 0])
    assert "revolutions" in figure.get_suptitle()
    pyplot.close(figure)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["twobody", "mee"])
def test_the_manuals_example(model):
    udp = pz.define(example(model=model))
    solution, unshaded = (pz.solve(each, seed=0) for each in (udp, pz.define(example(model=model, shadow=False))))
    assert solution.verify().ok
    assert solution.tof > 1.3 * unshaded.tof
    assert solution.optimality.misalignment_deg < 1
    assert row_error(dense_gradient(udp, solution.x), central_differences(udp.fitness, solution.x)) < 1e-4


@pytest.mark.slow
def test_the_most_segments_are_saved_and_opened(tmp_path):
    solution = spiral(100_000, 120)
    solution.save(tmp_path / "run.json")
    assert pz.Solution.load(tmp_path / "run.json").final_mass == solution.final_mass > 1000


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (example(frame=None), "frame: is missing"),
        (example(centre=None, mu="398600 km^3/s^2", radius="6378 km"), "needs a centre"),
        (example(centre="sun"), "needs a centre"),
        (example() | {"departure": {"elements": example()["departure"]["elements"]}}, "epoch: is missing"),
        (example(model="ss") | {"spacecraft": {"lightness": 0.01}}, "takes its light from the centre"),
    ],
)
def test_what_a_shadow_needs(tables, message):
    with pytest.raises(pz.InputError, match=message):
        pz.define(tables)
