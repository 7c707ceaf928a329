"""Trying heyoka's machine code against heyoka itself, before any kernel calls it.

Kernels call a Taylor step or a function by its address, with arguments and a work space (the *tape*) that heyoka does
not document. A release that changed them would give wrong numbers or overwrite memory. So each piece of code is called
once as the kernels call it, with a canary past every array, and must give what heyoka's public interface gives.
"""

import re
from typing import Any, NoReturn

import heyoka as hy
import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..native.records import aligned, call

# A canary is as long as its array and this many numbers more, so that an overrun harms nothing else.
_CANARY_LENGTH = 2**14
_CANARY = -1.2345678987654321e123
# Relative to the largest value. Ours and heyoka's differ only in how their sines are rounded.
_AGREEMENT = 1e-7
# heyoka may choose a slightly shorter step than ours did, and then needs another to catch up.
_MOST_STEPS = 10
# Of a duration: what is left of it below this is not propagated.
_ROUNDING = 1e-12

REINSTALL = "Install pygmo_zoh with pip in a new virtual environment, which brings versions that it is tested with."


def refuse(reason: str) -> NoReturn:
    raise InputError(f"pygmo_zoh cannot use the compiled code of heyoka {hy.__version__}: {reason}. {REINSTALL}")


def check_signature(texts: list[str], name: str) -> None:
    """Refuse a function whose IR is not ``void name(up to six pointers)``, since even a trial could crash."""
    pattern = rf'\ndefine [^@\n]*\bvoid @"?{re.escape(name)}"?\((.*)\)[^()\n]*\{{\n'
    found = next(filter(None, (re.search(pattern, text) for text in texts)), None)
    if found is None:
        refuse(f"it has no function {name!r} that returns nothing")
    # The attributes of an argument may have brackets, with commas in them.
    arguments = re.sub(r"\([^()]*\)", "", found[1]).split(", ")
    if len(arguments) > 6 or not all(argument.startswith("ptr") for argument in arguments):
        refuse(f"its function {name!r} takes other arguments than pointers, or more than six")


def check_step(taylor: Any, address: int, tape: int) -> None:
    """Refuse a step that does not agree with the batch integrator that it was linked from, whose state this changes."""
    lanes = taylor.batch_size
    start, pars, time = _trial_values(taylor.state.shape, taylor.pars.shape, (lanes,))
    # These range from a limit that the step reaches to one that it must cut short.
    limit = np.geomspace(1e-6, 10.0, lanes)
    state, _, _, taken, _, _ = _call_guarded("Taylor step", address, start, pars, time, limit, None, np.zeros(tape))
    taylor.state[:], taylor.pars[:] = start, pars
    taylor.set_time(time)
    # Where the equations are not defined no step is taken, and heyoka's own must fail too.
    expected = _propagated(taylor, np.where((taken > 0) & (taken <= limit), taken, limit))
    tolerance = max(_AGREEMENT, 10 * taylor.tol)
    for ours, theirs in zip(state.T, expected.T, strict=True):
        both_failed = not np.isfinite(ours).all() and not np.isfinite(theirs).all()
        if not both_failed and not _agree(ours, theirs, tolerance):
            refuse("its Taylor step gives another state than heyoka's own integrator")


def _propagated(taylor: Any, durations: Array) -> Array:
    """The state of each lane after its duration. heyoka's ``propagate_for`` would stop all lanes when one fails."""
    ends, left = taylor.state.copy(), durations
    for _ in range(_MOST_STEPS):
        taylor.step(left.tolist())
        ends[:, left > 0] = taylor.state[:, left > 0]
        left = left - taylor.last_h
        left = np.where(left > _ROUNDING * durations, left, 0.0)
        if not left.any():
            break
    return ends


def check_function(compiled: Any, address: int, tape: int) -> None:
    """Refuse code that does not agree with the ``cfunc`` that it was linked from."""
    arguments, pars, time = _trial_values((compiled.nvars,), (compiled.nparams,), (1,))
    work_space = np.zeros(tape)
    arrays = np.zeros(compiled.nouts), arguments, pars, time, work_space, work_space
    outputs = _call_guarded("function", address, *arrays)[0]
    if not _agree(outputs, compiled(arguments, pars=pars, time=time[0]), _AGREEMENT):
        refuse("its function gives other values than heyoka's own call")


def _trial_values(*shapes: tuple[int, ...]) -> list[Array]:
    """Arrays of numbers that all differ. Most equations are defined between 0 and 1."""
    sizes = [int(np.prod(shape)) for shape in shapes]
    values = 0.5 + 0.3 * np.sin(np.arange(sum(sizes)))
    return [part.reshape(shape) for part, shape in zip(np.split(values, np.cumsum(sizes)[:-1]), shapes, strict=True)]


def _call_guarded(what: str, address: int, *arrays: Array | None) -> list[Any]:
    """Call the code on copies of the arrays, each followed by a canary, and return the copies. None is null."""
    buffers: list[Any] = [None if array is None else _with_canary(array) for array in arrays]
    call(address, *buffers)
    copies: list[Array | None] = []
    for array, buffer in zip(arrays, buffers, strict=True):
        if array is not None and (buffer[array.size :] != _CANARY).any():
            refuse(f"its {what} writes past the end of its tape or of another array")
        copies.append(None if array is None else buffer[: array.size].reshape(array.shape))
    return copies


def _with_canary(array: Array) -> Array:
    buffer = aligned(2 * array.size + _CANARY_LENGTH)
    buffer[: array.size] = array.ravel()
    buffer[array.size :] = _CANARY
    return buffer


def _agree(ours: Array, theirs: Array, tolerance: float) -> bool:
    finite = np.isfinite(theirs)
    if not np.array_equal(np.isfinite(ours), finite):
        return False
    size = np.abs(theirs[finite]).max(initial=1.0)
    return bool(np.allclose(ours[finite], theirs[finite], rtol=0.0, atol=tolerance * size))
