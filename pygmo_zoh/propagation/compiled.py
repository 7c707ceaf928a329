"""Compiled code: built once in a process, with a private copy of each integrator for each thread."""

import copy
import functools
import math
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import heyoka as hy
import numpy as np

from ..arrays import Array, Term
from ..dynamics.equations import Equations, cached_by_structure
from .compile_notice import compiling

# For independent segments. Narrower vector units run it as two or four registers, which still spreads the cost of
# each call from Python.
LANES = 8

# Unrolled code is about twice as fast, but slow to compile when it is long. These limits keep a compile
# near two seconds: on the terms in the equations, and for variational ones on the nonzero entries of
# the Jacobian times the order squared.
_MOST_UNROLLED_TERMS = 4000
_MOST_UNROLLED_CALLS = 90
_MOST_UNROLLED_PRODUCTS = 2800
_MOST_UNROLLED_FUNCTION_TERMS = 10**7
# Unrolled code keeps its terms on the stack. Beyond this they overflow the first cache, unless the lanes are halved.
_MOST_FULL_WIDTH_PRODUCTS = 2000

Timed = TypeVar("Timed")

_compiling = threading.Lock()
_thread = threading.local()


@dataclass(frozen=True)
class Accuracy:
    tol: float = 1e-16
    tol_var: float = 1e-8
    # For each segment. It is what stops a trajectory that falls into a singularity.
    max_steps: int = 1000


class Integrator:
    """A heyoka batch integrator with its array views, which are costly to fetch."""

    def __init__(self, taylor: Any) -> None:
        self.taylor = taylor
        self.state: Array = taylor.state
        self.pars: Array = taylor.pars
        self.time: Array = taylor.time
        self.initial: Array = self.state.copy()


def integrator(equations: Equations, tol: float, lanes: int, variational: bool = False) -> Integrator:
    """This thread's integrator. Its time, state and parameters are whatever the last user left."""
    own = _thread.__dict__
    key: Any = (equations, tol, lanes, variational)
    if key not in own.setdefault("integrators", {}):
        with _compiling:
            own["integrators"][key] = Integrator(copy.copy(_prototype(*key)))
    return own["integrators"][key]


def without_compiling(timed: Callable[[], Timed]) -> Timed:
    """The result of a repeatable, timed call. It is made again if it had to build an integrator."""
    built = _prototype.cache_info().currsize
    result = timed()
    return result if _prototype.cache_info().currsize == built else timed()


@functools.cache
def register_lanes() -> int:
    """How many lanes one register holds. Code that is split over several fuses other products, and so rounds apart."""
    x = hy.expression("x")
    # heyoka recommends four on some processors that have eight.
    return 8 if "+avx512f" in hy.cfunc([x], [x]).llvm_states[0].ir else max(hy.recommended_simd_size(), 2)


def variational_integrator(equations: Equations, tol: float) -> Integrator:
    return integrator(equations, tol, _variational_lanes(equations, tol), variational=True)


@functools.cache
def _variational_lanes(equations: Equations, tol: float) -> int:
    crowded = _is_unrolled(equations, tol, True) and _products(equations, tol) > _MOST_FULL_WIDTH_PRODUCTS
    return LANES // 2 if crowded else LANES


def _is_unrolled(equations: Equations, tol: float, variational: bool) -> bool:
    return _is_short(equations.rates) and not (variational and _products(equations, tol) > _MOST_UNROLLED_PRODUCTS)


@cached_by_structure
def _is_short(terms: tuple[Term, ...]) -> bool:
    if sum(map(len, terms)) >= _MOST_UNROLLED_TERMS:
        return False
    # A call such as sin() is one term, but takes as long to compile as dozens of sums.
    return sum(len(re.findall(r"\b[a-z]\w*\(", str(term))) for term in terms) < _MOST_UNROLLED_CALLS


def _products(equations: Equations, tol: float) -> int:
    order = math.ceil(1 - math.log(tol) / 2)
    return equations.couplings * order**2


@functools.cache
def _prototype(equations: Equations, tol: float, lanes: int, variational: bool) -> Any:
    system, state = list(zip(equations.states, equations.rates, strict=True)), np.ones(equations.n_states)
    unrolled = _is_unrolled(equations, tol, variational)
    if variational:
        system, entries = equations.variational
        state = np.append(state, np.eye(*entries.shape)[entries])
    # LLVM's higher levels make unrolled variational code slower to compile and no faster to run.
    options = {"compact_mode": not unrolled, "opt_level": 1 if unrolled and variational else 3}
    # Fast math rounds differently at each width, and a point's fitness must be the same alone and in a batch.
    states = np.tile(state[:, None], lanes)
    with compiling():
        return hy.taylor_adaptive_batch(system, states, tol=tol, fast_math=variational, **options)


@cached_by_structure
def function(outputs: tuple[Term, ...], arguments: tuple[Term, ...]) -> Any:
    """A compiled vector function. It holds no state, so threads share it."""
    with compiling():
        return hy.cfunc(
            list(outputs),
            list(arguments),
            compact_mode=len(outputs) > 400 or sum(map(len, outputs)) > _MOST_UNROLLED_FUNCTION_TERMS,
        )


@functools.cache
def rate_function(equations: Equations) -> Any:
    return function(equations.rates, equations.states)
