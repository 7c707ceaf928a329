"""From a segment's controls to its inputs, for kernels."""

import functools
from typing import Any

import heyoka as hy
import numpy as np

from ..arrays import Array, Term
from ..dynamics.equations import cached_by_structure, expressions, jacobian
from ..dynamics.propulsion import Propulsion
from ..native.algebra import copy
from ..native.library import kernel
from ..native.records import Matrix, Record, Vector
from ..propagation.compiled import Function, evaluate, for_kernels, function


class Steering(Record):
    """For one thread."""

    n_controls: int
    n_inputs: int
    function: Function
    constants: Vector


def new_steering(propulsion: Propulsion) -> Steering:
    (n_inputs, n_controls), (compiled, constants) = propulsion.feeds.shape, _formula_of(propulsion)
    return Steering(n_controls=n_controls, n_inputs=n_inputs, function=for_kernels(compiled), constants=constants)


@functools.lru_cache(maxsize=256)
def _formula_of(propulsion: Propulsion) -> tuple[Any, Array]:
    constants: list[float] = []

    def constant(value: float) -> Term:
        constants.append(value)
        return hy.par[len(constants) - 1]

    controls = tuple(hy.expression(f"u{i}") for i in range(len(propulsion.names)))
    return _with_slopes(expressions(propulsion.steer(hy, controls, constant)), controls), np.array(constants)


@cached_by_structure
def _with_slopes(inputs: tuple[Term, ...], controls: tuple[Term, ...]) -> Any:
    return function((*inputs, *jacobian(inputs, controls)[0].ravel()), controls)


@kernel
def steer(steering: Steering, out: Vector, controls: Vector) -> None:
    """Write the inputs, and after them d inputs / d controls, row by row."""
    evaluate(steering.function, out, controls, steering.constants, 0.0)


@kernel
def steer_segments(steering: Steering, steered: Matrix, pars: Matrix, controls: Vector, count: int) -> None:
    """Keep each segment's result of :func:`steer`, and put its inputs first in its row of ``pars``."""
    for k in range(count):
        steer(steering, steered[k], controls[k * steering.n_controls :])
        copy(pars[k], steered[k], steering.n_inputs)


@kernel
def pull_controls(steering: Steering, steered: Matrix, pulled: Matrix, first: int, out: Vector, count: int) -> None:
    """Derivatives to the segments' controls, from those to their inputs, which begin at column ``first``."""
    n_inputs, n_controls = steering.n_inputs, steering.n_controls
    for k in range(count):
        for j in range(n_controls):
            total, slopes, to_inputs = 0.0, steered[k][n_inputs + j :], pulled[k][first:]
            for i in range(n_inputs):
                total += to_inputs[i] * slopes[i * n_controls]
            out[k * n_controls + j] = total
