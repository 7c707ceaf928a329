"""Each thread's records for solving legs."""

import functools
import threading

import numpy as np

from ..arrays import Array
from ..native.library import SURVEYS
from ..search.guesses.spiral import new_spiral
from .leg_batch import N_RESULTS, Batch, solve_batch
from .leg_guesses import ScaledLeg
from .template import new_template


def solve_rows(figures: Array, nseg: int, objective: str) -> Array:
    """A row of results for each row of figures."""
    results = np.empty((len(figures), N_RESULTS))
    first = bool(figures[0, -2] > 0 or figures[0, -1] > 0)
    if solve_batch(batch_for(nseg, first, objective), figures, results, len(figures)):
        solve_batch(batch_for(nseg, not first, objective), figures, results, len(figures))
    return results


def batch_for(nseg: int, has_excess: bool, objective: str) -> Batch:
    return _batch_of(threading.get_ident(), nseg, has_excess, objective)


@functools.lru_cache(maxsize=64)
def _batch_of(thread: int, nseg: int, has_excess: bool, objective: str) -> Batch:
    SURVEYS.prepare()
    leg = ScaledLeg(
        states=np.zeros((2, 6)),
        most_excess=np.zeros(2),
        ends=np.zeros((2, 6)),
        nodes=np.zeros((nseg + 1, 7)),
        count=nseg + 1,
        fractions=np.linspace(0.0, 1.0, nseg + 1),
        no_bends=np.zeros((nseg + 1, 4)),
        spiral=new_spiral(cartesian=True),
        arc=np.zeros(6),
        work=np.zeros((3, 3)),
    )
    thrifty, heaviest = (new_template(nseg, has_excess, each) for each in ("final_mass", "initial_mass"))
    best = np.zeros(thrifty.solver.shooting.problem.size)
    return Batch(leg=leg, thrifty=thrifty, heaviest=heaviest, wants_heaviest=objective == "initial_mass", best=best)
