"""The table of best results on TOPS, from the solutions that the optima benchmark kept. From the top of a checkout:

    python -m tests.benchmarks.optima --keep found && python -m tests.benchmarks.best_results found

Each is refined, and the best that verifies counts. Under one that passes inside the Moon stands the best that keeps
clear of it: from the default search, or from that one as a guess.
"""

import sys
from pathlib import Path

import pygmo_zoh as pz
from pygmo_zoh.results.surfaces import lowest_passes
from tests.benchmarks.surfaces import LIMIT_KM
from tests.support.tops import TOPS

RULE = " ".join("=" * width for width in (11, 10, 10, 11, 8, 12, 10))
ROW = "{:11} {:>10} {:>10} {:>11} {:>8} {:>12} {:>10}"


def best_of(name, solutions):
    found = [solution for solution in solutions if solution.feasible]
    found += [pz.refine(solution) for solution in found if solution.udp.time_encoding == "uniform"]
    for solution in sorted(found, key=lambda solution: solution.objective):
        if verification := solution.verify():
            return solution, verification
    raise SystemExit(f"no solution of {name} verifies")


def print_row(label, solution, verification):
    """Returns the least altitude above the Moon, or None."""
    masses = (f"{solution.mass_ratio:.6f}", f"{solution.final_mass:.3f}") if solution.final_mass else ("", "")
    miss = f"{verification.position_miss:.0e}{' (u)' * verification.unstable}"
    passes = [each.altitude for each in lowest_passes(solution._trajectory) if each.surface.name == "moon"]
    altitude = f"{passes[0]:.0f}" if passes else ""
    print(ROW.format(label, *masses, f"{solution.tof:.3f}", solution.udp.nseg, miss, altitude).rstrip(), flush=True)
    return passes[0] if passes else None


def main(folder):
    print(
        RULE,
        ROW.format("Problem", "Mass ratio", "Mass, kg", "Flight, d", "Segments", "Miss, km", "Moon, km"),
        RULE,
        sep="\n",
    )
    for name in TOPS:
        paths = sorted(folder.glob(f"[db]*/{name.replace('/', '-')}.json"))
        solution, verification = best_of(name, map(pz.Solution.load, paths))
        if (print_row(name[5:], solution, verification) or 0) < 0:
            limited = pz.load(name, least_altitude=f"{LIMIT_KM} km")
            print_row("(limited)", *best_of(name, [pz.solve(limited), pz.solve(limited, guess=solution)]))
    print(RULE)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
