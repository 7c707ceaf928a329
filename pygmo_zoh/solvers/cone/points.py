"""An iterate: the unknowns, the node states, and what follows from them."""

import math

import numpy as np

from ...native.algebra import copy, dot, norm
from ...native.library import kernel
from ...native.records import Integers, Matrix, Record, Stack, Vector
from ...propagation.stepping import NONE, Jobs
from ...transcription.boundary_kernels import evaluate_boundary
from ...transcription.steering import steer
from .problem import Problem


class Point(Record):
    """Segment ``k`` of leg ``l`` lies between nodes ``k + l`` and ``k + l + 1``."""

    # All the arrays below, end to end.
    extent: int
    whole: Vector

    z: Vector
    nodes: Matrix
    # Laid out as the residual; unused for an equality.
    slacks: Vector

    # The boundary's. Its first output is the objective.
    arguments: Vector
    outputs: Vector
    # For each node: its time, and how far that moves for a unit of flight time.
    times: Vector
    stretch: Vector
    # For each leg, the time that a unit of a segment's share stands for.
    pace: Vector
    # For each segment: its inputs and their derivatives, if it is steered.
    steered: Matrix
    # The same segments: as they are flown, with some tied to the one before; and each alone.
    tied: Jobs
    loose: Jobs
    ends: Matrix
    # For each segment and path row: the place where it is highest, and the state and the time there.
    summits: Stack
    residual: Vector
    # Of the residual; infinite if a segment could not be flown.
    norm: float


def new_point(problem: Problem, constants: Vector, order: Integers, heads: Integers, following: Integers) -> Point:
    """The lists of segments are those of its jobs, and are shared by all points."""
    course, boundary = problem.course, problem.boundary
    count, n, n_nodes = course.count, course.n_states, course.count + course.n_legs
    shapes: dict[str, tuple[int, ...]] = {
        "z": (problem.size,),
        "nodes": (n_nodes, n),
        "slacks": (problem.length,),
        "arguments": (boundary.n_arguments,),
        "outputs": (boundary.n_outputs,),
        "times": (n_nodes,),
        "stretch": (n_nodes,),
        "pace": (course.n_legs,),
        "steered": (count * problem.steered, course.n_inputs * (1 + problem.n_controls)),
        "starts": (count, n),
        "pars": (count, course.n_inputs + len(constants)),
        "spans": (count, 2),
        "ends": (count, n),
        "summits": (count, problem.n_path_rows, n + 2),
        "residual": (problem.length,),
    }
    whole, arrays, taken = np.zeros(sum(map(math.prod, shapes.values()))), {}, 0
    for name, shape in shapes.items():
        arrays[name] = whole[taken : (taken := taken + math.prod(shape))].reshape(shape)
    flown = {name: arrays.pop(name) for name in ("starts", "pars", "spans")}
    flown["pars"][:, course.n_inputs :] = constants
    loose = Jobs(n_heads=count, heads=order, following=np.full(count, NONE), **flown)
    tied = Jobs(heads=heads, following=following, **flown)
    return Point(extent=len(whole), whole=whole, tied=tied, loose=loose, **arrays)


@kernel
def become(point: Point, other: Point) -> None:
    copy(point.whole, other.whole, point.extent)
    point.norm = other.norm


@kernel
def useful_throttle(problem: Problem, point: Point, k: int) -> float:
    """Far below one for a strong engine on a long segment, whose throttle needs a smaller unit."""
    return problem.longest_burn / (abs(point.tied.spans[k, 1] - point.tied.spans[k, 0]) + 1e-30)


@kernel
def ends_index(problem: Problem, leg: int) -> int:
    """Of the boundary's outputs that are a leg's first state, last state, departure time and flight time."""
    return 1 + leg * (2 * problem.course.n_states + 2)


@kernel
def place(problem: Problem, point: Point) -> None:
    """Work out all that ``z`` decides: the boundary, the legs' end nodes, the node times and the inputs."""
    course, boundary, n = problem.course, problem.boundary, problem.course.n_states
    for variable in range(boundary.n_variables):
        boundary.arguments[variable] = point.z[problem.variable_columns[variable]]
    evaluate_boundary(boundary, point.outputs)
    copy(point.arguments, boundary.arguments, boundary.n_arguments)
    for leg in range(course.n_legs):
        ends = point.outputs[ends_index(problem, leg) :]
        copy(point.nodes[course.first[leg] + leg], ends, n)
        copy(point.nodes[course.first[leg + 1] + leg], ends[n:], n)
        _time_nodes(problem, point, leg, ends[2 * n], ends[2 * n + 1])
    for k in range(course.count):
        if problem.segment_columns[k] != NONE:
            controls, inputs = point.z[problem.segment_columns[k] :], point.tied.pars[k]
            if problem.steered:
                steer(problem.steering, point.steered[k], controls)
                controls = point.steered[k]
            for i in range(course.n_inputs):
                inputs[i] = problem.gains[i] * controls[i]


@kernel
def _time_nodes(problem: Problem, point: Point, leg: int, departure: float, tof: float) -> None:
    first, count = problem.course.first[leg], problem.course.first[leg + 1] - problem.course.first[leg]
    times, stretch, columns = point.times[first + leg :], point.stretch[first + leg :], problem.segment_columns[first:]
    stretch[0] = total = 0.0
    for k in range(count):
        if columns[k] != NONE:
            total += point.z[columns[k] + problem.n_controls] if problem.free_grid else 1.0
        stretch[k + 1] = total
    span = tof - problem.coasts[leg, 0] - problem.coasts[leg, 1]
    for node in range(1, count + 1):
        stretch[node] /= total
        times[node] = departure + (problem.coasts[leg, 0] + span * stretch[node])
    times[0], times[count], point.pace[leg] = departure, departure + tof, span / total


@kernel
def grouped_product(problem: Problem, a: Vector, b: Vector) -> float:
    """The sum of ``|a| |b|`` over groups of residual entries: a segment's model states, its others, and the rows.

    Costates differ by decades between these: they peak at a close pass, and a mass or a cost has one of one. A path
    entry that was not active has no costate, so it is also priced as its segment's defect is.
    """
    total, height, own = 0.0, problem.height, problem.n_model
    for k in range(problem.course.count):
        total += _product_of_norms(a[k * height :], b[k * height :], own)
        for i in range(k * height + own, (k + 1) * height):
            total += abs(a[i] * b[i])
        if problem.n_path_rows:
            total += norm(a[k * height :], own) * norm(
                b[k * height + problem.course.n_states :], 2 * problem.n_path_rows
            )
    rows = problem.course.count * height
    return total + _product_of_norms(a[rows:], b[rows:], problem.n_rows)


@kernel
def _product_of_norms(a: Vector, b: Vector, count: int) -> float:
    return math.sqrt(dot(a, a, count) * dot(b, b, count))
