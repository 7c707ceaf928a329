"""Cone descent's records as dense matrices, and its runs from seeded guesses."""

import numpy as np

from pygmo_zoh.propagation.stepping import NONE
from pygmo_zoh.search.guesses.starts import first_guess
from pygmo_zoh.solvers.cone.model import unpack
from pygmo_zoh.solvers.cone.points import place
from pygmo_zoh.solvers.cone.run import Run
from pygmo_zoh.solvers.cone.shooting import LOOSE, shoot
from pygmo_zoh.transcription.interface import program_of
from tests.support.derivatives import central_differences


def dense_rows(skyline, count):
    rows = np.zeros((count, skyline.n_columns))
    for i, row in enumerate(rows):
        row[skyline.first[i] : skyline.last[i]] = skyline.entries[skyline.start[i] : skyline.start[i + 1]]
    return rows


def dense_weights(skyline):
    """Its D."""
    weights = np.diag(skyline.diagonal)
    for at, (*axis, radial, side) in zip(skyline.cones, skyline.cone_slopes, strict=True):
        flat, edge = np.r_[0, axis], np.r_[1, axis]
        weights[at : at + 4, at : at + 4] += radial * np.outer(flat, flat) + side * np.outer(edge, edge)
    return weights


def guess_for(udp, seed=0, index=0):
    with np.errstate(all="ignore"):
        return first_guess(program_of(udp).layout, np.random.default_rng(seed), index)


def started(udp, seed=0, index=0):
    """A new run, at a guess."""
    run = Run(program_of(udp))
    run.start(guess_for(udp, seed, index))
    return run


def residual_slope(solver, model, step, move_nodes):
    """Along a step of the model's columns, whatever the bounds, and without slacks."""
    problem, trial = solver.shooting.problem, solver.trial
    problem.lower[:], problem.upper[:] = -np.inf, np.inf

    def residual(length):
        model.subproblem.step[:] = length * step
        unpack(problem, model, solver.point, trial)
        place(problem, trial)
        move_nodes(length)
        shoot(solver.shooting, trial, LOOSE)
        slots = np.setdiff1d(model.slot, [NONE])
        trial.residual[slots] -= trial.slacks[slots]
        return trial.residual.copy()

    return central_differences(residual, 0.0)


def tied_step(model, problem, rows):
    """A random step of the banded model, in which the copies of the times follow from their ties."""
    step = np.random.default_rng(0).normal(size=rows.shape[1])
    copies = (model.segment_columns[:, None] + problem.n_controls + np.arange(model.n_copies)).ravel()
    ties = rows[model.residual_count == 0]
    step[copies] -= np.linalg.solve(ties[:, copies], ties @ step)
    return step
