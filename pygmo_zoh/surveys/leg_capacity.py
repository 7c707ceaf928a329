"""How many legs one call of ``solve_legs`` can hold."""

import math

from ..errors import InputError
from ..parallel.memory import free_memory
from .batches import batch_for
from .leg_batch import N_FIGURES, N_RESULTS

MAX_LEGS = 10**8
# A leg's arguments and results, and the arrays that are made from them when they are read, of which the status is
# the largest.
_BYTES_PER_LEG = 8 * (N_FIGURES + N_RESULTS) + 112
# Of each thread's solver, as measured.
_BYTES_PER_SEGMENT = 55_000
# What the first call may take to compile and load the solver.
_MOST_BYTES_OF_CODE = 500e6
# Below this, asking the system would take longer than a leg does.
_NEGLIGIBLE_BYTES = 20e6
# The count that is advised leaves some room, so that it still fits a moment later.
_ADVISED_SHARE = 0.9


def check_capacity(shape: tuple[int, ...], nseg: int, threads: int) -> None:
    """Refuse legs of this shape if they are too many, before anything is allocated for them."""
    count = math.prod(shape)
    solver_bytes = min(threads, count) * nseg * _BYTES_PER_SEGMENT
    needed = count * _BYTES_PER_LEG + solver_bytes
    if needed < _NEGLIGIBLE_BYTES:
        return
    free = _free_beside_code(needed)
    if needed <= free and count <= MAX_LEGS:
        return
    shortage = f"need {needed / 1e9:,.2f} GB of memory, and {free / 1e9:,.2f} GB are free"
    advised = int(min(_ADVISED_SHARE * (free - solver_bytes) / _BYTES_PER_LEG, MAX_LEGS))
    if advised < 1:
        raise InputError(f"These legs {shortage}. Free some, or lower nseg or workers.")
    reason = f"they {shortage}" if needed > free else "no call takes so many"
    raise InputError(
        f"The arguments broadcast to {shape}, or {count:,} legs: {reason}. Here the limit is {advised:,} legs. "
        "Solve them in parts, and keep only the arrays that you need of each."
    )


def _free_beside_code(needed: float) -> float:
    """The bytes that are free once the compiled solver is loaded. It is loaded to find out only if that matters."""
    free = free_memory()
    is_close = free - _MOST_BYTES_OF_CODE < needed <= free
    if not is_close and free > 2 * _MOST_BYTES_OF_CODE:
        return free - _MOST_BYTES_OF_CODE
    batch_for(1, False, "final_mass")
    return free_memory()
