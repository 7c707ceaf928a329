"""Equations of motion with the true longitude L in the place of time.

With time as the clock, a small change early in a spiral shifts the phase of every later segment. Here a segment keeps
its place on the orbit. Every rate is also multiplied by a *stretch*, so that one revolution stands for that many:

    d(p, f, g, h, k, t, m) / dL = stretch * d(p, f, g, h, k, t, m) / dt / (dL / dt).
"""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import heyoka as hy
import numpy as np

from ...arrays import Term
from ...dynamics.equations import Equations, equations_of, expressions
from ...dynamics.models import Constant, Equinoctial, Model, dot, orbit_axes
from ...dynamics.system import Dynamics, Flow

# Where the time and the stretch are in a state.
TIME, STRETCH = 5, 6


@dataclass(frozen=True)
class ClockedElements(Model):
    """The time and the stretch are counted in these units, so that every state is of size one."""

    name = "clocked"

    time_unit: float = 1.0
    stretch_unit: float = 1.0

    @property
    def states(self) -> tuple[str, ...]:
        return ("p", "f", "g", "h", "k", "time", "stretch")


@dataclass(frozen=True)
class _InertialPush(Equinoctial):
    """Elements under a push that is held in the frame's axes, as in Cartesian models."""

    def rates(self, x: Sequence[Term], gain: Term, push: Sequence[Term], constant: Constant) -> list[Term]:
        return super().rates(x, gain, [dot(axis, push) for axis in orbit_axes(hy, x)], constant)


@dataclass(frozen=True, kw_only=True)
class ClockedDynamics(Dynamics):
    model: ClockedElements
    real: Dynamics

    @property
    def flow(self) -> Flow:
        timed = _in_elements(self.real).flow
        equations = _clocked(timed.equations, len(timed.constants))
        constants = np.r_[timed.constants, self.model.time_unit, self.model.stretch_unit]
        return Flow(equations, constants, self.mass_index)


def _in_elements(real: Dynamics) -> Dynamics:
    return real if real.model.longitude else dataclasses.replace(real, model=_InertialPush(zonals=real.model.zonals))


@functools.cache
def _clocked(timed: Equations, n_constants: int) -> Equations:
    time_unit, stretch_unit = (hy.par[timed.n_inputs + n_constants + i] for i in range(2))
    time, stretch, longitude = hy.expression("time"), hy.expression("stretch"), timed.states[TIME]
    rates, switch = timed.substituted({longitude: hy.time, hy.time: time_unit * time})
    pace = stretch_unit * stretch / rates[TIME]
    clocked = [
        *(pace * rate for rate in rates[:TIME]),
        pace / time_unit,
        0.0,
        *(pace * rate for rate in rates[STRETCH:]),
    ]
    states = (*timed.states[:TIME], time, stretch, *timed.states[STRETCH:])
    return equations_of(states, expressions(clocked), timed.n_inputs, switch)
