"""Cone descent's records as dense matrices, and its runs from seeded guesses."""

import numpy as np

from pygmo_zoh.search.guesses.starts import first_guess
from pygmo_zoh.solvers.cone.run import Run
from pygmo_zoh.transcription.interface import program_of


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
