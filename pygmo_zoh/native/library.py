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
from collections.abc import Callable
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
        self._fetching, self._linking = threading.Lock(), threading.Lock()
        self._code, self._prepared = b"", False
        self._addresses: dict[str, int] = {}

    def entry(self, function: Function) -> Function:
        """A kernel that runs compiled, and without the GIL, when Python calls it. ``.kernel`` is the plain one."""
        self.entries.append(kernel(function))
        compiled = functools.cache(lambda: _from_python(function, self.address_of(function)))
        return cast(Function, functools.wraps(function)(lambda *arguments: compiled()(*arguments)))

    def kernels(self) -> list[Any]:
        """Its entries, then all that they call but the entries of other libraries."""
        found = list(self.entries)
        for function in found:
            found += [each for each in _called_by(function) if each not in found and not self._owner(each)]
        return found

    def imports(self) -> dict[Any, "Library"]:
        called = (each for function in self.kernels() for each in _called_by(function))
        return {each: owner for each in called if (owner := self._owner(each))}

    def prepare(self) -> None:
        """Begin any compile now, beside whatever else this process has to do."""
        if not self._prepared:
            self._prepared = True
            threading.Thread(target=self._fetch, args=(self._digest,), daemon=True).start()
            for library in self.imports().values():
                library.prepare()

    def load(self) -> dict[str, int]:
        """The address of each entry."""
        with self._linking:
            if not self._addresses:
                code = self._fetch(self._digest)
                imports = [(name := symbol_of(each), owner.load()[name]) for each, owner in self.imports().items()]
                self._addresses = link([code], map(symbol_of, self.entries), imports)
        return self._addresses

    def address_of(self, entry: Any) -> int:
        return self.load()[symbol_of(entry)]

    def _owner(self, function: Any) -> "Library | None":
        return next((other for other in LIBRARIES if other is not self and function in other.entries), None)

    def _fetch(self, digest: str) -> bytes:
        with self._fetching:
            self._code = self._code or cached(self.name, digest, self._compile)
        return self._code

    @functools.cached_property
    def _digest(self) -> str:
        """Of all that the machine code depends on."""
        binding = llvm()
        parts: list[Any] = [binding.llvm_version_info, binding.get_host_cpu_name(), binding.get_host_cpu_features()]
        parts += [Path(__file__).with_name(f"{module}.py").read_bytes() for module in ("build", "lowering")]
        parts += sorted(map(symbol_of, self.entries))
        records: list[Any] = []
        for function in sorted([*self.kernels(), *self.imports()], key=symbol_of):
            code, values = function.__code__, _globals_of(function).values()
            numbers = [value for value in (*code.co_consts, *values) if isinstance(value, int | float | tuple)]
            parts += [symbol_of(function), code.co_code, code.co_names, numbers, function.__annotations__]
            records += [kind for kind in function.__annotations__.values() if _is_record(kind) and kind not in records]
        for record in records:
            parts.append(list(record._fields.items()))
            records += [kind for _, kind in record._fields.values() if _is_record(kind) and kind not in records]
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


# Each is compiled when it is first needed: for a fitness, a solve, its path constraints, a mission's dates, many legs.
LIBRARIES = tuple(map(Library, ("evaluation", "solver", "paths", "dates", "surveys")))
EVALUATION, SOLVER, PATHS, DATES, SURVEYS = LIBRARIES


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


def _called_by(function: Any) -> list[Any]:
    called = (getattr(value, "kernel", None) for value in _globals_of(function).values())
    return [each for each in dict.fromkeys(called) if callable(each)]


def _globals_of(function: Any) -> dict[str, Any]:
    return {name: function.__globals__[name] for name in function.__code__.co_names if name in function.__globals__}


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Record)
