"""How ``bench run`` scales: two workers against one, locally and on Dask, and memory against the number of runs.

From the top of a checkout, on two idle cores:

    python -m tests.benchmarks.scaling
"""

import argparse
import contextlib
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

import pygmo_zoh as pz
from tests.benchmarks.reporting import print_machine, print_target
from tests.support.dask_cluster import dask_cluster
from tests.support.stores import count_runs, start_bench

# Runs of under half a second. Their seeds are fixed, so every case does the same work.
WORK = {"problems": "tops/mee/P[1234]", "nseg": 40, "options": {"ipopt": {"max_iter": 200}}, "progress": False}
SHORT_RUNS = ["--problems", "tops/twobody/P4", "--nseg", 2, "--solver", "tests.benchmark.algorithms:Idle"]


def seconds_for(store, starts, **where):
    """With the start of local worker processes."""
    summary = pz.run_benchmark(store, starts=starts, **WORK, **where)
    assert summary["added"] == summary["runs"] and not summary["broken"]
    return summary["seconds"]


def seconds_on_dask(store, starts, workers):
    """Each cluster is alone on the machine, since an idle one's heartbeats take their share of two cores."""
    with dask_cluster(workers, "--no-nanny") as cluster:
        seconds_for(store.with_suffix(".warm"), 1, scheduler=cluster.client)
        return seconds_for(store, starts, scheduler=cluster.client)


def compare(kind, timed, folder, options):
    """In turns, so that a change in the machine's speed falls on both."""
    rounds = [
        [timed(folder / f"{kind}{turn}{workers}.db", options.starts, workers=workers) for workers in (1, 2)]
        for turn in range(options.rounds)
    ]
    print(f"Seconds on one and two {kind} workers:", ", ".join(f"{one:.1f} and {two:.1f}" for one, two in rounds))
    print_target(f"Two {kind} workers against one", median(one / two for one, two in rounds), "x", least=1.7)


def peak_megabytes(store, starts, most):
    """Of the command and its workers, over the first ``most`` runs of a study."""
    command = start_bench(store, *SHORT_RUNS, "--starts", starts, "--workers", 2, stderr=subprocess.DEVNULL)
    peak = 0
    while command.poll() is None and count_runs(store) < most:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(member.memory_info().rss for member in [command, *command.children()]))
        time.sleep(0.25)
    if command.poll() is None:
        command.kill()
    command.communicate()
    assert count_runs(store) >= min(starts, most)
    return peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=16, help="for each of the four timed problems")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--follow", type=int, default=9000, help="how many of the 300,000 runs to watch")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds_for(folder / "compile.db", 1)
        compare("local", seconds_for, folder, options)
        compare("Dask", seconds_on_dask, folder, options)

        few, many = (peak_megabytes(folder / f"{runs}.db", runs, options.follow) for runs in (3000, 300_000))
        print(f"Memory: {few:.0f} MB for 3,000 runs, {many:.0f} MB over {options.follow:,} runs of 300,000")
        print_target("Memory of 300,000 runs against 3,000", many / few, "x", most=1.1)


if __name__ == "__main__":
    main()
