"""Solar electric engines and launchers give what their tables say."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from scipy.integrate import solve_ivp

import pygmo_zoh as pz
from tests.missions.cases import (
    AU,
    DAY,
    ENGINE,
    LAUNCHERS,
    MU_SUN,
    SOLAR,
    columns,
    gentle_point,
    layout_of,
    pk,
    transfer,
)

G0 = 9.80665


def burning(craft, throttle, model="twobody"):
    udp = pz.define(transfer(model, spacecraft=craft, departure={"coast": "20 d"}), nseg=1, cut=1)
    x = gentle_point(udp)
    layout_of(udp).legs[0].controls(x)[:] = throttle, 0.0, 0.6, 0.8
    return pz.Solution(udp, x)


def power_at(position, at_1au):
    """In kW, with sharp corners."""
    spare = np.minimum(at_1au * AU**2 / np.sum(np.square(position), axis=-1) - 0.5, 6.0)
    return spare * (spare > 2.0)


@pytest.mark.parametrize("model", ["twobody", "mee"])
@pytest.mark.parametrize("at_1au", [20.0, 5.0, 1.5], ids=["capped", "falling", "cut off"])
@pytest.mark.parametrize("polynomials", [True, False])
def test_the_throttle_is_a_share_of_the_thrust_available(polynomials, at_1au, model):
    solar = SOLAR | {"power_at_1au": f"{at_1au} kW", "smoothing": 1e-3}
    if polynomials:
        craft, curve = {"mass": "1000 kg", "solar": solar}, SOLAR["thrust_mN"]
    else:
        craft, curve = ENGINE | {"solar": solar | {"thrust_mN": None, "flow_mg_s": None}}, [0.0, 400 / 6]
    samples = burning(craft | {"duty_cycle": 0.9}, 0.2, model).sample(np.linspace(1, 190, 30))
    power, on = power_at(samples.position, at_1au), samples.time > 20
    assert samples.throttle == pytest.approx(0.2 * on)
    expected = 0.2 * 0.9 * 1e-3 * polyval(power, curve) * (power > 0) * on
    assert np.linalg.norm(samples.thrust, axis=1) == pytest.approx(expected, abs=2e-6)


def test_a_solar_electric_flight_agrees_with_scipy():
    craft = {"mass": "1000 kg", "duty_cycle": 0.9, "solar": SOLAR | {"power_at_1au": "6.2 kW", "smoothing": 1e-4}}
    ours = burning(craft, 0.7).sample([20.0, 190.0])

    def rates(_, y):
        power = power_at(y[:3], 6.2)
        thrust, flow = (0.7 * 0.9 * 1e-6 * polyval(power, SOLAR[key]) for key in ("thrust_mN", "flow_mg_s"))
        gravity = -MU_SUN * y[:3] / np.linalg.norm(y[:3]) ** 3
        return [*y[3:6], *(gravity + thrust / y[6] * np.array([0.0, 0.6, 0.8])), -flow]

    first, last = np.column_stack([ours.state, ours.mass])
    flown = solve_ivp(rates, (0, 170 * DAY), first, "DOP853", rtol=1e-11, atol=1e-11).y
    assert power_at(flown[:3].T, 6.2).max() == 6.0 > power_at(flown[:3].T, 6.2).min()
    assert last == pytest.approx(flown[:, -1], rel=1e-6)


def test_a_duty_cycle_derates_thrust_and_flow_alike():
    samples = burning(ENGINE | {"duty_cycle": 0.75}, 1.0).sample([120.0])
    assert np.linalg.norm(samples.thrust) == pytest.approx(0.3)
    assert samples.mass[0] == pytest.approx(1000 - 0.3 / (3000 * G0) * 100 * DAY)


def launch_masses(launcher, speeds):
    craft = {"thrust": ENGINE["thrust"], "isp": ENGINE["isp"], "launcher": launcher}
    bounds = [f"{min(speeds)} km/s", f"{max(speeds)} km/s"]
    udp = pz.define(transfer(spacecraft=craft, departure={"excess_speed": bounds}), nseg=2)
    x, masses = gentle_point(udp), []
    for speed in speeds:
        x[columns(udp, "stop 0 excess")] = (
            np.array([0.6, 0.0, -0.8]) * speed / layout_of(udp).mission.scales.shown.speed
        )
        masses.append(pz.Solution(udp, x).mass[0])
    return masses


def test_a_users_table_and_polynomial():
    table, speeds = LAUNCHERS["table"], np.linspace(0, 5, 21)
    assert launch_masses(table, range(6))[2:] == pytest.approx(table["mass_kg"][1:])
    assert (np.diff(launch_masses(table, speeds)) < 0).all()
    assert launch_masses(LAUNCHERS["polynomial"], speeds) == pytest.approx(1200 - 28 * speeds**2 + 0.2 * speeds**4)


@pytest.mark.parametrize("name", ["atlas501", "atlas551", "soyuzf", "ariane5", "ariane64", "falcon9"])
def test_pykeps_launchers(name):
    speeds, more = np.linspace(1.1, 3.9, 12), () if name in ("atlas551", "falcon9") else (-5.0,)
    launcher = {"name": name, "declination": "-5 deg" if more else None}
    expected = np.ravel(getattr(pk.trajopt.launchers, name)(speeds, *more))
    assert launch_masses(launcher, speeds) == pytest.approx(expected, rel=1e-3)
