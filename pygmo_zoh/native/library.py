"""Marking kernels, and calling them from Python.

numba's own cache would cost every process most of a second to load, and misses a change in a function that is called
from another file. So another process compiles each library to one object file, and this one only links that.
"""

import contextlib
import ctypes
import functools
import hashlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .cache import cached, is_object_file, remove_damaged_files
from .linking import link
from .order import Order, compile_in_child, compiler_identity, symbol_of
from .records import Record, Strided, is_record, kinds_in, words_of

Function = TypeVar("Function", bound=Callable[..., Any])

# By thread, what a callback of the running kernel has raised.
RAISED: dict[int, BaseException] = {}

_C_TYPES: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, type(None): None}


def kernel(function: Function) -> Function:
    """A function that other kernels may call. Its annotations are its signature."""
    vars(function)["kernel"] = function
    return function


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
        compiled = functools.cache(lambda: from_python(function, self.address_of(function)))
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
            threading.Thread(target=self._fetch_early, args=(self._digest,), daemon=True).start()
            for library in self.imports().values():
                library.prepare()

    def load(self) -> dict[str, int]:
        """The address of each entry."""
        with self._linking:
            if not self._addresses:
                code = self._fetch(self._digest)
                imports = [(name := symbol_of(each), owner.load()[name]) for each, owner in self.imports().items()]
                names = list(map(symbol_of, self.entries))
                try:
                    self._addresses = link([code], names, imports)
                except RuntimeError:  # The stored object file is whole, but is not this library's.
                    self._addresses = link([self._fetch(self._digest, refused=code)], names, imports)
        return self._addresses

    def address_of(self, entry: Any) -> int:
        return self.load()[symbol_of(entry)]

    def _owner(self, function: Any) -> "Library | None":
        return next((other for other in LIBRARIES if other is not self and function in other.entries), None)

    def _fetch(self, digest: str, refused: bytes = b"") -> bytes:
        """Its object file, from the cache unless what is there is damaged or is the refused one."""

        def is_usable(code: bytes) -> bool:
            return code != refused and is_object_file(code)

        with self._fetching:
            if not is_usable(self._code):
                self._code = cached(self.name, digest, self._compile, is_usable)
            return self._code

    def _fetch_early(self, digest: str) -> None:
        # Whatever fails here fails again in load(), where the caller hears of it.
        with contextlib.suppress(Exception):
            self._fetch(digest)

    @functools.cached_property
    def _digest(self) -> str:
        """Of all that the machine code depends on."""
        parts: list[Any] = [compiler_identity()]
        parts += sorted(map(symbol_of, self.entries))
        records: list[Any] = []
        for function in sorted([*self.kernels(), *self.imports()], key=symbol_of):
            code, values = function.__code__, _globals_of(function).values()
            numbers = [value for value in (*code.co_consts, *values) if isinstance(value, int | float | tuple)]
            parts += [symbol_of(function), code.co_code, code.co_names, numbers, function.__annotations__]
            records += [kind for kind in function.__annotations__.values() if is_record(kind) and kind not in records]
        for record in records:
            parts.append(list(record._fields.items()))
            records += [kind for _, kind in record._fields.values() if is_record(kind) and kind not in records]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]

    def _compile(self) -> bytes:
        # What damaged one file may have damaged those of other libraries and versions too.
        remove_damaged_files()
        internal = self.kernels()[len(self.entries) :]
        return compile_in_child(self.name, Order(self.entries, internal, list(self.imports())))


# Each is compiled when it is first needed: for a fitness, a solve, its path constraints, a mission's dates, many legs.
LIBRARIES = tuple(map(Library, ("evaluation", "solver", "paths", "dates", "surveys")))
EVALUATION, SOLVER, PATHS, DATES, SURVEYS = LIBRARIES


def from_python(function: Any, address: int) -> Callable[..., Any]:
    """A Python function that calls the kernel's compiled code at this address."""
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
