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

import psutil

import pygmo_zoh as pz
from tests.benchmarks.reporting import print_machine, print_target
from tests.support.dask_cluster import dask_cluster
from tests.support.stores import count_runs, start_bench

# Runs of about a tenth of a second. Their seeds are fixed, so every case does the same work.
WORK = {"problems": "tops/mee/P[1234]", "nseg": 10, "options": {"ipopt": {"max_iter": 80}}, "progress": False}
SHORT_RUNS = ["--problems", "tops/twobody/P4", "--nseg", 2, "--solver", "tests.benchmark.algorithms:Idle"]


def seconds_for(store, starts, **where):
    """With the start of the worker processes."""
    summary = pz.run_benchmark(store, starts=starts, **WORK, **where)
    assert summary["added"] == summary["runs"] and not summary["broken"]
    return summary["seconds"]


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
    parser.add_argument("--starts", type=int, default=40, help="for each of the four timed problems")
    parser.add_argument("--follow", type=int, default=9000, help="how many of the 300,000 runs to watch")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds_for(folder / "compile.db", 1)
        local = [seconds_for(folder / f"local{count}.db", options.starts, workers=count) for count in (1, 2)]
        print(f"Local: {local[0]:.1f} s and {local[1]:.1f} s")
        print_target("Two local workers against one", local[0] / local[1], "x", least=1.7)

        remote = []
        for count in 1, 2:
            with dask_cluster(count, "--no-nanny") as cluster:
                remote.append(seconds_for(folder / f"dask{count}.db", options.starts, scheduler=cluster.client))
        print(f"Dask: {remote[0]:.1f} s and {remote[1]:.1f} s")
        print_target("Two Dask workers against one", remote[0] / remote[1], "x", least=1.7)

        few, many = (peak_megabytes(folder / f"{runs}.db", runs, options.follow) for runs in (3000, 300_000))
        print(f"Memory: {few:.0f} MB for 3,000 runs, {many:.0f} MB over {options.follow:,} runs of 300,000")
        print_target("Memory of 300,000 runs against 3,000", many / few, "x", most=1.1)


if __name__ == "__main__":
    main()
