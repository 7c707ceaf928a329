"""How much of a solve is spent in heyoka's integrators: the rest is the distance to the limit."""

import cProfile
import pstats
from time import perf_counter

import pygmo_zoh as pz


def compiled_share(udp):
    """The profiler's time in the calls that propagate, over the same solves' time with no profiler."""

    def solves():
        for seed in range(2):
            pz.solve(udp, solver="cone", starts=1, seed=seed, progress=False)

    start = perf_counter()
    solves()
    total = perf_counter() - start
    with cProfile.Profile() as profile:
        solves()
    calls = pstats.Stats(profile).stats.items()
    return sum(own for (_, _, name), (_, _, own, *_) in calls if "propagate_until" in name) / total
