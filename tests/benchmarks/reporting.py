"""What every benchmark prints: the machine, and figures beside their targets."""

import contextlib
import fnmatch
import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import heyoka as hy
import numpy as np

import pygmo_zoh as pz
from tests.support.tops import TOPS


def tops_matching(globs):
    return [name for name in TOPS if any(fnmatch.fnmatch(name, glob) for glob in globs)]


def print_machine():
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    print(f"{processor}, {os.cpu_count()} cores, {hy.recommended_simd_size()} doubles a vector, {platform.system()}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("heyoka", "pygmo", "pykep", "numba", "numpy", "scipy"))
    print(f"Python {platform.python_version()}, {packages}")


def print_target(label, value, unit, *, least=None, most=None):
    met, target = (value >= least, f"at least {least}") if most is None else (value <= most, f"at most {most}")
    print(f"{label:50}{value:7.2f} {unit:3}{target:15}{'met' if met else 'MISSED'}", flush=True)


@contextlib.contextmanager
def one_core():
    """For this process and those it starts. The cores of a shared machine are not equally busy."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def solved_by_command(problem, *flags, python=sys.executable):
    """The command's solution, and the wall and processor seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-m", "pygmo_zoh", "solve", problem, "--out", "found.json", *flags]
        before = os.times()
        done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
        spent = np.subtract(os.times(), before)
        assert done.returncode in (0, 1), done.stderr
        return pz.Solution.load(Path(folder) / "found.json"), spent[4], spent[2] + spent[3]
