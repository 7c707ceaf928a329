"""Gradients as dense matrices, and finite differences to hold them against."""

import numpy as np


def dense_gradient(problem, x):
    """Of a UDP or a ``pygmo.problem``: (rows, variables)."""
    matrix = np.zeros((1 + problem.get_nec() + problem.get_nic(), len(x)))
    matrix[tuple(np.transpose(problem.gradient_sparsity()))] = problem.gradient(x)
    return matrix


def central_differences(function, x, step=1e-6):
    """d function / d x, with the axes of the function's value first and those of ``x`` last."""
    x = np.asarray(x, dtype=float)
    nudges = step * np.eye(x.size).reshape(-1, *x.shape)
    slopes = np.stack([np.subtract(function(x + nudge), function(x - nudge)) for nudge in nudges], axis=-1)
    return slopes.reshape(*slopes.shape[:-1], *x.shape) / (2 * step)


def row_error(found, expected):
    """The largest difference, with each row (last axis) measured against its own largest entry, or 1."""
    size = np.maximum(np.abs(expected).max(axis=-1, keepdims=True), 1.0)
    return (np.abs(found - expected) / size).max()
