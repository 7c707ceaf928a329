"""Marking kernels, and calling them from Python.

numba's own cache would cost every process most of a second to load, and misses a change in a function that is called
from another file. So another process compiles each library to one object file, and this one only links that.
"""

import ctypes
import functools
import hashlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from .cache import cached
from .linking import link, llvm
from .records import Record, Strided, kinds_in, words_of

Function = TypeVar("Function", bound=Callable[..., Any])

# By thread, what a callback of the running kernel has raised.
RAISED: dict[int, BaseException] = {}

_C_TYPES: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, type(None): None}


def kernel(function: Function) -> Function:
    """A function that other kernels may call. Its annotations are its signature."""
    vars(function)["kernel"] = function
    return function


def symbol_of(function: Any) -> str:
    return f"{function.__module__}.{function.__name__}"


class Library:
    """The kernels that Python calls, with all that they call."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.entries: list[Any] = []
        self._lock = threading.Lock()
        self._addresses: dict[str, int] = {}

    def entry(self, function: Function) -> Function:
        """A kernel that runs compiled, and without the GIL, when Python calls it. ``.kernel`` is the plain one."""
        self.entries.append(kernel(function))
        compiled = functools.cache(lambda: _from_python(function, self.load()[symbol_of(function)]))
        return cast(Function, functools.wraps(function)(lambda *arguments: compiled()(*arguments)))

    def kernels(self) -> list[Any]:
        found = list(self.entries)
        for function in found:
            called = (getattr(value, "kernel", None) for value in _globals_of(function).values())
            found += [each for each in dict.fromkeys(called) if callable(each) and each not in found]
        return found

    def load(self) -> dict[str, int]:
        with self._lock:
            if not self._addresses:
                code = cached(self.name, self._digest(), self._compile)
                self._addresses = link([code], map(symbol_of, self.entries))
        return self._addresses

    def _digest(self) -> str:
        """Of all that the machine code depends on."""
        binding = llvm()
        parts: list[Any] = [binding.llvm_version_info, binding.get_host_cpu_name(), binding.get_host_cpu_features()]
        parts += [Path(__file__).with_name(f"{module}.py").read_bytes() for module in ("build", "lowering")]
        parts += sorted(map(symbol_of, self.entries))
        for function in sorted(self.kernels(), key=symbol_of):
            code, values = function.__code__, _globals_of(function).values()
            numbers = [value for value in (*code.co_consts, *values) if isinstance(value, int | float | tuple)]
            parts += [symbol_of(function), code.co_code, code.co_names, numbers, function.__annotations__]
        parts += [list(record._fields.items()) for record in sorted(_records(Record), key=symbol_of)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]

    def _compile(self) -> bytes:
        # numba's settings are the user's, for the user's own code. It optimises nothing here: see build.py.
        settings = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
        settings |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])}
        command = [sys.executable, "-P", "-m", f"{__package__}.build", self.name]
        # In a session of its own, a Ctrl-C that only ends a search does not end it.
        done = subprocess.run(
            command, env=settings, capture_output=True, stdin=subprocess.DEVNULL, start_new_session=True
        )
        if done.returncode:
            raise RuntimeError(f"numba could not compile the {self.name} kernels:\n{done.stderr.decode()[-4000:]}")
        return done.stdout


# What a fitness needs is apart from the rest, which takes longer to compile.
EVALUATION, SOLVER = LIBRARIES = Library("evaluation"), Library("solver")


def _from_python(function: Any, address: int) -> Callable[..., Any]:
    kinds = kinds_in(function)
    returned, types = _C_TYPES[kinds.pop("return")], []
    for kind in kinds.values():
        types += [ctypes.c_int64] * kind.ndim if isinstance(kind, Strided) else [_C_TYPES.get(kind, ctypes.c_int64)]
    compiled = ctypes.CFUNCTYPE(returned, *types)(address)

    def call(*arguments: Any) -> Any:
        words = []
        for argument, kind in zip(arguments, kinds.values(), strict=True):
            if isinstance(kind, Strided):
                words += words_of(argument, kind)
            else:
                words.append(argument._address if isinstance(argument, Record) else argument)
        result = compiled(*words)
        if RAISED and threading.get_ident() in RAISED:
            raise RAISED.pop(threading.get_ident())
        return result

    return call


def _globals_of(function: Any) -> dict[str, Any]:
    return {name: function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__}


def _records(base: type[Record]) -> Iterator[type[Record]]:
    for record in base.__subclasses__():
        if record.__module__.partition(".")[0] == __name__.partition(".")[0]:
            yield from (record, *_records(record))
