"""Having another process compile kernels: what is sent to it, and how its answer is read.

The kernels travel by value, as bytecode with its constants and records. If that process imported them instead, it
would compile whatever is on disk by then, and the result would be stored under the hash of other code.
"""

import dis
import importlib
import io
import marshal
import os
import pickle
import re
import subprocess
import sys
import types
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .cache import is_object_file, with_checksum, without_checksum
from .linking import llvm
from .records import is_record, kinds_in

# The exit status of a compiling process whose compiler is not the one that was asked for.
OTHER_COMPILER = 75

_FOLDER = Path(__file__).absolute().parent
# These are read on import, as the kernels are, so that a later edit or upgrade shows.
_COMPILER_SOURCES = [(_FOLDER / f"{name}.py").read_bytes() for name in ("build", "lowering", "order", "records")]
# Python's start-up files may print before and after the answer, so it has a marked line of its own.
_ANSWER_MARK = b"pygmo_zoh object file: "


class Order(NamedTuple):
    """The kernels that make one object file."""

    entries: list[Any]
    # What the entries call: kernels that are compiled with them, and entries of other libraries.
    internal: list[Any]
    imports: list[Any]


def symbol_of(function: Any) -> str:
    return f"{function.__module__}.{function.__name__}"


def compiler_identity() -> bytes:
    """All that machine code depends on besides its kernels: our compiler's source, LLVM and the processor."""
    binding = llvm()
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return repr([_COMPILER_SOURCES, sys.implementation.cache_tag, binding.llvm_version_info, processor]).encode()


def compile_in_child(name: str, order: Order) -> bytes:
    """The object file of the kernels as this process holds them."""
    request = io.BytesIO()
    pickle.dump(compiler_identity(), request)
    _ByValue(request).dump(order)
    # numba's settings are the user's, for the user's own code. It optimises nothing here: see build.py.
    settings = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    settings |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", str(_FOLDER / "child.py")]
    # In a session of its own, a Ctrl-C that only ends a search does not end it.
    done = subprocess.run(command, env=settings, input=request.getvalue(), capture_output=True, start_new_session=True)
    if code := _code_in(done.stdout):
        return code
    if done.returncode == OTHER_COMPILER or not (_FOLDER / "child.py").exists():
        raise InputError(
            f"The {name} kernels cannot be compiled, because pygmo_zoh or llvmlite has changed on disk since this "
            "process imported it. Restart Python."
        )
    said = done.stderr.decode(errors="replace")[-4000:]
    raise RuntimeError(f"numba could not compile the {name} kernels (exit status {done.returncode}):\n{said}")


def as_answer(code: bytes) -> bytes:
    """What the compiling process writes to its standard output."""
    return _ANSWER_MARK + with_checksum(code).hex().encode() + b"\n"


def _code_in(output: bytes) -> bytes:
    """The object file in the answer, or nothing if none arrived whole."""
    found = re.search(_ANSWER_MARK + rb"((?:[0-9a-f]{2})+)\n", output)
    code = without_checksum(bytes.fromhex(found[1].decode())) if found else b""
    return code if is_object_file(code) else b""


class _ByValue(pickle.Pickler):
    """Pickles kernels and classes of records so that loading them imports none of their modules."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return importlib.import_module, (value.__name__,)
        if is_record(value):
            return type, (value.__name__, (), {"__module__": value.__module__, "_fields": value._fields})
        if isinstance(value, types.FunctionType) and hasattr(value, "kernel"):
            return _rebuilt_kernel, (marshal.dumps(value.__code__), _namespace_of(value), kinds_in(value))
        return NotImplemented


def _namespace_of(function: Any) -> dict[str, Any]:
    """The globals that a kernel reads, with each entry's plain kernel in place of its wrapper."""
    names = [step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL"]
    values = {name: function.__globals__[name] for name in ["__name__", *names] if name in function.__globals__}
    return {name: getattr(value, "kernel", value) for name, value in values.items()}


def _rebuilt_kernel(bytecode: bytes, namespace: dict[str, Any], signature: dict[str, Any]) -> Any:
    # numba looks a function's module up by its name.
    sys.modules.setdefault(namespace["__name__"], types.ModuleType(namespace["__name__"]))
    function = types.FunctionType(marshal.loads(bytecode), namespace | {"__builtins__": __builtins__})
    function.__annotations__ = signature
    return function
