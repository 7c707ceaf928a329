"""Faults lie where two features meet. So every pair is solved, verified, saved, opened and exported together."""

import csv
import itertools
import pickle

import numpy as np
import pytest
import spiceypy
from oem import OrbitEphemerisMessage

import pygmo_zoh as pz
from tests.pairs.features import EPOCH, FEATURES, are_alternatives, conflict, draft_of, missions_covering_all_pairs

SEED, QUICK = 0, 3
MISSIONS = missions_covering_all_pairs(SEED)
PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if not are_alternatives(*pair)]


def test_every_pair_is_met_or_refused():
    for pair in PAIRS:
        assert any(set(pair) <= set(names) for names in MISSIONS) != conflict(*pair), pair


def test_a_pair_that_cannot_be_had_is_refused():
    for pair in filter(lambda pair: conflict(*pair), PAIRS):
        with pytest.raises(pz.InputError):
            pz.define(draft_of(pair, SEED).tables)
            pytest.fail(f"{pair} is accepted")


def solved(draft, seed):
    udp = pz.define(draft.tables, **draft.options)
    solution = pz.solve(udp, seed=seed, starts=4)
    solution = solution if solution.feasible else pz.solve(udp, seed=seed)
    assert solution.feasible, solution
    if "ipopt" in draft.names:
        solution = pz.solve(solution.udp, solver="ipopt", options={"max_iter": 10}, guess=solution, starts=1)
    if "refinement" in draft.names:
        solution = pz.refine(solution, max_nseg=2 * solution.udp.nseg)
    return solution


def check_path(draft, solution):
    """By dense sampling, which shares nothing with the search for a constraint's peaks."""
    samples = solution.sample(np.linspace(0, solution.tof, 20001))
    start = solution.encounters[0].mjd2000 - EPOCH
    times, heights = (start + samples.time) * 86400 / draft.time_s, samples.position[:, 2] / draft.length_km
    clearance = np.nanmin(heights - 0.03 * np.exp(-((times - 2.2) ** 2))) + 0.02
    assert clearance > -2e-6


def check_stored(solution, folder):
    solution.save(folder / "run.json")
    for opened in pz.Solution.load(folder / "run.json"), pickle.loads(pickle.dumps(solution)):
        assert opened.feasible and np.array_equal(opened.x, solution.x)
        assert opened.states == pytest.approx(solution.states, rel=1e-7, abs=1e-7)
        assert opened.cautions == solution.cautions


def check_exports(draft, solution, folder):
    last = solution.sample([solution.tof])
    solution.export(folder / "run.csv")
    lines = (folder / "run.csv").read_text().splitlines()
    *_, row = csv.DictReader(line for line in lines if not line.startswith("#"))
    assert [float(row[f"{axis} [km]"]) for axis in "xyz"] == pytest.approx(last.position[0], abs=1e-6 * draft.length_km)
    if "cr3bp" in draft.names:
        return
    solution.export(folder / "run.oem")
    *_, state = OrbitEphemerisMessage.open(folder / "run.oem").states
    assert state.position == pytest.approx(last.position[0], abs=1e-6 * draft.length_km)
    solution.export(folder / "run.bsp")
    check_kernel(draft, solution, str(folder / "run.bsp"))


def check_kernel(draft, solution, path):
    """SPICE finds it at all times, stays included; it is where the solution says, and never jumps."""
    days = np.linspace(0, solution.tof, 4001)
    seconds = (solution.encounters[0].mjd2000 - 0.5 + days) * 86400
    spiceypy.furnsh(path)
    try:
        states = np.array([spiceypy.spkezr("-999", when, "J2000", "NONE", draft.centre)[0] for when in seconds])
    finally:
        spiceypy.unload(path)
    assert np.nanmax(np.abs(states[:, :3] - solution.sample(days).position)) < 1e-6 * draft.length_km
    steps = np.linalg.norm(np.diff(states[:, :3], axis=0), axis=1)
    assert steps.max() < 1.01 * np.linalg.norm(states[:, 3:], axis=1).max() * (seconds[1] - seconds[0])


@pytest.mark.parametrize(
    "number",
    [
        pytest.param(number, id="+".join(names), marks=[pytest.mark.slow] * (number >= QUICK))
        for number, names in enumerate(MISSIONS)
    ],
)
def test_features_work_together(number, tmp_path):
    draft = draft_of(MISSIONS[number], [SEED, number])
    solution = solved(draft, number)
    assert solution.verify(), solution.verify()
    if "path_constraint" in draft.names:
        check_path(draft, solution)
    check_stored(solution, tmp_path)
    check_exports(draft, solution, tmp_path)
