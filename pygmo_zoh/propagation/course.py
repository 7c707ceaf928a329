"""The segments of a chain of forward-backward legs, and the chain rule along them, as kernels.

Segments are numbered through all legs. A segment's *variations* have a row for each of its end states, and columns for
its start state, its inputs, and the times of its left and right nodes.
"""

from collections.abc import Sequence

import numpy as np

from ..dynamics.system import Flow
from ..native.algebra import add, combine, dot
from ..native.library import kernel
from ..native.records import Integers, Matrix, Record, Stack, Vector
from .compiled import Function, evaluate, for_kernels, rate_function
from .split import Split
from .stepping import NONE, variation_width


class Course(Record):
    n_legs: int
    count: int
    n_states: int
    n_inputs: int
    # Of a row of variations.
    width: int
    # For each leg: its first segment, with one more entry for the end of all; and its first backward one.
    first: Integers
    cut: Integers
    # For each segment: the next of its half, and the one whose end it starts from; or NONE.
    following: Integers
    previous: Integers
    # Each leg's segments in the order they are flown.
    order: Integers
    autonomous: bool
    rates: Function
    rate: Vector


def new_course(flow: Flow, splits: Sequence[Split]) -> Course:
    first = np.cumsum([0, *(split.nseg for split in splits)])
    cut = first[:-1] + [split.n_forward for split in splits]
    order = np.concatenate([start + split.order for start, split in zip(first, splits, strict=False)])
    following, previous = np.full((2, first[-1]), NONE)
    continues = np.setdiff1d(np.arange(first[-1]), np.r_[first, cut])
    following[order[continues - 1]], previous[order[continues]] = order[continues], order[continues - 1]
    equations = flow.equations
    return Course(
        n_legs=len(splits),
        count=first[-1],
        n_states=equations.n_states,
        n_inputs=equations.n_inputs,
        width=variation_width(equations),
        first=first,
        cut=cut,
        following=following,
        previous=previous,
        order=order,
        autonomous=equations.autonomous,
        rates=for_kernels(rate_function(equations)),
        rate=np.zeros(equations.n_states),
    )


@kernel
def vary_times(
    course: Course, variations: Matrix, backward: int, start: Vector, end: Vector, pars: Vector, span: Vector
) -> None:
    """Fill in one segment's columns for the times. ``backward`` is 0 or 1."""
    n, rate = course.n_states, course.rate
    origin, target = n + course.n_inputs + backward, n + course.n_inputs + 1 - backward
    evaluate(course.rates, rate, end, pars, span[1])
    for i in range(n):
        variations[i, target], variations[i, origin] = rate[i], -rate[i]
    if not course.autonomous:
        evaluate(course.rates, rate, start, pars, span[0])
        for i in range(n):
            variations[i, origin] = -dot(variations[i], rate, n)


@kernel
def pull(course: Course, leg: int, variations: Stack, height: int, weights: Vector, pulled: Matrix) -> None:
    """The adjoint sweep of one function of a leg's segments.

    ``weights`` has ``height`` entries for each of the leg's segments. They come as the function's direct derivatives
    to each segment's results, and leave as its total ones. ``pulled[k] = weights[k] @ variations[k]``.
    """
    first, last = course.first[leg], course.first[leg + 1]
    for back in range(last - first):
        k = course.order[last - 1 - back]
        combine(pulled[k], weights[(k - first) * height :], variations[k], height, course.width)
        if course.previous[k] != NONE:
            add(weights[(course.previous[k] - first) * height :], 1.0, pulled[k], course.n_states)


@kernel
def push(course: Course, leg: int, variations: Stack, height: int, changes: Vector) -> None:
    """The forward sweep: ``changes``, laid out as the weights of :func:`pull`, go from direct ones to total ones."""
    first, n = course.first[leg], course.n_states
    for position in range(first, course.first[leg + 1]):
        k = course.order[position]
        if course.previous[k] != NONE:
            own, before = changes[(k - first) * height :], changes[(course.previous[k] - first) * height :]
            for i in range(n):
                own[i] += dot(variations[k, i], before, n)


@kernel
def seed_mismatch(course: Course, leg: int, state: int, height: int, weights: Vector) -> None:
    """Set, among zero weights, those of one state's forward value less its backward one at the cut."""
    first, cut = course.first[leg], course.cut[leg]
    if cut > first:
        weights[(cut - 1 - first) * height + state] = 1.0
    if cut < course.first[leg + 1]:
        weights[(cut - first) * height + state] = -1.0


@kernel
def reaching(cut: int, node: int) -> int:
    """The segment that ends at the left of segment ``node``; at the cut, the forward one."""
    return node - 1 if node <= cut else node
