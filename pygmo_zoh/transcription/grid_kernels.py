"""A grid's node times, and the chain rule through them, as kernels."""

import math

from ..native.algebra import copy, dot, scaled
from ..native.library import EVALUATION, kernel
from ..native.records import Vector

UNIFORM, SOFTMAX, NODES = range(3)


@EVALUATION.entry
def place_nodes(kind: int, nseg: int, span: float, variables: Vector, fractions: Vector, times: Vector) -> None:
    """The times from 0 to exactly ``span``. ``fractions`` keeps what :func:`pull_nodes` needs."""
    if kind == NODES:
        copy(times[1:], variables, nseg - 1)
    else:
        most, total = -math.inf, 0.0
        for k in range(nseg if kind == SOFTMAX else 0):
            most = max(most, variables[k])
        for k in range(nseg):
            fractions[k] = total
            total += math.exp(variables[k] - most) if kind == SOFTMAX else 1.0
        scaled(fractions, 1.0 / total, fractions, nseg)
        scaled(times, span, fractions, nseg)
    times[0], times[nseg], fractions[nseg] = 0.0, span, 1.0


@kernel
def pull_nodes(kind: int, nseg: int, span: float, fractions: Vector, to_times: Vector, to_variables: Vector) -> float:
    """From derivatives to the times, write those to the variables and return that to the span."""
    if kind == NODES:
        copy(to_variables, to_times[1:], nseg - 1)
        return to_times[nseg]
    to_span, to_duration = dot(fractions, to_times, nseg + 1), 0.0
    for back in range(nseg if kind == SOFTMAX else 0):
        k = nseg - 1 - back
        to_duration += to_times[k + 1]
        to_variables[k] = (to_duration - to_span) * span * (fractions[k + 1] - fractions[k])
    return to_span
