"""Legs made up from a seed, and small porkchop problems."""

import tomllib

import numpy as np

import pygmo_zoh as pz
from tests.support.tops import ROOT

# isort: split
import pykep as pk

DAY = 86400.0
ENGINE = {"thrust": 0.6, "isp": 4000}


def state(elements, mu=pk.MU_SUN):
    return np.ravel(pk.par2ic(list(elements), mu))


def coast(start, tof, mu=pk.MU_SUN):
    return np.ravel(pk.propagate_lagrangian([start[:3], start[3:]], tof, mu))


def nudged(start, tof, kick, mu=pk.MU_SUN):
    """Where an impulse a third of the way along leads."""
    return coast(coast(start, tof / 3, mu) + np.r_[0, 0, 0, kick], 2 * tof / 3, mu)


def hops(count, seed=0):
    """Departures, arrivals and flight times in the main belt, which 1500 kg can fly."""
    rng = np.random.default_rng(seed)
    tofs = rng.uniform(150, 300, count) * DAY
    starts = [state([rng.uniform(2.4, 3) * pk.AU, *rng.uniform(0, 0.15, 2), *rng.uniform(0, 6, 3)]) for _ in tofs]
    ends = [nudged(start, tof, rng.uniform(-700, 700, 3)) for start, tof in zip(starts, tofs, strict=True)]
    return np.array(starts), np.array(ends), tofs


def mima2(start, end, tof, thrust, isp):
    """pykep's estimate of the greatest initial mass, with the Lambert arc that it needs."""
    arc = pk.lambert_problem(start[:3], end[:3], tof, pk.MU_SUN)
    first, last = arc.v0[0], arc.v1[0]
    return pk.mima2([start[:3], first], first - start[3:], end[3:] - last, tof, thrust, isp * pk.G0, pk.MU_SUN)[0]


def window_tables(**changes):
    """``earth-mars-window``, with some keys of its tables changed."""
    tables = tomllib.loads((ROOT / "udps/earth-mars-window.toml").read_text(encoding="utf-8"))
    return tables | {name: tables.get(name, {}) | keys for name, keys in changes.items()}


def cell_tables(departure, tof):
    return window_tables(departure={"epoch": f"MJD2000 {float(departure)!r}"}, transfer={"tof": f"{float(tof)!r} d"})


def window(nseg=10):
    return pz.load("earth-mars-window", nseg=nseg)


def bare_tables(**tables):
    """Between circular orbits, with no units and no dates."""
    return {
        "dynamics": {"model": "twobody", "mu": 1.0},
        "spacecraft": {"mass": 1.0, "thrust": 0.1, "exhaust_velocity": 1.0},
        "departure": {"state": [1.0, 0, 0, 0, 1.0, 0], "state_time": 0.0, "time": [0.0, 1.0]},
        "arrival": {"state": [1.1 * 0.96, 1.1 * 0.28, 0, -0.267, 0.915, 0], "state_time": 0.0},
        "transfer": {"tof": [0.5, 5.0], "nseg": 8},
    } | tables
