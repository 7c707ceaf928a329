"""Problems that between them take every branch of the kernels' indexing."""

import pygmo_zoh as pz
from tests.missions.cases import tour, transfer


def tidal():
    """Dynamics that depend on time, over a departure window."""
    pull = [f"-mu*{axis}/r^3*(1 + 0.05*sin(t/T)) + a{axis}" for axis in "xyz"]
    document = tour()
    document["dynamics"] |= {
        "model": "custom",
        "states": ["x", "y", "z", "vx", "vy", "vz"],
        "controls": ["ax", "ay", "az"],
        "parameters": {"T": "50 d"},
        "rates": ["vx", "vy", "vz", *pull],
    }
    return document


def fenced(tables):
    """Limits that move in time, and that peak inside segments and at their ends."""
    limits = [
        {"path": "r * (1 + 0.02 * sin(t / 3e6))", "least": "0.5 au", "most": "1.9 au", "margin": "0.01 au"},
        {"path": "vx", "most": "45 km/s"},
    ]
    return tables | {"constraint": limits}


def eclipsed():
    """Two revolutions through the Earth's shadow, with thrust enough that a late edge would show."""
    return {
        "dynamics": {"model": "mee", "centre": "earth", "frame": "J2000", "shadow": True},
        "spacecraft": {"mass": "1000 kg", "thrust": "40 N", "isp": "2000 s"},
        "departure": {"epoch": "2030-03-21", "mee": ["9000 km", 0.1, 0, 0.05, 0, 0]},
        "arrival": {"mee": ["9400 km", 0.1, 0.02, 0.05, 0, "800 deg"]},
        "transfer": {"tof": ["5 h", "6 h"]},
        "constraint": [{"path": "r", "least": "7000 km", "most": "12000 km"}, {"path": "L", "least": -1, "most": 20}],
    }


PATH_SHAPES = {
    "fenced and eclipsed": lambda **options: pz.define(eclipsed(), **options),
    "fenced tour": lambda **options: pz.define(fenced(tour("mee")), time_encoding="softmax", **options),
    "fenced and time-dependent": lambda **options: pz.define(fenced(tidal()), **options),
}
SHAPES = {
    "tour": lambda **options: pz.define(tour(), **options),
    "tour on a free grid": lambda **options: pz.define(tour(), time_encoding="softmax", **options),
    "tour in elements": lambda **options: pz.define(tour("mee"), **options),
    "sail": lambda **options: pz.define(transfer("ss"), time_encoding="nodes", **options),
    "time-dependent": lambda **options: pz.define(tidal(), **options),
    "fixed times": lambda **options: pz.load("earth-mars", **options),
}
