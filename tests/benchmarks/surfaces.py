"""Three cislunar transfers whose best optima pass under the Moon's surface, kept 100 km above it, by the command.

python -m tests.benchmarks.surfaces [SEED ...]
"""

import sys

from pygmo_zoh.results.surfaces import lowest_passes
from tests.benchmarks.reporting import print_machine, print_target, solved_by_command

LIMIT_KM = 100
LEAST_KG = {"tops/cr3bp/P6": 892.4, "tops/cr3bp/P8": 993, "tops/cr3bp/P10": 918.1}


def main(seeds):
    print_machine()
    for name, least in LEAST_KG.items():
        for seed in seeds:
            solution, _, seconds = solved_by_command(name, "--least-altitude", f"{LIMIT_KM} km", "--seed", seed)
            assert solution.verify(), solution
            altitude = lowest_passes(solution._trajectory)[1].altitude
            label = f"{name}, seed {seed}: {altitude:.3f} km, {seconds:.0f} s"
            print_target(label, solution.final_mass, "kg", least=least)


if __name__ == "__main__":
    main(sys.argv[1:] or [0])
