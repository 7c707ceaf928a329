"""Small real compiles, by which ``doctor`` tries the native layer. They neither read nor write a cache."""

import functools
import subprocess
import sys
from collections.abc import Callable

import heyoka as hy
import numpy as np

from ..native.algebra import dot
from ..native.heyoka_cache import without_heyoka_cache
from ..native.library import from_python
from ..native.linking import link
from ..native.order import Order, compile_in_child, symbol_of
from ..propagation.compiled import linked_function, linked_step
from ..propagation.trial import REINSTALL

PASSED = "passed"


@functools.cache
def run_trials() -> dict[str, str]:
    """For each trial, ``PASSED`` or what went wrong."""
    with without_heyoka_cache():
        return {"heyoka_code": _outcome(_try_heyoka_code), "kernel_compiler": _outcome(_try_kernel_compiler)}


def printed_at_start() -> str:
    """What a new Python writes to standard output before it runs anything, as a sitecustomize or .pth file may."""
    done = subprocess.run([sys.executable, "-c", ""], stdin=subprocess.DEVNULL, capture_output=True)
    return done.stdout.decode(errors="replace")


def _outcome(trial: Callable[[], None]) -> str:
    try:
        trial()
    except Exception as error:  # Whatever it is, it is the finding.
        last_line = str(error).removesuffix(REINSTALL).strip(". \n").rpartition("\n")[2]
        return last_line or type(error).__name__
    return PASSED


def _try_heyoka_code() -> None:
    """Link a driven pendulum's step and rates, unrolled and compact. Linking compares each with heyoka's own."""
    angle, rate = hy.make_vars("angle", "rate")
    acceleration = hy.par[0] * hy.time - hy.sin(angle)
    for compact in False, True:
        linked_step([(angle, rate), (rate, acceleration)], tol=1e-8, compact_mode=compact, opt_level=0)
        linked_function(hy.cfunc([rate, acceleration], [angle, rate], compact_mode=compact, batch_size=1))


def _try_kernel_compiler() -> None:
    """Compile one kernel, and compare it with the same function in Python."""
    code = compile_in_child("trial", Order(entries=[dot], internal=[], imports=[]))
    compiled = from_python(dot, link([code], [symbol_of(dot)])[symbol_of(dot)])
    values = np.arange(20.0)
    if compiled(values, values, len(values)) != dot(values, values, len(values)):
        raise RuntimeError("a compiled kernel gives another value than Python")
