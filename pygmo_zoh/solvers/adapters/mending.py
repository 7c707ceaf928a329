"""A general solver's run, repeated until its result flies: it sees only the rows, which do not forbid everything."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...definition.udp import UDP
from ...parallel.stopping import expired
from ...results.effort import Effort
from ...transcription.interface import program_of
from ...transcription.path import Path
from ...transcription.peaks import peaks_of
from ...transcription.program import FAILED, Program
from ...transcription.rows import PathRows
from ...transcription.verdict import FLIGHT_TOLERANCE, as_flown, dumps_mass
from ..outcome import Outcome, outcome_at
from .general import run_algorithm

# For each further run, how many times its excess a broken limit is moved in by. The first ones cost the least.
_TIGHTENINGS = (1.02, 1.1, 1.3, 1.6, 2.0, 3.0, 4.0, 6.0)
# A run must leave less than this share of the violation for another to be tried.
_PROGRESS = 0.9


def run_until_it_flies(
    algorithm: Any, udp: UDP, x: Array, deadline: float, again: Any = None
) -> tuple[Outcome, Effort]:
    """``x`` is the start, or a population of them in rows. ``again`` is another algorithm for the further runs."""
    program, posed, members = program_of(udp), udp, np.array(x, ndmin=2)
    best, effort = run_algorithm(algorithm, udp, members, deadline)
    outcome = best
    offsets = np.zeros(len(program.labels))
    for factor in _TIGHTENINGS:
        if outcome.feasible or outcome.violation >= FAILED or expired(deadline):
            break
        if outcome.cause == "dumping" and posed.inequalities_for_tc:
            # With directions of length one, no mass can be dumped.
            posed = udp.replace(inequalities_for_tc=False)
        elif outcome.cause != "path" or not _tighten(program_of(posed), outcome.x, offsets, factor):
            break
        members[0] = as_flown(program.layout, outcome.x)
        reached, more = run_algorithm(again or algorithm, posed, members, deadline, offsets)
        outcome, effort = outcome_at(program, reached.x, reached.status), effort + more
        if best.cause != "dumping" and not outcome.feasible and outcome.violation > _PROGRESS * best.violation:
            break
        best = outcome
    if not best.feasible and best.violation < FAILED and dumps_mass(program.flight(best.x)):
        flown = outcome_at(program, as_flown(program.layout, best.x), best.status)
        best = flown if flown.violation < FAILED else best
    return best, effort


def _tighten(program: Program, x: Array, offsets: Array, factor: float) -> bool:
    """Raise the offsets of the rows on both sides of each peak that passes its bound. False if there are none."""
    path, flight, values = Path(program.layout.mission), program.flight(x), program.fitness(x)
    blocks = {block.index: rows for block, rows in program.blocks if isinstance(block, PathRows)}
    before = offsets.copy()
    for peaks in peaks_of(flight, path.values):
        if peaks.leg not in blocks:
            continue
        condition = path.conditions[peaks.function]
        rows = np.r_[blocks[peaks.leg]][peaks.function :: len(path.conditions)]
        excess = peaks.values - condition.margin / condition.size
        broken = (excess > 0.1 * FLIGHT_TOLERANCE) & np.isfinite(excess)
        for side in -1, 0:
            beside = rows[np.clip(peaks.segments[broken] + side, 0, len(rows) - 1)]
            np.maximum.at(offsets, beside, factor * excess[broken] - values[beside])
    return bool((offsets > before).any())
