"""The speed of evaluation, beside its targets. From the top of a checkout:

    python -m tests.benchmarks.evaluation

Both sides get the same points and tolerances, through ``pygmo.problem``. They take turns on one core, and
the round with the median ratio counts. No point follows itself, so nothing is answered from the last point's cache.
"""

import tempfile
import tracemalloc
from statistics import geometric_mean, median

import numpy as np
import pygmo as pg

import pygmo_zoh as pz
from tests.support import timing
from tests.support.derivatives import row_error
from tests.support.peer import Peer
from tests.support.points import flyable_points
from tests.support.processes import run_python
from tests.support.tops import EXAMPLES, TOPS

from .reporting import one_core, print_machine, print_target

NSEG = 40
BATCH = 32
GRADIENTS = 16
ROUNDS = 5
SIZES = [125, 250, 500, 1000, 2000]
# Of time or memory in nseg: 1 is linear and 2 quadratic. The tenth is for noise.
LINEAR_EXPONENT = 1.1

STARTUP = """
import json, sys
from time import perf_counter
start = perf_counter()
import pygmo_zoh as pz
imported = perf_counter()
udp = pz.load(sys.argv[1], nseg=40)
problem, x = pz.problem(udp), udp.random_start(0)
problem.fitness(x)
assert problem.gradient(x).any()
print(json.dumps([imported - start, perf_counter() - imported]))
"""


def points_both_fly(peer, name, udp):
    """pykep does not say when a flight fails, so its agreement with a flight of ours stands for that."""
    points = flyable_points(udp, BATCH + 4)
    theirs = peer.call("fitness", name, points, nseg=NSEG)
    agreed = [x for x, fitness in zip(points, theirs, strict=True) if row_error(udp.fitness(x), fitness) < 1e-6]
    assert len(agreed) >= BATCH, f"pykep disagrees on {name}"
    return np.array(agreed[:BATCH])


def race(peer, name, problem, points, our_loop, their_loop):
    """Our seconds for each point, and pykep's."""
    rounds = [
        (timing.seconds_per_point(our_loop, problem, points), peer.call("timed", their_loop, name, points, nseg=NSEG))
        for _ in range(ROUNDS)
    ]
    return sorted(rounds, key=lambda pair: pair[1] / pair[0])[ROUNDS // 2]


def against_pykep():
    print(f"\nMicroseconds for each vector, {NSEG} segments")
    print(f"{'':18}{'fitness + gradient':>27}{'batch_fitness, pykep loop':>30}")
    print(f"{'':18}" + f"{'ours':>9}{'pykep':>9}{'ratio':>9}   " * 2)
    single, batch = {}, {}
    with one_core(), Peer() as peer:
        for name in TOPS:
            udp = pz.load(name, nseg=NSEG)
            problem, points = pg.problem(udp), points_both_fly(peer, name, udp)
            pairs = [
                race(peer, name, problem, points[:GRADIENTS], "fitness_and_gradient", "fitness_and_gradient"),
                race(peer, name, problem, points, "batch_fitness", "fitness_loop"),
            ]
            single[name], batch[name] = (theirs / ours for ours, theirs in pairs)
            cells = (f"{ours * 1e6:9.0f}{theirs * 1e6:9.0f}{theirs / ours:9.2f}   " for ours, theirs in pairs)
            print(f"{name:18}" + "".join(cells), flush=True)
    print()
    worst, worst_batch = min(single, key=single.get), min(batch, key=batch.get)
    print_target("fitness + gradient, geometric mean", geometric_mean(single.values()), "x", least=4)
    print_target(f"fitness + gradient, worst ({worst})", single[worst], "x", least=2)
    print_target("batch_fitness, geometric mean", geometric_mean(batch.values()), "x", least=3)
    print(f"batch_fitness, worst ({worst_batch}): {batch[worst_batch]:.2f} x")


def peak_bytes(udp, nseg):
    """To build and evaluate a problem, in Python and numpy. The integrators' memory does not depend on nseg."""
    tracemalloc.start()
    resized = udp.replace(nseg=nseg)
    timing.LOOPS["fitness_and_gradient"](pg.problem(resized), [resized.random_start(0)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_nseg():
    name = EXAMPLES["mee"]
    print(f"\nFitness + gradient against nseg, {name}")
    print(f"{'':18}" + "".join(f"{nseg:9}" for nseg in SIZES))
    exponents = {}
    for grid in "uniform", "softmax", "nodes":
        udps = [pz.load(name, nseg=nseg, time_encoding=grid) for nseg in SIZES]
        cases = [(pg.problem(udp), flyable_points(udp, 3)) for udp in udps]
        seconds = np.min(
            [[timing.seconds_per_point("fitness_and_gradient", *case) for case in cases] for _ in range(ROUNDS)], axis=0
        )
        peaks = np.array([peak_bytes(udps[0], nseg) for nseg in SIZES])
        for quantity, unit, values in ("time", "ms", seconds * 1e3), ("memory", "MB", peaks / 1e6):
            print(f"{f'{grid}, {unit}':18}" + "".join(f"{value:9.2f}" for value in values))
            exponents[f"exponent of {quantity} in nseg, {grid}"] = np.polyfit(np.log(SIZES), np.log(values), 1)[0]
    print()
    for label, exponent in exponents.items():
        print_target(label, exponent, "", most=LINEAR_EXPONENT)


def startup():
    print("\nIn a new process. The first evaluation is load, fitness and gradient.")
    imports = []
    for model, name in EXAMPLES.items():
        with tempfile.TemporaryDirectory() as cache:
            for state, target, repeats in ("empty", 4, 1), ("warm", 0.5, 3):
                runs = [run_python(STARTUP, name, HEYOKA_CACHE_DIR=cache) for _ in range(repeats)]
                to_import, to_evaluate = np.median(runs, axis=0)
                imports.append(to_import)
                print_target(f"first evaluation, {model}, {state} compile cache", to_evaluate, "s", most=target)
    print_target("import pygmo_zoh, median", median(imports), "s", most=0.7)


if __name__ == "__main__":
    print_machine()
    against_pykep()
    against_nseg()
    startup()
