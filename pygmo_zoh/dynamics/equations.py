"""An ODE system as the integrators see it, and its variational equations."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import heyoka as hy
import numpy as np

from ..arrays import Mask, Term

ZERO = hy.expression(0.0)
# In rates that have a switch: 1 where the switch is not below zero, and 0 where it is.
GATE = hy.expression("the gate")
_TIME = hy.expression("the time")
Terms = tuple[Term, ...]
Built = TypeVar("Built")


def expressions(terms: Iterable[Term]) -> tuple[Term, ...]:
    """The terms with any plain numbers among them made expressions."""
    return tuple(term if isinstance(term, hy.expression) else hy.expression(float(term)) for term in terms)


def fingerprint(terms: Iterable[Term]) -> tuple[int, ...]:
    """The same for equal expressions.

    heyoka's ``==`` walks a shared subexpression once for every use, which can take minutes; its hash does not.
    """
    # The first parameter hashes like the number zero.
    return tuple(map(hash, hy.subs(list(terms), {hy.par[0]: hy.expression("first parameter")})))


def cached_by_structure(build: Callable[..., Built]) -> Callable[..., Built]:
    """``functools.cache`` for a function whose tuple arguments hold expressions."""
    built: dict[Any, Built] = {}

    @functools.wraps(build)
    def cached(*arguments: Any) -> Built:
        key = tuple(fingerprint(argument) if isinstance(argument, tuple) else argument for argument in arguments)
        return built[key] if key in built else built.setdefault(key, build(*arguments))

    return cached


def jacobian(outputs: Sequence[Term], arguments: Sequence[Term]) -> tuple[Term, Mask]:
    """The symbolic Jacobian, and where it is not identically zero."""
    entries = hy.diff_tensors(list(outputs), list(arguments)).jacobian
    return entries, np.array([[entry != ZERO for entry in row] for row in entries], dtype=bool)


class Equations:
    """``d states / dt = rates``. The first ``n_inputs`` heyoka parameters are held over a segment.

    The remaining parameters are constants. Build one with :func:`equations_of`, so that equal
    systems are one object and share their compiled code.

    ``switch`` is empty, or one expression of order one that sets the ``GATE`` in the rates. It must be smooth.
    """

    def __init__(self, states: Terms, rates: Terms, n_inputs: int, switch: Terms = ()) -> None:
        self.states = states
        self.rates = rates
        self.switch = switch
        self.n_states = len(states)
        self.n_inputs = n_inputs
        terms = [*rates, *switch]
        self.autonomous = fingerprint(hy.subs(terms, {hy.time: ZERO})) == fingerprint(terms)

    def substituted(self, replacements: Mapping[Term, Term]) -> tuple[Terms, Terms]:
        """The rates and the switch in other variables, from which to build other equations."""
        terms = tuple(hy.subs([*self.rates, *self.switch], dict(replacements)))
        return terms[: self.n_states], terms[self.n_states :]

    @functools.cached_property
    def gate(self) -> int:
        """The parameter that an integrator holds the gate in: the one after all that are used."""
        used = [int(str(each).strip("par[]")) for each in hy.get_params([*self.rates, *self.switch])]
        return max([self.n_inputs - 1, *used]) + 1

    @functools.cached_property
    def held_rates(self) -> Terms:
        """For an integrator, which holds the gate over a step."""
        return self.substituted({GATE: hy.par[self.gate]})[0] if self.switch else self.rates

    @functools.cached_property
    def true_rates(self) -> Terms:
        """For a point, where the gate follows from the switch."""
        return self.substituted({GATE: hy.gte(self.switch[0], ZERO)})[0] if self.switch else self.rates

    @functools.cached_property
    def approach(self) -> Terms:
        """The switch, and its first two rates while the gate is held."""
        *rates, switch = hy.subs([*self.held_rates, *self.switch], {hy.time: _TIME})
        terms = [switch]
        for _ in range(2):
            *slopes, ageing = jacobian(terms[-1:], [*self.states, _TIME])[0][0]
            terms.append(hy.sum([ageing, *(slope * rate for slope, rate in zip(slopes, rates, strict=True))]))
        return tuple(hy.subs(terms, {_TIME: hy.time}))

    @functools.cached_property
    def crossing(self) -> Terms:
        """What opening the gate adds to each rate, then the switch's slopes to the states and the inputs."""
        shut, opened = (self.substituted({GATE: hy.expression(value)})[0] for value in (0.0, 1.0))
        gated = jacobian(self.rates, [GATE])[1][:, 0]
        jumps = (after - before if moves else ZERO for before, after, moves in zip(shut, opened, gated, strict=True))
        return (*jumps, *jacobian(self.switch, self._arguments)[0][0])

    @property
    def _arguments(self) -> list[Term]:
        return [*self.states, *(hy.par[i] for i in range(self.n_inputs))]

    @functools.cached_property
    def _jacobian(self) -> tuple[Term, Mask]:
        return jacobian(self.held_rates, self._arguments)

    @property
    def couplings(self) -> int:
        """The number of nonzero entries in the Jacobian."""
        return int(self._jacobian[1].sum())

    @functools.cached_property
    def _varying(self) -> Mask:
        """The entries of d(end state)/d(start state, inputs) that can leave their initial value."""
        n = self.n_states
        direct = self._jacobian[1]
        if self.switch:
            jumps, slopes = np.split([term != ZERO for term in self.crossing], [n])
            direct = direct | np.outer(jumps, slopes)
        reached = direct.copy()
        for _ in range(n):
            reached |= direct[:, :n] @ reached
        return reached

    @functools.cached_property
    def influence(self) -> Mask:
        """Which start states and inputs (columns) can move which end states (rows)."""
        return self._varying | np.eye(*self._varying.shape).astype(bool)

    @functools.cached_property
    def variational(self) -> tuple[list[tuple[Term, Term]], Mask]:
        """The system extended by its first variations, and the entries that those stand for.

        Unlike ``heyoka.var_ode_sys`` this leaves out the entries that stay 0 or 1, such as most of
        the mass row, and every product with them.
        """
        entries, nonzero = self._jacobian
        n = self.n_states
        variations = {(i, j): hy.expression(f"∂{i}_{j}") for i, j in np.argwhere(self._varying).tolist()}
        system = list(zip(self.states, self.held_rates, strict=True))
        for (i, j), variation in variations.items():
            terms = [entries[i, k] * variations[k, j] for k in range(n) if nonzero[i, k] and (k, j) in variations]
            if nonzero[i, j] and (j, j) not in variations:
                terms.append(entries[i, j])
            system.append((variation, hy.sum(terms)))
        return system, self._varying


@cached_by_structure
def _equations_of(states: Terms, rates: Terms, n_inputs: int, switch: Terms) -> Equations:
    return Equations(states, rates, n_inputs, switch)


def equations_of(states: Terms, rates: Terms, n_inputs: int, switch: Terms = ()) -> Equations:
    return _equations_of(states, rates, n_inputs, switch)
