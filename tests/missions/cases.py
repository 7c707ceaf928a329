"""Missions to test with, and what pykep says of their bodies."""

import functools

import numpy as np

import pygmo_zoh as pz
from pygmo_zoh.transcription.interface import program_of

import pykep as pk  # isort: skip (it must come after pygmo_zoh)

AU, DAY, MU_SUN = 149597870.7, 86400.0, 132712440018.0
EPOCH = 11000.0

# In AU and degrees, at EPOCH. Each can be reached from the one before in under a year.
ORBITS = {
    "Home": (1.0, 0.02, 0.5, 10.0, 20.0, 30.0),
    "Near": (1.1, 0.04, 1.5, 40.0, 10.0, 35.0),
    "Far": (1.3, 0.05, 2.0, 50.0, 30.0, 65.0),
    "Last": (1.4, 0.03, 1.0, 60.0, 40.0, 75.0),
}
BODY_MU, BODY_RADIUS = 3e5, 6000.0

ENGINE = {"mass": "1000 kg", "thrust": "0.4 N", "isp": "3000 s"}
SAIL = {"lightness": 0.08}
SOLAR = {
    "power_at_1au": "8 kW",
    "bus_power": "0.5 kW",
    "max_power": "6 kW",
    "min_power": "2 kW",
    "thrust_mN": [10.0, 50.0, 1.5],
    "flow_mg_s": [2.0, 1.4, 0.03],
}
LAUNCHERS = {
    "table": {"c3_km2_s2": [0, 4, 9, 16, 25], "mass_kg": [1200, 1100, 960, 800, 610]},
    "polynomial": {"polynomial_kg": [1200, -28, 0.2]},
    "pykep": {"name": "atlas501", "declination": "10 deg"},
}


def date(days):
    return f"MJD2000 {EPOCH + days}"


def days(least, most):
    return [f"{least} d", f"{most} d"]


def body(name):
    a, e, *angles = ORBITS[name]
    return {
        "name": name,
        "elements": [f"{a * AU} km", e, *(f"{angle} deg" for angle in angles)],
        "epoch": date(0),
        "mu": f"{BODY_MU} km^3/s^2",
        "radius": f"{BODY_RADIUS} km",
    }


def keplerian(name):
    """pykep's twin of ``body(name)``."""
    a, e, *angles = ORBITS[name]
    constants = [BODY_MU * 1e9, BODY_RADIUS * 1e3, BODY_RADIUS * 1e3]
    elements = [a * AU * 1e3, e, *np.radians(angles)]
    return pk.planet(pk.udpla.keplerian(pk.epoch(EPOCH), elements, MU_SUN * 1e9, name, constants))


def state_of(planet, mjd2000):
    """In km and km/s."""
    return np.ravel(planet.eph(mjd2000)) / 1e3


def transfer(model="twobody", *, departure=(), arrival=(), **tables):
    """One leg between two moving bodies, with a departure window."""
    return {
        "dynamics": {"model": model, "centre": "sun", "mu": f"{MU_SUN} km^3/s^2"},
        "spacecraft": SAIL if model == "ss" else ENGINE,
        "departure": {"body": body("Home"), "epoch": [date(0), date(60)], "excess_speed": "1 km/s", **dict(departure)},
        "arrival": {"body": body("Near"), **dict(arrival)},
        "transfer": {"tof": days(200, 400)},
        **tables,
    }


def tour(model="twobody", **tables):
    """Three legs with all that the ends can have."""
    return transfer(
        model,
        departure={"excess_speed": ["0.5 km/s", "2 km/s"], "coast": "15 d"},
        arrival={"body": body("Last"), "flypast": True, "epoch": [date(700), date(1300)]},
        encounter=[
            {"body": body("Near"), "least_radius": "7000 km", "excess_speed": "4 km/s", "coast": "8 d"},
            {"body": body("Far"), "stay": days(20, 60)},
        ],
        leg=[{"tof": days(150, 400)}, {"tof": days(250, 500)}, {"tof": days(200, 500)}],
        **{"transfer": {"tof": days(700, 1200)}, **tables},
    )


@functools.cache
def solved_tour():
    return pz.solve(pz.define(tour(), nseg=8), starts=4)


def layout_of(udp):
    return program_of(udp).layout


def columns(udp, prefix):
    """Of the ends' variables whose names start so."""
    return [column for name, column in layout_of(udp).columns.items() if name.startswith(prefix)]


def rows(udp, prefix):
    return [row for row, label in enumerate(program_of(udp).labels) if label.startswith(prefix)]


def gentle_point(udp, seed=0):
    """A random vector with slow excess velocities and even nodes, so that no flight grazes the Sun."""
    x, layout = udp.random_start(seed), layout_of(udp)
    for name, column in layout.columns.items():
        if "excess" in name:
            x[column] *= 0.04 / layout.upper[column]
    return x


def at_ends(udp, x):
    """(MJD2000, Cartesian state in km and km/s) at departure and at arrival, with no excess velocity."""
    x = x.copy()
    x[columns(udp, "stop")] = 0.0
    point, mission = pz.Solution(udp, x), layout_of(udp).mission
    start = mission.epoch + sum(x[columns(udp, "departure time")]) * mission.scales.duration
    return (start, point.states[0]), (start + point.times[-1], point.states[-1])
