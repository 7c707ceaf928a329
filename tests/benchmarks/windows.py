"""The best mission in a wide window, on each seed. Run with ``python -m tests.benchmarks.windows``.

Each run is the whole command on two workers, with start-up and refinement, and must then verify.
"""

import argparse

from tests.benchmarks.reporting import print_machine, solved_by_command
from tests.support.tops import ROOT

FLYBYS = ["--flybys", "Venus", "Earth", "Mars", "--most-flybys", "3"]
# The budget in seconds, other flags, and the least final mass in kg; for gtoc2, in kg for each year.
CASES = {
    "mercury": (8, [], 1804.5),
    "jupiter-by-two-earths": (5, [], 17585),
    "jovian-moons": (3, [], 1999.9),
    "gtoc2": (40, [], 98.6),
    "jupiter-direct": (30, FLYBYS, 17570),
    "mercury-by-four-flybys": (15, [], 1000),
    "gtoc1": (5, [], 1460),
    "chemical-engine": (8, [], 300.91),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--times", type=float, default=1, help="a factor on every budget")
    options = parser.parse_args()
    print_machine()
    for name in options.cases:
        (budget, flags, least), figures, seconds = CASES[name], [], []
        for seed in options.seeds:
            search = ["--budget", budget * options.times, "--workers", 2, "--seed", seed, *flags]
            solution, wall, _ = solved_by_command(ROOT / "tests" / "cases" / "missions" / f"{name}.toml", *search)
            per = solution.tof / 365.25 if name == "gtoc2" else 1
            figures.append(solution.final_mass / per if solution.feasible and solution.verify() else 0.0)
            seconds.append(wall)
        verdict = "met" if min(figures) >= least else "MISSED"
        print(f"{name:23}{' '.join(f'{each:9.2f}' for each in figures)} in {max(seconds):3.0f} s; {least} {verdict}")


if __name__ == "__main__":
    main()
