"""What the last few steps have shown: the Lagrangian's curvature, and how the nodes move."""

import math

import numpy as np

from ...native.algebra import add, combine, copy, diagonalise, dot, fill, norm, scaled
from ...native.library import kernel
from ...native.records import Matrix, Record, Vector
from ...propagation.course import reaching
from .model import Model
from .points import Point
from .problem import Problem
from .skyline import row_of
from .subproblem import remove_normal_part

PAIRS, PATTERNS = 8, 6
# Added to the overlaps of the unit steps, which are nearly parallel along a valley.
_OVERLAP_RIDGE = 1e-2
# A move with less than this share of it outside the later ones adds no pattern.
_DEPENDENT = 1e-10


class Memory(Record):
    # How many steps there have been. Step i is in row i modulo the number of rows.
    count: int
    # The steps of z, and the changes of the Lagrangian's gradient. The last is not yet complete until ``learn``.
    steps: Matrix
    changes: Matrix
    pending: bool
    # The nodes' moves, and an orthonormal basis of them.
    moves: Matrix
    patterns: Matrix
    n_patterns: int

    # The Ritz values of the Hessian on the steps, and the Hessian times each Ritz vector.
    n_values: int
    values: Vector
    images: Matrix
    # Room to work in: the pairs in the model's units, and square matrices.
    unit_steps: Matrix
    unit_changes: Matrix
    products: Matrix
    overlaps: Matrix
    vectors: Matrix


def new_memory(problem: Problem) -> Memory:
    width = (problem.size + 3) // 4 * 4
    return Memory(
        values=np.zeros(PAIRS),
        **{name: np.zeros((PAIRS, width)) for name in ("steps", "changes", "images", "unit_steps", "unit_changes")},
        **{name: np.zeros((PATTERNS, problem.length)) for name in ("moves", "patterns")},
        **{name: np.zeros((PAIRS, PAIRS)) for name in ("products", "overlaps", "vectors")},
    )


@kernel
def forget(memory: Memory) -> None:
    memory.count = memory.n_patterns = memory.n_values = 0
    memory.pending = False


@kernel
def record(problem: Problem, memory: Memory, before: Point, after: Point, slope: Vector) -> None:
    """A step was taken from where the Lagrangian's gradient was ``slope``.

    Steps are limited less by curvature than by how far they move the nodes, and a few patterns do most of the moving.
    """
    course, size, length = problem.course, problem.size, problem.length
    step, move = memory.steps[memory.count % PAIRS], memory.moves[memory.count % PATTERNS]
    copy(step, after.z, size)
    add(step, -1.0, before.z, size)
    scaled(memory.changes[memory.count % PAIRS], -1.0, slope, size)
    for leg in range(course.n_legs):
        for node in range(course.first[leg] + 1, course.first[leg + 1]):
            own = move[reaching(course.cut[leg], node) * problem.height :]
            for i in range(course.n_states):
                own[i] = after.nodes[node + leg, i] - before.nodes[node + leg, i]
    memory.count, memory.pending, memory.n_patterns = memory.count + 1, True, 0
    for age in range(min(memory.count, PATTERNS)):
        move, pattern = (
            memory.moves[(memory.count - 1 - age) % PATTERNS],
            memory.patterns[memory.n_patterns],
        )
        copy(pattern, move, length)
        for other in range(memory.n_patterns):
            add(pattern, -dot(pattern, memory.patterns[other], length), memory.patterns[other], length)
        left = norm(pattern, length)
        if left > _DEPENDENT * norm(move, length):
            scaled(pattern, 1 / left, pattern, length)
            memory.n_patterns += 1


@kernel
def learn(memory: Memory, model: Model, slope: Vector) -> None:
    """Take in the Lagrangian's gradient after the last step, and find the curvature in the model's units.

    The constraints must have been factorised: what lies along them is a change of multipliers, not curvature.
    """
    size, count = model.subproblem.matrix.n_columns, min(memory.count, PAIRS)
    if memory.pending:
        add(memory.changes[(memory.count - 1) % PAIRS], 1.0, slope, size)
    memory.pending, memory.n_values, scale = False, 0, model.scale
    for i in range(count):
        step, change, own_step, own_change = (
            memory.unit_steps[i],
            memory.unit_changes[i],
            memory.steps[i],
            memory.changes[i],
        )
        for column in range(size):
            step[column] = own_step[column] / scale[column]
        factor = 1 / (norm(step, size) + 1e-150)
        for column in range(size):
            change[column] = factor * own_change[column] * scale[column]
        scaled(step, factor, step, size)
        remove_normal_part(model.subproblem, model.n_constraints, change)
        for j in range(i + 1):
            product = dot(step, memory.unit_changes[j], size) + dot(change, memory.unit_steps[j], size)
            memory.products[i, j] = memory.products[j, i] = 0.5 * product
            memory.overlaps[i, j] = memory.overlaps[j, i] = dot(step, memory.unit_steps[j], size)
        memory.overlaps[i, i] += _OVERLAP_RIDGE
    _diagonalise_both(memory.products, memory.overlaps, memory.vectors, count)
    for i in range(count):
        if memory.products[i, i] > 0:
            memory.values[memory.n_values] = memory.products[i, i]
            combine(memory.images[memory.n_values], memory.vectors[i], memory.unit_changes, count, size)
            memory.n_values += 1


@kernel
def _diagonalise_both(products: Matrix, overlaps: Matrix, vectors: Matrix, count: int) -> None:
    """Find V such that ``V overlaps V'`` is the identity and ``V products V'``, left in ``products``, is diagonal."""
    for i in range(count):
        fill(vectors[i], 0.0, count)
        vectors[i, i] = 1.0
    for i in range(count):
        factor = 1 / math.sqrt(overlaps[i, i])
        scaled(overlaps[i], factor, overlaps[i], count)
        scaled(vectors[i], factor, vectors[i], count)
        for j in range(i + 1, count):
            add(vectors[j], -overlaps[i, j], vectors[i], count)
            add(overlaps[j], -overlaps[i, j], overlaps[i], count)
    for i in range(count):
        combine(overlaps[i], vectors[i], products, count, count)
    for i in range(count):
        for j in range(count):
            products[i, j] = dot(overlaps[i], vectors[j], count)
    diagonalise(products, vectors, count)


@kernel
def add_curvature_rows(memory: Memory, model: Model, stride: float) -> None:
    """Rows U such that ``(I + U' U) / stride`` stands for the Hessian: a Nystrom approximation."""
    matrix, first = model.subproblem.matrix, model.n_constraints + memory.n_patterns
    for i in range(memory.n_values):
        factor = stride / math.sqrt(1 + stride * memory.values[i])
        scaled(row_of(matrix, first + i), factor, memory.images[i], matrix.n_columns)
    model.subproblem.n_rows = first + memory.n_values
