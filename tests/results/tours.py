"""Small dated missions between Keplerian bodies, each solved once."""

import functools

import pygmo_zoh as pz

EPOCH = "2031-05-17T06:00"


def _body(name, au, anomaly, **more):
    elements = [f"{au} au", 0.02, "2 deg", "10 deg", "20 deg", f"{anomaly} deg"]
    return {"name": name, "epoch": EPOCH, "elements": elements} | more


def tour_tables(**encounter):
    """Three bodies about the Sun. The second is flown by, unless it is given a stay."""
    middle = _body("Second", 1.15, 15, mu="4e5 km^3/s^2", radius="6000 km")
    return {
        "dynamics": {"model": "twobody", "centre": "sun", "frame": "ECLIPJ2000"},
        "spacecraft": {"mass": "1000 kg", "thrust": "0.6 N", "isp": "3000 s"},
        "departure": {"body": _body("First", 1.0, 0), "epoch": [EPOCH, "2031-06-17"]},
        "encounter": [{"body": middle} | encounter],
        "arrival": {"body": _body("Third", 1.3, 70)},
        "leg": [{"tof": ["180 d", "260 d"]}, {"tof": ["200 d", "300 d"]}],
    }


def solution_of(tables, nseg):
    solution = pz.solve(pz.define(tables, nseg=nseg), starts=2)
    assert solution.feasible
    return solution


@functools.cache
def flyby():
    return solution_of(tour_tables(), 6)


@functools.cache
def stay():
    return solution_of(tour_tables(stay=["40 d", "60 d"]), 6)
