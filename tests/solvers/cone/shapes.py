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


SHAPES = {
    "tour": lambda **options: pz.define(tour(), **options),
    "tour on a free grid": lambda **options: pz.define(tour(), time_encoding="softmax", **options),
    "tour in elements": lambda **options: pz.define(tour("mee"), **options),
    "sail": lambda **options: pz.define(transfer("ss"), time_encoding="nodes", **options),
    "time-dependent": lambda **options: pz.define(tidal(), **options),
    "fixed times": lambda **options: pz.load("earth-mars", **options),
}
