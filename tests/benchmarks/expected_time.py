"""Expected run time and mean final mass against pykep + Ipopt, on one core. From the top of a checkout:

    pip install ".[bench]" && python -m tests.benchmarks.expected_time

ERT is the wall time of all runs, failed ones too, over the number of feasible ones. Both Ipopt sides
get the same random starts and the paper's settings, with a time limit. Nothing includes compiling.
A side that never succeeds has no ERT, and stays out of the geometric means.

``--quick`` has only pykep + Ipopt and our single starts. It shares seven minutes among the cases. pykep gets one
start, and more while its case has time left. So more cases drop out for lack of a success, and the worst case is noisy.
"""

import argparse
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
from tests.support.tops import EXAMPLES, ROOT

from .compiled_share import print_shares
from .reporting import one_core, print_machine, print_target, tops_matching

GRIDS = (20, 40)
OUR_STARTS = 16
QUICK_SECONDS = 420
# On each grid, as in the first release: no answer may get worse.
MOST_BEHIND = {20: 0, 40: 1}
SIDES = "pykep + Ipopt", "solve(starts=1)", "our UDP + Ipopt", "solve(starts=16)", "CasADi"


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


def measure(peer, name, nseg, options, deadline):
    udp = pz.load(name, nseg=nseg)
    starts = [udp.random_start(seed) for seed in range(options.starts)]
    udp.gradient(starts[0])
    solve(udp, 1, OUR_STARTS)
    pykep, ours, ipopt = Runs([]), Runs([]), Runs([])
    # In turns, so that a change in the machine's speed falls on all sides.
    for turn, x in enumerate(starts):
        if not turn or perf_counter() + pykep.seconds / len(pykep.runs) < deadline:
            pykep.runs.append(peer.call("ipopt", name, x, options.seconds, nseg=nseg))
        ours.runs += [solve(udp, 1, seed) for seed in range(turn, OUR_STARTS, len(starts))]
        if not options.quick:
            ipopt.runs.append(run_ipopt(pg.problem(udp), x, options.seconds))
    sides = {"pykep": pykep, "ours": ours}
    if not options.quick:
        sides |= {"ipopt": ipopt, "together": Runs([solve(udp, OUR_STARTS, 0)])}
        if name in EXAMPLES.values():
            sides["casadi"] = casadi(name, nseg, starts, options.seconds)
    return sides


def ert_ratios(cases, slow, fast):
    pairs = {case: (sides[slow].ert, sides[fast].ert) for case, sides in cases.items() if slow in sides}
    return {case: a / b for case, (a, b) in pairs.items() if max(a, b) < math.inf}


def summarise(cases):
    ratios = ert_ratios(cases, "pykep", "ours")
    cr3bp = [ratio for (name, _), ratio in ratios.items() if "/cr3bp/" in name]
    for label, some, target in ("ERT, pykep + Ipopt over ours", ratios.values(), 50), ("the same, cr3bp", cr3bp, 25):
        if some:
            print_target(f"{label}, {len(some)} cases", geometric_mean(some), "x", least=target)
    if worst := min(ratios, key=ratios.get, default=None):
        print_target(f"the same, worst ({worst[0]}, {worst[1]})", ratios[worst], "x", least=4)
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
        print_target(f"mean mass behind the peer's, of {len(gaps)} at {nseg}", len(behind), "", most=MOST_BEHIND[nseg])
        print(f"behind: {behind}")


def summarise_other_sides(cases):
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
    parser.add_argument("--quick", action="store_true", help="two sides, and fewer starts for pykep")
    options = parser.parse_args()
    deadline = perf_counter() + (QUICK_SECONDS if options.quick else math.inf)
    names = tops_matching(options.problems)
    print_machine()
    print("\nFeasible runs, ERT in seconds and mean final mass")
    print(" " * 20 + "".join(f"{side:>24}" for side in SIDES[: 2 if options.quick else None]))
    cases = {}
    with one_core(), Peer() as peer:
        for name in names:
            for nseg in GRIDS:
                share = (deadline - perf_counter()) / (len(names) * len(GRIDS) - len(cases))
                cases[name, nseg] = measure(peer, name, nseg, options, perf_counter() + share)
                print(f"{name:16}{nseg:4}" + "".join(map(str, cases[name, nseg].values())), flush=True)
        print()
        summarise(cases)
        if not options.quick:
            summarise_other_sides(cases)
        print_shares(names)


if __name__ == "__main__":
    main()
