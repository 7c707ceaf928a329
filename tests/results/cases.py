"""Solutions from plain Ipopt, and variants of catalogue problems."""

import numpy as np
import pygmo as pg

import pygmo_zoh as pz
from pygmo_zoh.definition.udp import recipe_of
from pygmo_zoh.definition.validation import validate
from tests.support.plain_ipopt import plain_ipopt

NSEG = {"tops/twobody/P0": 12, "tops/mee/P2": 20, "tops/cr3bp/P0": 12, "tops/ss/P4": 12, "earth-mars": 12}
ENGINES = [name for name in NSEG if "/ss/" not in name]


def ipopt(udp, x, iterations=500):
    algorithm = plain_ipopt(print_level=0, max_iter=iterations)
    algorithm.set_numeric_option("tol", 1e-10)
    population = pg.population(pz.problem(udp))
    population.push_back(np.clip(x, *udp.get_bounds()))
    return pz.Solution(udp, pg.algorithm(algorithm).evolve(population).get_x()[0])


def first_feasible(udp):
    for seed in range(10):
        if (solution := ipopt(udp, udp.random_start(seed))).feasible:
            return solution
    raise AssertionError(f"Ipopt found nothing for {udp!r}")


def tables_of(udp):
    return recipe_of(udp)[1].model_dump(exclude_none=True)


def changed(udp, tables=None, **changes):
    """The problem with some keys of its tables replaced, in its own numbers."""
    name, _, options = recipe_of(udp)
    tables = tables or tables_of(udp)
    return pz.UDP(name, validate(tables | {key: tables[key] | new for key, new in changes.items()}), options)


def arriving(udp, controls):
    """A feasible solution with these controls, made by moving the arrival. The problem is scaled, with cut=1."""
    x = np.r_[1.0, np.ravel(controls), udp.get_bounds()[1][-1]]
    mismatch = udp.fitness(x)[1:8]
    x[0] += mismatch[6]
    return pz.Solution(changed(udp, arrival={"state": (tables_of(udp)["arrival"]["state"] + mismatch[:6]).tolist()}), x)


def grazing(**dynamics):
    """A coast of one period, whose periapsis is 30 km under the Earth's surface."""
    return {
        "dynamics": {"model": "mee", "centre": "earth"} | dynamics,
        "spacecraft": {"mass": "1000 kg", "thrust": "60 N", "isp": "3000 s"},
        "departure": {"mee": ["6983 km", 0.1, 0, 0, 0, "180 deg"]},
        "arrival": {"mee": ["6983 km", 0.1, 0, 0, 0, "540 deg"]},
        "transfer": {"tof": "5895.5 s", "nseg": 11},
    }
