"""Problems with one thing changed, and solutions that several tests share."""

import functools
import re

import numpy as np

import pygmo_zoh as pz
from tests.support import reference
from tests.support.tops import ROOT, figures_of


def variant(folder, name, **tables):
    """The path of a copy of a catalogue file. Each table is a dict of keys to set, or None to leave it out."""
    text = (ROOT / "udps" / f"{name}.toml").read_text(encoding="utf-8")
    for table, keys in tables.items():
        found = re.search(rf"^\[{table}\]\n(?:.+\n)*", text, re.MULTILINE)
        lines = []
        if keys is not None:
            lines = [line for line in found[0].splitlines() if line.split(" = ")[0] not in keys]
            lines += [f"{key} = {value!r}" for key, value in keys.items()]
        text = text.replace(found[0], "".join(f"{line}\n" for line in lines))
    path = folder / "variant.toml"
    path.write_text(text, encoding="utf-8")
    return path


@functools.cache
def solved(name, nseg=None, solver="auto", **options):
    solution = pz.solve(pz.load(name, nseg=nseg, **options), solver=solver, starts=4)
    assert solution.feasible, solution
    return solution


@functools.cache
def refined(name):
    return pz.refine(solved(name))


def scaled_times(solution):
    """Of the nodes of a TOPS solution."""
    tof = solution.x[2 * solution.udp.nseg if solution.mass is None else 1 + 4 * solution.udp.nseg]
    return solution.times * tof / solution.times[-1]


def reference_miss(solution):
    """The mismatch of a TOPS solution at its own cut, by the independent equations."""
    udp, figures = solution.udp, figures_of(solution.udp.get_name())
    ends = figures.departure, figures.arrival
    if solution.mass is not None:
        ends = [*ends[0], 1.0], [*ends[1], solution.x[0]]
    flight = solution.controls, scaled_times(solution), int(udp.cut * udp.nseg)
    return np.abs(reference.mismatch(reference.rates_of(figures), *ends, *flight)).max()
