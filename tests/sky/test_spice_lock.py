"""SPICE from many threads and forked processes. Each test has a process of its own, as a failure may crash it."""

import os

import pytest

from tests.support.processes import run_python

_SETUP = """
import json, os, sys, threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
import numpy as np, spiceypy
import pygmo_zoh as pz
from tests.missions.cases import gentle_point, keplerian, pk, transfer
from tests.missions.planets import NAIF_ID, write_kernel
folder = Path(sys.argv[1])
kernel = write_kernel(folder / "near.bsp", keplerian("Near"))
def to(body):
    return pz.define(transfer(arrival={"body": body}), nseg=4)
"""


def test_exports_readings_and_look_ups_in_threads_give_what_each_gives_alone(tmp_path):
    code = """
spiceypy.furnsh(kernel)
udps = [to({"name": "Eros", "kernel": kernel}), to(pk.udpla.spice(NAIF_ID, "J2000", "SUN"))]
solution, x = pz.solve(udps[0], starts=2), gentle_point(udps[0])
def task(number):
    path = folder / f"{number}.bsp"
    solution.export(path)
    try:
        to({"name": "Vesta", "kernel": kernel})
    except pz.InputError as error:
        return path.read_bytes(), str(error), *(udp.fitness(x).tobytes() for udp in udps)
alone = task("alone")
with ThreadPoolExecutor(6) as threads:
    print(json.dumps([alone[1], sum(result == alone for result in threads.map(task, range(36)))]))
"""
    refusal, alike = run_python(_SETUP + code, str(tmp_path))
    assert "hold no 'Vesta'" in refusal
    assert alike == 36


@pytest.mark.slow
@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs Linux")
def test_children_forked_while_a_thread_reads_have_the_lock_and_the_kernels_to_themselves(tmp_path):
    code = """
import signal
from pygmo_zoh.sky.spice import KERNELS
# Far more records than SPICE buffers, so that every reading goes to the file.
long, seconds = str(folder / "long.bsp"), np.arange(200_000.0)
handle = spiceypy.spkopn(long, "test", 0)
spiceypy.spkw08(handle, -5, 10, "J2000", 0, seconds[-1], "test", 1, len(seconds), np.outer(seconds, [1] * 6), 0, 1)
spiceypy.spkcls(handle)
def misreadings(seed):
    times = np.random.default_rng(seed).uniform(0, seconds[-1], 3000)
    read = [KERNELS.read((long,), lambda: spiceypy.spkgps(-5, time, "J2000", 10)[0][0]) for time in times]
    return int((np.abs(read - times) > 1e-6).sum())
misreadings(0)
with ThreadPoolExecutor(1) as threads:
    in_parent, children = [threads.submit(misreadings, seed) for seed in (1, 2)], []
    for seed in 3, 4, 5:
        if not (child := os.fork()):
            signal.alarm(60)
            try:
                os._exit(min(misreadings(seed), 1))
            finally:
                os._exit(2)
        children.append(child)
    print(json.dumps([future.result() for future in in_parent] + [os.waitpid(child, 0)[1] for child in children]))
"""
    assert run_python(_SETUP + code, str(tmp_path)) == [0] * 5
