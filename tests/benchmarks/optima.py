"""What the command line finds from no guess, beside the targets. From the top of a checkout:

    python -m tests.benchmarks.optima [--part default|published|best-known] [--problems GLOB] [--keep DIR]

Each problem is solved by ``pygmo-zoh solve`` on two workers, saved, and checked by ``pygmo-zoh verify``. A result
counts only if it verifies. Times are the whole command's, start-up included. The exit status is 1 if a target is
missed. The best-known part takes a quarter of an hour.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import median
from time import perf_counter

from tests.support.tops import ROOT, TOPS

from .known_optima import BEST_KNOWN, PUBLISHED
from .reporting import print_machine, print_target

WORKERS = 2
MEDIAN_SECONDS = 5
LONGEST, LONGEST_SECONDS, LONGEST_MASS_RATIO = "tops/mee/P6", 180, 0.9522
BEST_KNOWN_FLAGS = ["--nseg", "40", "--no-refine", "--budget", "30"]
BEST_KNOWN_SLACK = 1e-5


@dataclass(frozen=True)
class Run:
    seconds: float
    summary: dict
    verification: dict

    @property
    def counts(self):
        return bool(self.summary.get("feasible") and self.verification.get("ok"))

    def figure(self, name):
        """NaN, which meets no target, if the result does not count."""
        return self.summary[name] if self.counts and self.summary[name] is not None else math.nan

    def __str__(self):
        if not self.summary:
            state = "CRASHED"
        elif not self.counts:
            state = "NOT VERIFIED" if self.summary["feasible"] else "INFEASIBLE"
        else:
            state = "verified, unstable" if self.verification["unstable"] else "verified"
        return f"{self.seconds:8.1f}{self.summary.get('nseg', '-'):>6}  {state:20}"


def command(*arguments):
    """The JSON that it prints. After a crash there is none, and the error is shown."""
    line = [sys.executable, "-m", "pygmo_zoh", *map(str, arguments), "--json"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    if done.returncode not in (0, 1) or not done.stdout:
        print(done.stderr, file=sys.stderr)
        return {}
    return json.loads(done.stdout)


def solve(name, folder, flags=()):
    path, began = folder / f"{name.replace('/', '-')}.json", perf_counter()
    summary = command("solve", name, *flags, "--workers", WORKERS, "--out", path)
    return Run(perf_counter() - began, summary, command("verify", path) if summary else {})


def print_heading(title, columns):
    print(f"\n{title}\n{'':18}{'seconds':>8}{'nseg':>6}  {'':20}" + "".join(f"{column:>13}" for column in columns))


def print_row(name, run, figures, met=True):
    cells = "".join(f"{'-':>13}" if value is None or math.isnan(value) else f"{value:13.8g}" for value in figures)
    print(f"{name:18}{run}{cells}{'' if met else '  MISSED'}", flush=True)


def print_count(label, verdicts):
    print()
    print_target(label, sum(verdicts), "", least=len(verdicts))
    return all(verdicts)


def default(names, folder):
    print_heading("The default command", ["mass ratio", "days"])
    runs = {}
    for name in names:
        run = runs[name] = solve(name, folder)
        print_row(name, run, [run.figure("mass_ratio"), run.figure("tof")], run.counts)
    met = print_count("feasible and verified", [run.counts for run in runs.values()])
    middle = median(run.seconds for run in runs.values())
    print_target("median time", middle, "s", most=MEDIAN_SECONDS)
    met &= middle <= MEDIAN_SECONDS
    if run := runs.get(LONGEST):
        ratio = run.figure("mass_ratio")
        print_target(f"{LONGEST}, time", run.seconds, "s", most=LONGEST_SECONDS)
        print_target(f"{LONGEST}, mass ratio", 100 * ratio, "%", least=round(100 * LONGEST_MASS_RATIO, 2))
        met &= run.seconds <= LONGEST_SECONDS and ratio >= LONGEST_MASS_RATIO
    return met


def published(names, folder):
    print_heading("Published cases: kg at arrival, or a sail's days", ["found", "published", "least", "most"])
    verdicts = []
    for name in names:
        case = PUBLISHED[name]
        run = solve(name, folder, ["--tof", *case.tof] if case.tof else [])
        verdicts.append(case.reached_by(run.figure(case.figure)))
        print_row(name, run, [run.figure(case.figure), case.value, case.least, case.most], verdicts[-1])
    return print_count("published cases reached", verdicts)


def best_known(names, folder):
    print_heading(f"Mass ratios with {' '.join(BEST_KNOWN_FLAGS)}", ["found", "best known", "gain"])
    verdicts = []
    for name in names:
        run = solve(name, folder, BEST_KNOWN_FLAGS)
        gain = run.figure("mass_ratio") - BEST_KNOWN[name]
        verdicts.append(gain >= -BEST_KNOWN_SLACK)
        print_row(name, run, [run.figure("mass_ratio"), BEST_KNOWN[name], round(gain, 7)], verdicts[-1])
    return print_count(f"within {BEST_KNOWN_SLACK:g} of the best known, or better", verdicts)


PARTS = {"default": (default, TOPS), "published": (published, PUBLISHED), "best-known": (best_known, BEST_KNOWN)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--part", choices=PARTS, help="default: all three")
    parser.add_argument("--problems", default="*", metavar="GLOB", help="such as 'tops/mee/*'")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the solutions here, in a folder for each part")
    options = parser.parse_args()
    chosen = {
        part: names
        for part, (_, known) in PARTS.items()
        if options.part in (None, part) and (names := [name for name in known if fnmatchcase(name, options.problems)])
    }
    if not chosen:
        parser.error(f"no problem matches {options.problems!r}")
    print_machine()
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        for part, names in chosen.items():
            folder = Path(options.keep or scratch).resolve() / part
            folder.mkdir(parents=True, exist_ok=True)
            met &= PARTS[part][0](names, folder)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
