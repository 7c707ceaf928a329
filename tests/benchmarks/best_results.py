"""The table of best results on TOPS, from the solutions that the optima benchmark kept. From the top of a checkout:

    python -m tests.benchmarks.optima --keep found && python -m tests.benchmarks.best_results found

Each is refined, and the best that verifies counts.
"""

import sys
from pathlib import Path

import pygmo_zoh as pz
from pygmo_zoh.results.surfaces import lowest_passes
from tests.support.tops import TOPS

RULE = " ".join("=" * width for width in (11, 10, 10, 11, 8, 12, 10))
ROW = "{:11} {:>10} {:>10} {:>11} {:>8} {:>12} {:>10}"


def best_of(paths):
    found = [solution for solution in map(pz.Solution.load, paths) if solution.feasible]
    found += [pz.refine(solution) for solution in found if solution.udp.time_encoding == "uniform"]
    for solution in sorted(found, key=lambda solution: solution.objective):
        if verification := solution.verify():
            return solution, verification
    raise SystemExit(f"none of {paths} verifies")


def main(folder):
    print(
        RULE,
        ROW.format("Problem", "Mass ratio", "Mass, kg", "Flight, d", "Segments", "Miss, km", "Moon, km"),
        RULE,
        sep="\n",
    )
    for name in TOPS:
        solution, verification = best_of(sorted(folder.glob(f"[db]*/{name.replace('/', '-')}.json")))
        masses = (f"{solution.mass_ratio:.6f}", f"{solution.final_mass:.3f}") if solution.final_mass else ("", "")
        miss = f"{verification.position_miss:.0e}{' (u)' * verification.unstable}"
        altitude = f"{lowest_passes(solution._trajectory)[1].altitude:.0f}" if "cr3bp" in name else ""
        print(
            ROW.format(name[5:], *masses, f"{solution.tof:.3f}", solution.udp.nseg, miss, altitude).rstrip(), flush=True
        )
    print(RULE)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
