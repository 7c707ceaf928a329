"""The command's waits against an earlier release's, and its peak memory. From the top of a checkout:

    python -m tests.benchmarks.release --release OTHER_ENVIRONMENT/bin/python

Each round runs the README's first command with empty caches, then with those that it left, on each side in turn.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from statistics import median
from time import perf_counter, sleep

import psutil

from tests.support.tops import ROOT

from .reporting import print_machine, print_target

FIRST, LARGEST = "tops/mee/P2", "tops/mee/P6"
WARM_RUNS, POLL_S = 3, 0.1


def begin(python, problem, folder):
    """Outside the checkout, which only this Python may import."""
    settings = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    settings |= {name: os.path.join(folder, name) for name in ("HEYOKA_CACHE_DIR", "NUMBA_CACHE_DIR")}
    settings |= {"PYTHONPATH": str(ROOT)} if python is None else {}
    command = [python or sys.executable, "-m", "pygmo_zoh", "solve", problem]
    with open(os.path.join(folder, "output"), "w") as output:
        return subprocess.Popen(command, cwd=folder, env=settings, stdout=output, stderr=output)


def end(process, folder):
    if process.wait():
        with open(os.path.join(folder, "output")) as output:
            sys.exit(f"{' '.join(process.args)} ended with status {process.returncode}:\n{output.read()}")


def seconds(python, folder):
    start = perf_counter()
    end(begin(python, FIRST, folder), folder)
    return perf_counter() - start


def cold_and_warm(python):
    with tempfile.TemporaryDirectory() as folder:
        return seconds(python, folder), median(seconds(python, folder) for _ in range(WARM_RUNS))


def peak_megabytes(folder):
    """Of the largest process, and of all together with shared pages counted once. Compilers and workers count."""
    process, largest, together = begin(None, LARGEST, folder), 0, 0
    command = psutil.Process(process.pid)
    while process.poll() is None:
        try:
            sizes = [each.memory_full_info() for each in (command, *command.children(recursive=True))]
        except psutil.Error:  # One has just ended.
            continue
        largest, together = max(largest, *(size.rss for size in sizes)), max(together, sum(size.pss for size in sizes))
        sleep(POLL_S)
    end(process, folder)
    return largest / 1e6, together / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", required=True, type=os.path.abspath, metavar="PYTHON", help="with it installed")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print_machine()
    rounds = [zip(cold_and_warm(None), cold_and_warm(options.release), strict=True) for _ in range(options.rounds)]
    for caches, target, pairs in zip(("empty", "warm"), (1.2, 1.5), zip(*rounds, strict=True), strict=True):
        ours, theirs = map(median, zip(*pairs, strict=True))
        print(f"\nsolve {FIRST}, {caches} caches: ours {ours:.2f} s, the release {theirs:.2f} s")
        print_target("ours over the release's", median(a / b for a, b in pairs), "x", most=target)
    with tempfile.TemporaryDirectory() as folder:
        for caches in "empty", "warm":
            largest, together = peak_megabytes(folder)
            print(f"\nsolve {LARGEST}, {caches} caches: the largest process has {largest:.0f} MB")
            print_target("peak memory of all its processes", together, "MB", most=700)


if __name__ == "__main__":
    main()
