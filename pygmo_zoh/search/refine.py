"""The paper's finisher: from a solved uniform grid to a free one, fine enough that more segments gain nothing."""

import dataclasses
import time

import numpy as np

from ..definition.fields import MAX_NSEG
from ..definition.udp import UDP
from ..errors import InputError, check_integer, check_number
from ..parallel.progress import progress_bar
from ..parallel.stopping import expired, gentle_interrupts, interrupted, is_past
from ..parallel.workers import one_blas_thread
from ..results.effort import Effort
from ..results.solution import Solution, alternatives_of, with_alternatives
from ..solvers.cone.run import Guess, runs
from ..solvers.outcome import Outcome, marked_if_late, outcome_at, stake
from ..transcription.interface import program_of
from .mesh import finer_mesh
from .multistart import deadline_after
from .resampling import Resampler, guess_of, node_times
from .solve import describe

_MAX_ROUNDS = 12
_MAX_ITERATIONS = 100


def refine(
    solution: Solution,
    *,
    tol: float = 5e-5,
    max_nseg: int = 2000,
    budget: float | None = None,
    progress: bool | None = None,
) -> Solution:
    """Improve a solution on finer and freer grids. The result is never worse, and has a ``udp`` of its own.

    Each round puts nodes at the thrust switches, doubles the powered segments and solves again with
    the node times free. An infeasible solution, or one that cannot be improved, comes back as it is.

    Args:
        solution: from :func:`solve`.
        tol: stop when a round gains less than this share of the propellant (or of another objective).
        max_nseg: the most segments, over all legs.
        budget: the most seconds to spend. A caution says if they were too few.
        progress: as in :func:`solve`.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution must be a Solution; got {solution!r}. Get one from pygmo_zoh.solve(udp).")
    tol, max_nseg = check_number("tol", tol, 1e-12, 1), check_integer("max_nseg", max_nseg, 1, MAX_NSEG)
    began, deadline = time.perf_counter(), deadline_after(budget)
    udp, effort = solution.udp, Effort()
    if not solution.feasible or program_of(udp).layout.has_fixed_objective:
        return solution
    best = outcome_at(program_of(udp), np.array(solution.x), "converged")
    layout = program_of(udp).layout
    longest = [1.0001 * best.x[leg.tof_column] / leg.nseg for leg in layout.legs]
    with (
        gentle_interrupts(),
        one_blas_thread(),
        np.errstate(all="ignore"),
        progress_bar(progress, "refine", None) as advance,
    ):
        for _ in range(_MAX_ROUNDS):
            if (finer := _finer(udp, best, longest, max_nseg)) is None:
                break
            if expired(deadline):
                effort += Effort(out_of_time=is_past(deadline))
                break
            new_udp, guess = finer
            with runs(program_of(new_udp), deadline) as (run,):
                run.start(guess)
                outcome = marked_if_late(run.solve(0.03 * tol, _MAX_ITERATIONS), deadline)
                effort += run.effort + Effort(out_of_time=is_past(deadline) and outcome.status == "out of time")
            gain = best.objective - outcome.objective
            if not outcome.feasible or gain <= 0:
                break
            udp, best = new_udp, outcome
            advance(0, f"{udp.nseg} segments, {describe(udp, best)}")
            if gain < tol * stake(program_of(udp), best) or udp.nseg > 0.9 * max_nseg:
                break
        effort = dataclasses.replace(effort, seconds=time.perf_counter() - began, interrupted=interrupted())
    return with_alternatives(Solution(udp, best.x, solution.effort + effort), alternatives_of(solution))


def _finer(udp: UDP, best: Outcome, longest: list[float], max_nseg: int) -> tuple[UDP, Guess] | None:
    """The same trajectory on the next grid, or None if that would have too many segments."""
    old = Resampler(program_of(udp).layout, guess_of(program_of(udp).layout, dataclasses.replace(best, nodes=None)))
    meshes = []
    for leg, times, limit in zip(old.layout.legs, old.times, longest, strict=True):
        durations, most = np.diff(times[leg.grid_nodes]), int(0.95 * max_nseg * leg.nseg / udp.nseg)
        meshes.append(finer_mesh(leg.propulsion, durations, leg.controls(best.x), limit, most))
    counts = [len(shares) for shares, _ in meshes]
    if sum(counts) > max_nseg:
        return None
    finer = udp.replace(nseg=counts, time_encoding="nodes")
    layout = program_of(finer).layout
    x = np.empty(layout.size)
    x[layout.boundary_columns] = best.x[old.layout.boundary_columns]
    for leg, (shares, controls) in zip(layout.legs, meshes, strict=True):
        leg.controls(x)[:] = controls
        x[leg.grid_columns] = leg.grid.encode(float(leg.span(x[leg.tof_column])), shares)
    return finer, Guess(x, [old.states(leg, times) for leg, times in enumerate(node_times(layout, x))])
