"""Every kind of end, against finite differences. The bodies are Keplerian, so the surrogate gradient is exact."""

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.transcription.program import FAILED
from tests.missions.cases import (
    ENGINE,
    LAUNCHERS,
    SOLAR,
    columns,
    date,
    days,
    gentle_point,
    layout_of,
    rows,
    tour,
    transfer,
)
from tests.support.derivatives import central_differences, dense_gradient, row_error

MODELS, GRIDS = ["twobody", "mee", "ss"], ["uniform", "softmax", "nodes"]
NSEG = [3, 2, 4]


def assert_exact(udp, x):
    assert udp.fitness(x)[0] != FAILED
    expected = central_differences(udp.fitness, x)
    assert row_error(dense_gradient(udp, x), expected) < 2e-6
    expected[tuple(udp.gradient_sparsity().T)] = 0.0
    assert np.abs(expected).max() < 1e-8


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("model", MODELS)
def test_windows_excess_speeds_flybys_stays_coasts_and_total_time(model, grid):
    udp = pz.define(tour(model), nseg=NSEG, time_encoding=grid)
    assert_exact(udp, gentle_point(udp))


@pytest.mark.parametrize("cut", [0, 1])
def test_forced_coasts_with_a_cut_at_an_end(cut):
    udp = pz.define(tour(), nseg=[1, 2, 1], cut=cut, inequalities_for_tc=False)
    assert_exact(udp, gentle_point(udp))


def test_least_time_counts_the_legs_and_the_stays():
    udp = pz.define(tour(transfer={"tof": days(700, 1200), "objective": "time"}), nseg=NSEG)
    x = gentle_point(udp)
    assert_exact(udp, x)
    spans = [leg.tof_column for leg in layout_of(udp).legs] + columns(udp, "stop 2 stay")
    assert udp.fitness(x)[0] == pytest.approx(x[spans].sum())


def test_legs_share_only_the_variables_at_their_ends():
    udp = pz.define(tour(), nseg=NSEG, time_encoding="softmax")
    pattern, legs = udp.gradient_sparsity(), layout_of(udp).legs
    own = [set(np.r_[leg.control_columns, leg.grid_columns]) for leg in legs]
    for number in range(3):
        used = set(pattern[np.isin(pattern[:, 0], rows(udp, f"leg {number + 1} ")), 1])
        assert [bool(used & variables) for variables in own] == [other == number for other in range(3)]
        stops = [stop for stop in range(4) if used & set(columns(udp, f"stop {stop} excess"))]
        assert set(stops) <= {number, number + 1}


def test_a_flyby_is_finite_at_zero_excess_speed():
    udp = pz.define(tour(), nseg=NSEG)
    x = gentle_point(udp)
    x[columns(udp, "stop 1 excess")] = 0.0
    assert_exact(udp, x)
    assert not udp.fitness(x)[rows(udp, "speeds of the fly-by") + rows(udp, "altitude of the fly-by")].any()


@pytest.mark.parametrize("model", MODELS)
def test_a_free_phase_on_a_keplerian_orbit(model):
    orbit = {"mee": ["1.2 AU", 0.05, 0.02, 0.01, 0.02, 1.0], "free_phase": True}
    tables = transfer(model) | {"arrival": orbit}
    udp = pz.define(tables, nseg=3)
    (phase,) = columns(udp, "stop 1 phase")
    for time in -6.6, 2.5, 30.0:
        x = gentle_point(udp)
        x[phase] = time
        assert_exact(udp, x)


def test_a_free_phase_on_a_halo_orbit():
    tables = {
        "dynamics": {"model": "cr3bp", "mu": 0.01215058560962404},
        "spacecraft": {"mass": 1.0, "thrust": 0.05, "exhaust_velocity": 11.5},
        "departure": {"state": [1.0809931218390707, 0, -0.20235953267405354, 0, -0.19895001215078018, 0]},
        "arrival": {"state": [1.1648780946517576, 0, -0.11145303634437023, 0, -0.20191923237095796, 0]},
        "transfer": {"tof": 0.6},
    }
    fixed, period = pz.define(tables, nseg=3), 3.3031221822879884
    tables["arrival"] |= {"period": period, "free_phase": True}
    udp, x = pz.define(tables, nseg=3), fixed.random_start(0)
    for phase in -2.5, 0.7:
        assert_exact(udp, np.r_[x, phase])
    for phase in 0.0, period:
        assert udp.fitness(np.r_[x, phase]) == pytest.approx(fixed.fitness(x), abs=1e-9)


@pytest.mark.parametrize("model", ["twobody", "mee"])
@pytest.mark.parametrize("power", ["20 kW", "7 kW", "4.5 kW", "2.7 kW"], ids=["capped", "cap", "falling", "cut-off"])
def test_solar_electric(model, power):
    craft = {"mass": "1000 kg", "duty_cycle": 0.9, "solar": SOLAR | {"power_at_1au": power}}
    udp = pz.define(transfer(model, spacecraft=craft), nseg=3)
    assert_exact(udp, gentle_point(udp))


@pytest.mark.parametrize("form", LAUNCHERS)
def test_launchers(form):
    craft = {"thrust": ENGINE["thrust"], "isp": ENGINE["isp"], "launcher": LAUNCHERS[form]}
    udp = pz.define(transfer(spacecraft=craft, departure={"excess_speed": "4 km/s"}), nseg=3)
    x, excess = gentle_point(udp), columns(udp, "stop 0 excess")
    # At rest, within the curve, and beyond it in a corner of the bounds.
    for share in 0.0, 0.4, 0.9:
        x[excess] = share * udp.get_bounds()[1][excess]
        assert_exact(udp, x)


@pytest.mark.parametrize("model", MODELS)
def test_batch_fitness_is_fitness_and_a_bad_point_spoils_only_itself(model):
    udp = pz.define(tour(model), nseg=NSEG)
    ends = list(layout_of(udp).columns.values())
    points = np.array([gentle_point(udp, seed) for seed in range(2 * len(ends))])
    points[range(0, len(points), 2), ends] = np.nan
    batch = udp.batch_fitness(points).reshape(len(points), -1)
    assert (batch[::2] == FAILED).all()
    assert (batch[1::2] != FAILED).all()
    assert row_error(batch, np.array([udp.fitness(x) for x in points])) < 1e-11
    assert not any(udp.gradient(x).any() for x in points[::2])


@pytest.mark.parametrize("time", [-1e4, 1e4, 1e300, np.inf])
def test_a_date_outside_the_ephemeris_fails_the_point(time):
    udp = pz.define(transfer(departure={"body": "Earth", "epoch": [date(0), date(9)]}), nseg=3)
    x = gentle_point(udp)
    x[columns(udp, "departure time")] = time
    assert (udp.fitness(x) == FAILED).all()
    assert not udp.gradient(x).any()
