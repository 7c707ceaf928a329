"""Long spirals from no guess, by the default command. Run with ``python -m tests.benchmarks.spirals``.

Each is solved twice, so that the second finds the compile caches full. ``--release PYTHON`` also times the first
release, installed there, on the cases that have a target for it.
"""

import argparse

from tests.benchmarks.reporting import print_machine, print_target, solved_by_command
from tests.support.tops import ROOT

CASES = ROOT / "tests" / "cases" / "orbits"
# A flight time's unit, its days, and the most; or the least final mass.
TARGETS = {
    "gto-geo-0.7N": ("h", 1 / 24, 1216),
    "gto-geo-0.14N": ("h", 1 / 24, 6085),
    "leo-geo": ("d", 1, 191.3),
    "leo-plane-change": ("kg", None, 961.5),
    "betts": ("s", 1 / 86400, 86820),
    "gto-geo-shadow": ("d", 1, 125),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(TARGETS))
    parser.add_argument("--release", metavar="PYTHON")
    options = parser.parse_args()
    print_machine()
    for name in options.cases:
        (unit, days, target), path = TARGETS[name], CASES / f"{name}.toml"
        solved_by_command(path, "--budget", 0.01, "--no-refine")
        solution, _, seconds = solved_by_command(path)
        assert solution.verify(), name
        label = f"{name}, {solution.udp.nseg} segments, {seconds:.1f} s"
        if days is None:
            print_target(label, solution.final_mass, unit, least=target)
        else:
            print_target(label, solution.tof / days, unit, most=target)
        if options.release and unit == "h":
            before, _, released = solved_by_command(path, python=options.release)
            label = f"  against {before.tof / days:.1f} h in {released:.0f} s: times sooner"
            print_target(label, released / seconds, "x", least=10)


if __name__ == "__main__":
    main()
