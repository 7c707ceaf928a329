"""An ODE system as the integrators see it, and its variational equations."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import heyoka as hy
import numpy as np

from ..arrays import Mask, Term

ZERO = hy.expression(0.0)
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
    """

    def __init__(self, states: tuple[Term, ...], rates: tuple[Term, ...], n_inputs: int) -> None:
        self.states = states
        self.rates = rates
        self.n_states = len(states)
        self.n_inputs = n_inputs
        self.autonomous = fingerprint(hy.subs(list(rates), {hy.time: ZERO})) == fingerprint(rates)

    @functools.cached_property
    def _jacobian(self) -> tuple[Term, Mask]:
        return jacobian(self.rates, [*self.states, *(hy.par[i] for i in range(self.n_inputs))])

    @property
    def couplings(self) -> int:
        """The number of nonzero entries in the Jacobian."""
        return int(self._jacobian[1].sum())

    @functools.cached_property
    def _varying(self) -> Mask:
        """The entries of d(end state)/d(start state, inputs) that can leave their initial value."""
        n = self.n_states
        direct = self._jacobian[1]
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
        system = list(zip(self.states, self.rates, strict=True))
        for (i, j), variation in variations.items():
            terms = [entries[i, k] * variations[k, j] for k in range(n) if nonzero[i, k] and (k, j) in variations]
            if nonzero[i, j] and (j, j) not in variations:
                terms.append(entries[i, j])
            system.append((variation, hy.sum(terms)))
        return system, self._varying


@cached_by_structure
def equations_of(states: tuple[Term, ...], rates: tuple[Term, ...], n_inputs: int) -> Equations:
    return Equations(states, rates, n_inputs)
