"""The linear model of a lifted mission, with the node states eliminated."""

import numpy as np

from ...arrays import Array
from ...dynamics.custom import BoxedControls
from ...propagation.chain import Chain, lapack
from ...transcription.grids import pull_back_shares
from .lifted import Lifted, Point, Setting

# A variable that reaches the whole leg gets this much more say than all the controls have in one direction.
_SHARED_SAY = 2.0
_SHARE_SCALE = 0.3


def orthonormal(columns: Array) -> Array:
    factors, reflectors, _, _ = lapack().dgeqrf(columns)
    return lapack().dorgqr(factors, reflectors)[0]


class _LegModel:
    """One leg's rows: its mismatch, rescaled so that their norm is that of the least defects that explain it.

    That makes the rows' weights follow from the problem: an unstable direction, or a longitude after many
    revolutions, is cheap to correct and so counts for little.
    """

    def __init__(self, lifted: Lifted, point: Point, index: int) -> None:
        self.leg, self._index, self._lifted = lifted.layout.legs[index], index, lifted
        segments, n = point.segments[index], lifted.n_states
        self._variations = segments.variations()
        self._time_rates = segments.time_rates(self._variations) if lifted.times_move else None
        self._chain = Chain(self.leg.split, self._variations[:, :, :n])
        # A column for each row, over the leg's defects.
        self.basis = orthonormal(self._chain.pull_mismatch().transpose(0, 2, 1).reshape(-1, n))

    def derivatives(self, setting: Setting, boundary: Array, patterns: Array) -> Array:
        """To ``z``: of the leg's rows, then of its inner nodes' motion along each of the patterns."""
        variables, leg, split, n = self._lifted.variables, self.leg, self.leg.split, self.leg.n_states
        columns = self.basis
        if len(patterns):
            seeds = np.zeros((split.nseg, len(patterns), n))
            seeds[split.reaching] = patterns.transpose(1, 0, 2)
            along = self._chain.pull(seeds).transpose(0, 2, 1).reshape(-1, len(patterns))
            columns = np.concatenate([columns, along - columns.dot(columns.T.dot(along))], axis=1)
        count = columns.shape[1]
        weights = columns.reshape(-1, n, count).transpose(0, 2, 1)
        pulled = weights @ self._variations
        first = pulled[0, :, :n] if split.n_forward else -weights[0]
        last = pulled[-1, :, :n] if split.n_backward else -weights[-1]
        if self._time_rates is None:
            to_times = np.zeros((split.nseg + 1, count))
        else:
            to_times = split.to_nodes(weights @ self._time_rates)

        rows, own = np.zeros((count, variables.size)), variables.segments[self._index]
        to_controls = variables.pull_back(setting.z, pulled[leg.controlled, :, n:], self._index)
        rows[:, variables.controls].reshape(count, -1, variables.nseg)[:, :, own] = to_controls.transpose(1, 2, 0)
        if variables.free_grid:
            span = float(leg.span(setting.outputs[leg.ends][-1]))
            to_span, to_shares = pull_back_shares(span, setting.z[variables.shares][own], to_times[leg.grid_nodes])
            rows[:, variables.shares][:, own] = to_shares.T
        else:
            to_span = leg.grid.even @ to_times[leg.grid_nodes]
        rows[:, variables.boundary] = leg.to_ends(first, last, to_times, to_span).T @ boundary[leg.ends]
        return rows

    def move_nodes(self, base: Setting, new: Setting, defects: Array) -> Array:
        """The change of the inner nodes that follows a change of setting and closes ``defects``.

        What the new setting cannot close is left spread over the segments, as thinly as possible.
        """
        split, n, index = self.leg.split, self.leg.n_states, self._index
        kicks = defects + np.vecdot(self._variations[:, :, n:], (new.inputs[index] - base.inputs[index])[:, None])
        if self._time_rates is not None:
            shifts = new.times[index] - base.times[index]
            kicks += np.vecdot(self._time_rates, shifts[split.span][:, None])
        first, last = self.leg.unwrap((new.outputs - base.outputs)[self.leg.ends][: 2 * n].reshape(2, n))
        kicks[0] += self._variations[0, :, :n].dot(first) if split.n_forward else -first
        kicks[-1] += self._variations[-1, :, :n].dot(last) if split.n_backward else -last
        flat = kicks.ravel()
        flat -= self.basis.dot(flat.dot(self.basis))
        return self._chain.push(kicks).take(split.reaching, axis=0)


class Condensed:
    """To first order, the residual can be closed if ``rows(residual) + jacobian @ step`` is zero.

    ``patterns`` are displacements of all inner nodes, one in each row; ``motion @ step`` is how far a step
    moves the nodes along each.
    """

    def __init__(self, lifted: Lifted, point: Point, patterns: Array) -> None:
        lifted.linearisations += 1
        self._lifted, self._ties = lifted, lifted.ties(point)
        layout, variables, n = lifted.layout, lifted.variables, lifted.n_states
        self._legs = [_LegModel(lifted, point, index) for index in range(len(layout.legs))]
        boundary = layout.boundary.jacobian(point.setting.arguments)
        self.gradient = np.zeros(variables.size)
        self.gradient[variables.boundary] = boundary[0]

        n_mismatch, taken = n * len(self._legs), 0
        self.jacobian = np.zeros((n_mismatch + len(layout.row_labels), variables.size))
        self.motion = np.zeros((len(patterns), variables.size))
        for index, model in enumerate(self._legs):
            inner = model.leg.split.nseg - 1
            own = patterns[:, taken : taken + inner * n].reshape(len(patterns), inner, n)
            rows = model.derivatives(point.setting, boundary, own)
            self.jacobian[index * n : (index + 1) * n] = rows[:n]
            self.motion += rows[n:]
            taken += inner * n
        if layout.row_labels:
            self.jacobian[n_mismatch:, variables.boundary] = boundary[layout.first_row :]
            np.fill_diagonal(self.jacobian[n_mismatch + layout.n_equalities :, variables.slacks], 1.0)
        self._choose_scale(point)

    def _choose_scale(self, point: Point) -> None:
        """``scale`` is the unit of each variable's step; ``authority`` is what the controls' units can close."""
        lifted, variables = self._lifted, self._lifted.variables
        self.scale = scale = np.empty(variables.size)
        controls = variables.controls_of(scale)
        controls[:] = variables.control_sizes
        if isinstance(variables.propulsion, BoxedControls):
            # Their bounds may be far wider than the values in use.
            np.minimum(controls, np.abs(variables.controls_of(point.z)).max(axis=0) + 1e-3 * controls, out=controls)
        if variables.free_grid or len(self._legs) > 1:
            durations = lifted.durations(point.setting)
            controls /= np.sqrt(np.maximum(durations / durations.mean(), 1e-3))[:, None]
        if variables.free_grid:
            scale[variables.shares] = _SHARE_SCALE * np.sqrt(np.maximum(point.z[variables.shares], 0.05))
        squares = np.einsum("ij,ij->j", self.jacobian, self.jacobian)
        self.authority = float(squares[variables.controls] @ scale[variables.controls] ** 2 / 3) ** 0.5 + 1e-30
        lower, upper = variables.bounds[:, variables.boundary]
        free = _SHARED_SAY * self.authority / np.sqrt(squares[variables.boundary] + 1e-60)
        scale[variables.boundary] = np.minimum(free, upper - lower + 1e-30)
        scale[variables.slacks] = 10 * self.authority

    def rows(self, residual: Array) -> Array:
        lifted = self._lifted
        parts = [residual[defects].dot(model.basis) for model, defects in zip(self._legs, lifted.defects, strict=True)]
        return np.concatenate([*parts, residual[lifted.rows]])

    def spread(self, rows: Array) -> Array:
        """The transpose of :meth:`rows`. It turns the rows' multipliers into costates."""
        n = self._lifted.n_states
        parts = [model.basis.dot(rows[index * n : (index + 1) * n]) for index, model in enumerate(self._legs)]
        return np.concatenate([*parts, rows[n * len(self._legs) :]])

    def step(self, point: Point, z: Array) -> Point:
        """Go to ``z``, moving the nodes so as to close the point's defects."""
        lifted = self._lifted
        setting, nodes = lifted.setting(z), point.copy_nodes()
        for model, states, defects in zip(self._legs, nodes, lifted.defects, strict=True):
            states[1:-1] += model.move_nodes(
                point.setting, setting, point.residual[defects].reshape(-1, lifted.n_states)
            )
        return lifted.fly(setting, nodes, self._ties)
