"""heyoka's machine code for a Taylor step or a function, at an address that kernels can call."""

import contextlib
import ctypes
import functools
import math
import platform
import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import heyoka as hy
import numpy as np

from ..arrays import Term
from ..dynamics.equations import Equations, cached_by_structure
from ..native.heyoka_cache import prepare_heyoka_cache
from ..native.library import kernel
from ..native.linking import link, links_made
from ..native.notice import compiling
from ..native.records import Record, Vector, aligned, call
from .trial import check_function, check_signature, check_step, refuse

# Unrolled code is about twice as fast, but slow to compile when it is long. These limits keep a compile
# near two seconds: on the terms in the equations, and for variational ones on the nonzero entries of
# the Jacobian times the order squared.
_MOST_UNROLLED_TERMS = 4000
_MOST_UNROLLED_CALLS = 150
_MOST_UNROLLED_PRODUCTS = 2800
_MOST_UNROLLED_OUTPUTS = 400
_MOST_UNROLLED_FUNCTION_TERMS = 10**7

Timed = TypeVar("Timed")

_building = threading.Lock()


@dataclass(frozen=True)
class Accuracy:
    tol: float = 1e-16
    tol_var: float = 1e-8
    # For each segment. It is what stops a trajectory that falls into a singularity.
    max_steps: int = 1000


class Code(NamedTuple):
    address: int
    # Of the work space that it needs.
    tape: int


def without_compiling(timed: Callable[[], Timed]) -> Timed:
    """The result of a repeatable, timed call. It is made again if it had to compile or load any code."""
    made = links_made()
    result = timed()
    return result if links_made() == made else timed()


@functools.cache
def lanes() -> int:
    """How many segments fly side by side: what one register holds."""
    prepare_heyoka_cache()
    x = hy.expression("x")
    # heyoka recommends four on some processors that have eight.
    return 8 if "+avx512f" in hy.cfunc([x], [x]).llvm_states[0].ir else max(hy.recommended_simd_size(), 2)


@functools.cache
def taylor_step(equations: Equations, tol: float, variational: bool) -> Code:
    """``step(state, pars, time, h, null, tape)``, with the lanes last. It shortens ``h`` to what it took."""
    plain = list(zip(equations.states, equations.held_rates, strict=True))
    system = equations.variational[0] if variational else plain
    order = math.ceil(1 - math.log(tol) / 2)
    unrolled = _is_short(equations.rates)
    unrolled &= not variational or equations.couplings * order**2 <= _MOST_UNROLLED_PRODUCTS
    # LLVM's higher levels make unrolled variational code slower to compile and no faster to run.
    options = {"compact_mode": not unrolled, "opt_level": 1 if unrolled and variational else 3}
    return linked_step(system, tol=tol, fast_math=variational, **options)


def linked_step(system: list[tuple[Term, Term]], **options: Any) -> Code:
    """Build an integrator with these options of heyoka's, link its step, and try that against the integrator."""
    states = np.ones((len(system), lanes()))
    prepare_heyoka_cache()
    with _building, compiling():
        taylor = hy.taylor_adaptive_batch(system, states, **options)
    with _using_internals():
        tape = len(taylor.decomposition) * (taylor.order + 1) * lanes() if taylor.compact_mode else 0
        code = Code(_address(taylor.llvm_state, "step"), tape)
    check_step(taylor, *code)
    return code


def linked_function(compiled: Any) -> Code:
    """Link the code of a ``cfunc``, and try it against the ``cfunc``."""
    with _using_internals():
        if compiled.compact_mode:
            code = Code(_address(compiled.llvm_states, "cfunc.unstrided.batch_size_1"), len(compiled.dc))
        else:
            code = Code(_address(compiled.llvm_states[0], "cfunc"), 0)
    check_function(compiled, *code)
    return code


@contextlib.contextmanager
def _using_internals() -> Iterator[None]:
    """Refuse a heyoka that lacks an attribute or a symbol that we rely on."""
    try:
        yield
    except (AttributeError, LookupError, OSError, RuntimeError, TypeError) as error:
        refuse(f"it cannot be linked ({type(error).__name__}: {error})")


def _address(state: Any, name: str) -> int:
    objects, texts = (each if isinstance(each, list) else [each] for each in (state.object_code, state.ir))
    check_signature(texts, name)
    # The vector sines and powers are in libraries that only heyoka's own module sees. It is `_core` from 7.12.
    own = ctypes.CDLL((getattr(hy, "_core", None) or hy.core).__file__)
    wanted = {found for text in texts for found in re.findall(r"\ndeclare [^@\n]*@(\w+)\(", text)}
    found = {each: own[_lane_by_lane(own, each)] for each in wanted if hasattr(own, each)}
    imports = [(each, ctypes.cast(pointer, ctypes.c_void_p).value or 0) for each, pointer in found.items()]
    return link(objects, [name], imports)[name]


def _lane_by_lane(library: ctypes.CDLL, name: str) -> str:
    """SLEEF's usual sines round every lane differently if one is huge or NaN. Its deterministic ones do not."""
    # heyoka's wrapper writes a pair through a pointer, which is how x86-64 returns one anyway.
    wrapper = "(?:heyoka_)?" if platform.machine() == "x86_64" else ""
    if match := re.fullmatch(rf"{wrapper}Sleef_((?:sin|cos|sincos|tan)d\d\w+)", name):
        return next(filter(lambda each: hasattr(library, each), (f"Sleef_{k}inz_{match[1]}" for k in "fc")), name)
    return name


def _is_short(terms: tuple[Term, ...]) -> bool:
    if sum(map(len, terms)) >= _MOST_UNROLLED_TERMS:
        return False
    # A call such as sin() is one term, but takes as long to compile as dozens of sums.
    return sum(len(re.findall(r"\b[a-z]\w*\(", str(term))) for term in terms) < _MOST_UNROLLED_CALLS


@cached_by_structure
def function(outputs: tuple[Term, ...], arguments: tuple[Term, ...]) -> Any:
    """A compiled vector function. It holds no state, so threads share it."""
    prepare_heyoka_cache()
    long = len(outputs) > _MOST_UNROLLED_OUTPUTS or sum(map(len, outputs)) > _MOST_UNROLLED_FUNCTION_TERMS
    with compiling():
        # Its version for batches would take longer to compile than it ever saves.
        return hy.cfunc(list(outputs), list(arguments), compact_mode=long, batch_size=1)


@functools.cache
def rate_function(equations: Equations) -> Any:
    return function(equations.true_rates, equations.states)


class Function(Record):
    """A result of :func:`function`, for one thread's kernels to evaluate."""

    address: int
    time: Vector
    tape: Vector


# By the identity of a function, which lives as long as the process.
_function_codes: dict[int, Code] = {}


def for_kernels(compiled: Any) -> Function:
    if id(compiled) not in _function_codes:
        _function_codes[id(compiled)] = linked_function(compiled)
    address, tape = _function_codes[id(compiled)]
    return Function(address=address, time=np.zeros(1), tape=aligned(tape + 1))


@kernel
def evaluate(function: Function, outputs: Vector, arguments: Vector, pars: Vector, time: float) -> None:
    function.time[0] = time
    call(function.address, outputs, arguments, pars, function.time, function.tape, function.tape)
