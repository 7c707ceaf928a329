"""What ``Peer.call`` can run. Only pykep's process imports this file."""

import copy
import functools
from time import perf_counter

import numpy as np
import pygmo as pg
import pykep as pk

from . import timing
from .derivatives import dense_gradient
from .paper_run import run_ipopt
from .tops import figures_of

_INTEGRATOR_NAMES = {"twobody": "kep", "mee": "eq", "cr3bp": "cr3bp", "ss": "ss"}


def _integrators(figures, tol, tol_var):
    getter = f"get_zoh_{_INTEGRATOR_NAMES[figures.model]}"
    pair = copy.deepcopy(getattr(pk.ta, getter)(tol)), copy.deepcopy(getattr(pk.ta, f"{getter}_var")(tol_var))
    for integrator in pair:
        if figures.model == "ss":
            integrator.pars[2] = figures.lightness
        else:
            integrator.pars[4] = 1 / figures.exhaust_velocity
        if figures.model == "cr3bp":
            integrator.pars[5] = figures.mass_ratio
    return pair


@functools.lru_cache(maxsize=4)
def _problem(
    name, *, nseg, cut=0.5, time_encoding="uniform", inequalities_for_tc=True, tol=1e-16, tol_var=1e-8, max_steps=None
):
    """pykep's version of a TOPS problem, under the options and defaults of ``pygmo_zoh.load``."""
    figures = figures_of(name)
    common = {
        "states": figures.departure,
        "statef": figures.arrival,
        "tof_bounds": figures.tof,
        "nseg": nseg,
        "cut": cut,
        "time_encoding": time_encoding,
        "max_steps": max_steps,
        "tas": _integrators(figures, tol, tol_var),
    }
    if figures.model == "ss":
        return pg.problem(pk.trajopt.zoh_ss_point2point(**common))
    engine = {"max_thrust": figures.thrust, "mf_bounds": [0.5, 1.0], "inequalities_for_tc": inequalities_for_tc}
    return pg.problem(pk.trajopt.zoh_point2point(**common, **engine))


def describe(name, **options):
    problem = _problem(name, **options)
    return {"bounds": problem.get_bounds(), "nec": problem.get_nec(), "nic": problem.get_nic()}


def fitness(name, points, **options):
    problem = _problem(name, **options)
    return np.array([problem.fitness(x) for x in points])


def gradient(name, points, **options):
    """(points, rows, variables)"""
    problem = _problem(name, **options)
    return np.array([dense_gradient(problem, x) for x in points])


def timed(loop, name, points, **options):
    return timing.seconds_per_point(loop, _problem(name, **options), points)


def ipopt(name, x, seconds, **options):
    """With the step limit of pykep's own TOPS problems."""
    return run_ipopt(_problem(name, max_steps=1000, **options), x, seconds)


def leg(name, state0, controls, state1, tgrid, cut, *, samples, tol_var):
    """The mismatch, gradient and sampled states of pykep's leg, under the dynamics of a TOPS problem."""
    dims = {"dim_dynamics": len(state0), "dim_controls": len(controls) // (len(tgrid) - 1)}
    flown = pk.leg.zoh(state0, controls, state1, tgrid, cut, _integrators(figures_of(name), 1e-16, tol_var), **dims)
    return flown.compute_mismatch_constraints(), flown.compute_mc_grad(), flown.get_state_info(samples), flown.nseg_fwd


def leg_after_changing_the_integrator(name, *arguments):
    """The mismatch before and after a constant is changed in the integrator that the leg was given."""
    tas = _integrators(figures_of(name), 1e-16, 1e-8)
    flown = pk.leg.zoh(*arguments, tas)
    before = flown.compute_mismatch_constraints()
    tas[0].pars[4] *= 2
    return before, flown.compute_mismatch_constraints()


@functools.cache
def _pontryagin():
    """The class's defaults are the 250-day example; these settings are those of pykep's tutorial on it."""
    tolerances = {"taylor_tolerance": 1e-6, "taylor_tolerance_var": 1e-4}
    return pk.trajopt.pontryagin_cartesian_mass(lambda0=None, eps=1e-5, with_gradient=True, **tolerances)


def indirect_example():
    """Its tables for ``pygmo_zoh.define``, and its initial mass in kg."""
    udp = _pontryagin()
    speed, mass = udp.L / udp.TIME, udp.m0 * udp.MASS
    departure, arrival = (
        {"state": [f"{each * udp.L} m" for each in r] + [f"{each * speed} m/s" for each in v]}
        for r, v in (udp.posvel0, udp.posvelf)
    )
    thrust, isp = udp.c1 * udp.MASS * speed / udp.TIME, udp.c2 * speed / pk.G0
    tables = {
        "dynamics": {"model": "twobody", "mu": f"{udp.mu * udp.L * speed**2} m^3/s^2"},
        "spacecraft": {"mass": f"{mass} kg", "thrust": f"{thrust} N", "isp": f"{isp} s"},
        "transfer": {"tof": f"{udp.tof * udp.TIME} s"},
    }
    return tables | {"departure": departure, "arrival": arrival}, mass


def indirect(seeds):
    """For random costates from each seed: the seconds, and minus the final mass ratio if the shooting converged."""
    from scipy.optimize import root

    udp, runs = _pontryagin(), []
    for seed in seeds:
        costates, start = np.random.default_rng(seed).uniform(*udp.get_bounds()), perf_counter()
        found = root(
            lambda x: udp.fitness(x)[1:],
            costates,
            jac=lambda x: np.reshape(udp.gradient(x), (8, 8)),
            tol=1e-8,
            options={"factor": 1.0, "diag": np.ones(8)},
        )
        elapsed = perf_counter() - start
        converged = np.abs(udp.fitness(found.x)[1:]).max() <= 1e-6
        runs.append((elapsed, -float(udp.ta.state[6]) / udp.m0 if converged else None))
    return runs
