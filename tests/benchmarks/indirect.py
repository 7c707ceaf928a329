"""Against pykep's indirect method, on its own 250-day example. Run with ``python -m tests.benchmarks.indirect``.

The rival is the faster one of pykep's tutorial, with its settings: single shooting from random costates, by MINPACK
with derivatives. Ours starts from no guess, on the coarsest uniform grid within 0.05 kg of the rival's mass.
"""

from statistics import median

import pygmo_zoh as pz
from tests.support.peer import Peer

from .expected_time import Runs, solve
from .reporting import one_core, print_machine, print_target

ROUNDS, STARTS, WITHIN_KG, MOST_SEGMENTS = 20, 10, 0.05, 400


def coarsest(tables, least_ratio):
    """Every grid is tried, since the mass does not rise steadily with the segments."""
    for nseg in range(4, MOST_SEGMENTS + 1):
        udp = pz.define(tables | {"transfer": tables["transfer"] | {"nseg": nseg}})
        if -(solve(udp, 1, 0)[1] or 0) >= least_ratio:
            return nseg, udp
    raise SystemExit(f"No grid of up to {MOST_SEGMENTS} segments comes within {WITHIN_KG} kg.")


def main():
    print_machine()
    with one_core(), Peer() as peer:
        tables, kilograms = peer.call("indirect_example")
        reference = Runs(peer.call("indirect", range(4 * STARTS)))
        least_ratio = -median(reference.objectives) - WITHIN_KG / kilograms
        nseg, udp = coarsest(tables, least_ratio)
        theirs, ours = Runs([]), Runs([])
        for turn in range(ROUNDS):
            seeds = range(turn * STARTS, (turn + 1) * STARTS)
            theirs.runs += peer.call("indirect", seeds)
            ours.runs += [solve(udp, 1, seed) for seed in seeds]
    print()
    for name, side in ("pykep's indirect method", theirs), (f"ours, on {nseg} segments", ours):
        # On either side, a run that ends with less mass has failed.
        side.runs = [(spent, found if found and -found >= least_ratio else None) for spent, found in side.runs]
        counts = f"{len(side.objectives)} of {len(side.runs)} runs"
        print(f"{name}: ERT {side.ert * 1e3:.1f} ms, {counts}, {side.mass * kilograms:.3f} kg")
    print_target("ERT, the indirect method's over ours", theirs.ert / ours.ert, "x", least=1)


if __name__ == "__main__":
    main()
