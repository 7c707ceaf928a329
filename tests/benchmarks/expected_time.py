"""Expected run time and mean final mass against pykep + Ipopt, on one core. From the top of a checkout:

    pip install ".[bench]" && python -m tests.benchmarks.expected_time

ERT is the wall time of all runs, failed ones too, over the number of feasible ones. Both Ipopt sides
get the same random starts and the paper's settings, with a time limit. Nothing includes compiling.
A side that never succeeds has no ERT, and stays out of the geometric means.
"""

import argparse
import fnmatch
import json
import math
import subprocess
import sys
from dataclasses import dataclass
from statistics import geometric_mean, mean
from time import perf_counter

import pygmo as pg

import pygmo_zoh as pz
from pygmo_zoh.propagation.compiled import without_compiling
from tests.support.paper_run import run_ipopt
from tests.support.peer import Peer
from tests.support.tops import EXAMPLES, ROOT, TOPS

from .compiled_share import compiled_share
from .reporting import one_core, print_machine, print_target

GRIDS = (20, 40)
OUR_STARTS = 16


@dataclass
class Runs:
    """(seconds, objective or None) of each."""

    runs: list

    @property
    def objectives(self):
        return [objective for _, objective in self.runs if objective is not None]

    @property
    def seconds(self):
        return sum(seconds for seconds, _ in self.runs)

    @property
    def ert(self):
        return self.seconds / len(self.objectives) if self.objectives else math.inf

    @property
    def mass(self):
        return -mean(self.objectives) if self.objectives and self.objectives[0] < 0 else None

    def __str__(self):
        mass = f"{self.mass:9.6f}" if self.mass else " " * 9
        return f"{len(self.objectives):4}/{len(self.runs):<2}{self.ert:8.3f}{mass}"


def solve(udp, starts, seed):
    def timed():
        start = perf_counter()
        solution = pz.solve(udp, starts=starts, seed=seed, progress=False)
        return perf_counter() - start, solution.objective

    return without_compiling(timed)


def casadi(name, nseg, starts, seconds):
    job = json.dumps([name, nseg, [x.tolist() for x in starts], seconds])
    command = [sys.executable, "-m", "tests.benchmarks.casadi_rival"]
    done = subprocess.run(command, input=job, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    return Runs(json.loads(done.stdout.splitlines()[-1]))


def measure(peer, name, nseg, options):
    udp = pz.load(name, nseg=nseg)
    starts = [udp.random_start(seed) for seed in range(options.starts)]
    udp.gradient(starts[0])
    solve(udp, 1, OUR_STARTS)
    sides = {side: Runs([]) for side in ("pykep", "ipopt", "ours")}
    # In turns, so that a change in the machine's speed falls on all sides.
    for turn, x in enumerate(starts):
        sides["pykep"].runs.append(peer.call("ipopt", name, x, options.seconds, nseg=nseg))
        sides["ours"].runs += [solve(udp, 1, seed) for seed in range(turn, OUR_STARTS, len(starts))]
        sides["ipopt"].runs.append(run_ipopt(pg.problem(udp), x, options.seconds))
    sides["together"] = Runs([solve(udp, OUR_STARTS, 0)])
    if name in EXAMPLES.values():
        sides["casadi"] = casadi(name, nseg, starts, options.seconds)
    return sides


def ert_ratios(cases, slow, fast):
    pairs = {case: (sides[slow].ert, sides[fast].ert) for case, sides in cases.items() if slow in sides}
    return {case: a / b for case, (a, b) in pairs.items() if max(a, b) < math.inf}


def summarise(cases):
    ratios = ert_ratios(cases, "pykep", "ours")
    worst = min(ratios, key=ratios.get)
    print_target(f"ERT, pykep + Ipopt over ours, {len(ratios)} cases", geometric_mean(ratios.values()), "x", least=15)
    print_target(f"the same, worst ({worst[0]}, {worst[1]})", ratios[worst], "x", least=1)
    for only, other in ("ours", "pykep"), ("pykep", "ours"):
        alone = [case for case, sides in cases.items() if sides[only].objectives and not sides[other].objectives]
        print(f"solved by {only} alone: {len(alone)} {alone}")
    for nseg in GRIDS:
        gaps = {
            name: sides["ours"].mass - sides["pykep"].mass
            for (name, grid), sides in cases.items()
            if grid == nseg and sides["ours"].mass and sides["pykep"].mass
        }
        behind = {name: round(gap, 5) for name, gap in gaps.items() if gap < -1e-4}
        print_target(f"mean mass at least the peer's, of {len(gaps)} at {nseg}", len(gaps) - len(behind), "", least=23)
        print(f"behind: {behind}")
    print_target(
        "ERT under plain Ipopt, pykep's UDP over ours",
        geometric_mean(ert_ratios(cases, "pykep", "ipopt").values()),
        "x",
        least=2,
    )
    shares = [sides["together"].seconds / sides["ours"].seconds for sides in cases.values()]
    print_target("a 16-start solve over 16 single starts", geometric_mean(shares), "x", most=0.5)
    if rival := ert_ratios(cases, "casadi", "ours"):
        print(f"ERT, CasADi over ours, {len(rival)} cases: {geometric_mean(rival.values()):.1f} x")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=["*"], metavar="GLOB")
    parser.add_argument("--starts", type=int, default=6, help="of each Ipopt side")
    parser.add_argument("--seconds", type=float, default=10, help="the limit of one Ipopt run")
    options = parser.parse_args()
    names = [name for name in TOPS if any(fnmatch.fnmatch(name, glob) for glob in options.problems)]
    print_machine()
    print("\nFeasible runs, ERT in seconds and mean final mass")
    sides = "pykep + Ipopt", "our UDP + Ipopt", "solve(starts=1)", "solve(starts=16)", "CasADi"
    print(" " * 20 + "".join(f"{side:>24}" for side in sides))
    cases = {}
    with one_core(), Peer() as peer:
        for name in names:
            for nseg in GRIDS:
                cases[name, nseg] = measure(peer, name, nseg, options)
                print(f"{name:16}{nseg:4}" + "".join(map(str, cases[name, nseg].values())), flush=True)
        print()
        summarise(cases)
        shares = [compiled_share(pz.load(name, nseg=40)) for name in names]
    print(
        f"share of a solve outside heyoka's compiled code: "
        f"mean {1 - mean(shares):.0%}, from {1 - max(shares):.0%} to {1 - min(shares):.0%}"
    )


if __name__ == "__main__":
    main()
