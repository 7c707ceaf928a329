"""A model and its propulsion, put together."""

import functools
from dataclasses import dataclass

import heyoka as hy
import numpy as np

from ..arrays import Array, Term
from .custom import RunningCost
from .equations import GATE, Equations, equations_of, expressions
from .models import Model
from .propulsion import Propulsion
from .scales import Units
from .shadow import Shadow


@dataclass(frozen=True, eq=False)
class Flow:
    """Equations with the values of their constants: all that propagation needs."""

    equations: Equations
    constants: Array
    # A state that must stay above zero: the mass.
    positive: int | None = None


@dataclass(frozen=True)
class Dynamics:
    """The state is the model's, then any of these: the mass, the age, and a running cost's integral."""

    model: Model
    propulsion: Propulsion
    running_cost: RunningCost | None = None
    # In it, the inputs count for nothing.
    shadow: Shadow | None = None

    @property
    def states(self) -> tuple[str, ...]:
        carried = ("m",) * self.propulsion.has_mass + ("age",) * self.propulsion.ages
        return self.model.states + carried + ("cost",) * bool(self.running_cost)

    @property
    def mass_index(self) -> int | None:
        return len(self.model.states) if self.propulsion.has_mass else None

    def state_sizes(self, units: Units) -> list[float]:
        """What a scaled state is multiplied by to be in ``units``."""
        cost = [self.running_cost.size] if self.running_cost else []
        carried = [units.mass] * self.propulsion.has_mass + [units.time] * self.propulsion.ages
        return self.model.state_sizes(units) + carried + cost

    @property
    def flow(self) -> Flow:
        return _flow_of(self)


@functools.lru_cache(maxsize=256)
def _flow_of(dynamics: Dynamics) -> Flow:
    n_inputs = len(dynamics.propulsion.feeds)
    constants: list[float] = []

    def constant(value: float) -> Term:
        constants.append(value)
        return hy.par[n_inputs + len(constants) - 1]

    states = tuple(hy.expression(name) for name in dynamics.states)
    model, propulsion, cost, shadow = dynamics.model, dynamics.propulsion, dynamics.running_cost, dynamics.shadow
    moving, inputs = states[:-1] if cost else states, [hy.par[i] for i in range(n_inputs)]
    inputs = [GATE * each for each in inputs] if shadow else inputs
    rates = propulsion.rates(model, moving, inputs, constant)
    rates += [cost.rate(model, propulsion, moving, inputs, constant)] if cost else []
    switch = (shadow.light(model.to_cartesian(hy, states)[:3], hy.time, constant),) if shadow else ()
    equations = equations_of(states, expressions(rates), n_inputs, switch)
    return Flow(equations, np.array(constants, dtype=float), dynamics.mass_index)
