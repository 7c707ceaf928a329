"""Whole local solves: uncompiled, on a used work space, and aloud."""

import sys

import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.native.library import LIBRARIES
from pygmo_zoh.solvers.cone import local
from pygmo_zoh.solvers.cone.run import DOGGED, Guess, Patience, runs
from pygmo_zoh.transcription.interface import program_of
from tests.solvers.cone.shapes import SHAPES
from tests.support.cone import guess_for, started

TOL = 1e-4


def uncompile(monkeypatch):
    entries = [entry for library in LIBRARIES for entry in library.entries]
    for name, module in list(sys.modules.items()):
        for key, value in list(vars(module).items()) if name.startswith("pygmo_zoh.") else ():
            if callable(value) and getattr(value, "kernel", None) in entries:
                monkeypatch.setattr(module, key, value.kernel)
    assert local.descend in entries


@pytest.mark.parametrize(
    ("shape", "nseg", "cut"),
    [("tour", 1, 0), ("tour on a free grid", 1, 1), ("time-dependent", 2, 0.5), ("sail", 1, 0.5)],
)
def test_an_uncompiled_restoration_stays_inside_its_arrays_and_agrees(shape, nseg, cut, monkeypatch):
    udp, one_step = SHAPES[shape](nseg=nseg, cut=cut), Patience(1, 0.0, 10.0)
    compiled = started(udp)
    first = compiled.solver.point.norm
    compiled.solve(TOL, 1, one_step)
    uncompile(monkeypatch)
    plain = started(udp)
    plain.solve(TOL, 1, one_step)
    assert plain.solver.point.norm == pytest.approx(compiled.solver.point.norm, rel=1e-4)
    assert plain.solver.point.norm < first


@pytest.mark.parametrize(
    ("shape", "nseg", "whole"),
    [
        ("tour on a free grid", 3, False),
        ("fixed times", 5, True),
        pytest.param("tour", 4, True, marks=pytest.mark.slow),
        pytest.param("time-dependent", 4, True, marks=pytest.mark.slow),
    ],
)
def test_an_uncompiled_solve_stays_inside_its_arrays_and_agrees(shape, nseg, whole, monkeypatch):
    """Unless it is whole, it starts where the compiled restoration ends."""
    udp = SHAPES[shape](nseg=nseg)
    run, guess = started(udp), guess_for(udp)
    if not whole:
        assert run.prepare(TOL, 3)
        guess = Guess(run.variables.to_vector(run.solver.point.z), run.nodes)

    def solve():
        run.start(guess)
        return run.solve(TOL, 3, smooth=whole)

    compiled = solve()
    uncompile(monkeypatch)
    with np.errstate(all="ignore"):
        plain = solve()
    assert (plain.status, plain.feasible) == (compiled.status, True)
    assert plain.objective == pytest.approx(compiled.objective, rel=1e-3)


def solve_another(run, udp):
    run.start(guess_for(udp, 7, 3))
    run.solve(1e-7, 25, DOGGED, smooth=True)


def leave_midway(run, udp):
    run.start(guess_for(udp, 8, 0))
    run.prepare(TOL, 80)
    run.step(3)


def abandon(run, udp):
    run.watch = lambda _: True
    solve_another(run, udp)


def run_out_of_time(run, udp):
    run.deadline = 0.0
    solve_another(run, udp)


def fail(run, udp):
    x, nodes = guess_for(udp, 9, 1)
    run.start(Guess(x, [30 * each for each in nodes]))
    run.solve(TOL, 3)


def start_at_nan(run, udp):
    x, nodes = guess_for(udp)
    run.start(Guess(np.nan * x, [np.nan * each for each in nodes]))
    assert not run.solve(TOL, 80).feasible


@pytest.mark.parametrize("shape", [*SHAPES, "close passes"])
def test_a_start_does_not_depend_on_what_its_run_did_before(shape):
    udp = SHAPES[shape](nseg=8) if shape in SHAPES else pz.load("tops/cr3bp/P3", nseg=20)
    for seed, before in enumerate([solve_another, leave_midway, abandon, run_out_of_time, fail, start_at_nan]):
        with runs(program_of(udp)) as (used,), np.errstate(all="ignore"):
            before(used, udp)
        with runs(program_of(udp)) as (run,), np.errstate(all="ignore"):
            run.start(guess_for(udp, seed, seed % 3))
            new = started(udp, seed, seed % 3)
            found, expected = (each.solve(TOL, 25, smooth=seed % 2) for each in (run, new))
        assert run is used
        assert (found.status, run.effort) == (expected.status, new.effort), before
        np.testing.assert_array_equal(found.x, expected.x, str(before))
        np.testing.assert_array_equal(np.concatenate(found.nodes), np.concatenate(expected.nodes), str(before))


@pytest.mark.parametrize(("limit", "reason"), [(80, "converged (the last steps"), (2, "iteration limit (raise max_it")])
def test_verbose_prints_each_step_and_why_it_stopped(limit, reason, capsys):
    udp = pz.load("earth-mars", nseg=8)
    quiet = pz.solve(udp, starts=1, solver="cone", options={"max_iterations": limit})
    assert capsys.readouterr() == ("", "")
    aloud = pz.solve(udp, starts=1, solver="cone", options={"max_iterations": limit, "verbose": True})
    out, err = capsys.readouterr()
    title, header, *lines, last = err.strip().splitlines()
    steps, fevals, _, objectives, *_ = np.loadtxt(lines).T
    assert (out, title, len(header.split())) == ("", "Start 1", len(lines[0].split()))
    assert steps.tolist() == list(range(1, len(lines) + 1))
    assert len(lines) == limit or reason.startswith("converged")
    assert np.diff(fevals).min() > 0
    assert objectives[-1] == pytest.approx(aloud.objective, abs=1e-2)
    assert last.startswith(f"Exit: {reason}")
    assert f"objective {aloud.objective:.9g}" in last
    np.testing.assert_array_equal(aloud.x, quiet.x)
