"""Machine code, ours or heyoka's, loaded into this process."""

import functools
import itertools
import threading
from collections.abc import Iterable
from typing import Any

_lock = threading.Lock()
# Code is unloaded when its tracker is dropped.
_trackers: list[Any] = []
# A link that fails still uses up its name.
_attempts = itertools.count()


@functools.cache
def llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def _linker() -> Any:
    return llvm().create_lljit_compiler(use_jit_link=True)


def link(objects: Iterable[bytes], names: Iterable[str], imports: Iterable[tuple[str, int]] = ()) -> dict[str, int]:
    """The addresses of the named functions of these object files. ``imports`` are what the process hides."""
    builder, names = llvm().JITLibraryBuilder().add_current_process(), list(names)
    for code in objects:
        builder.add_object_img(code)
    for name, address in imports:
        builder.import_symbol(name, address)
    for name in names:
        builder.export_symbol(name)
    with _lock:
        _trackers.append(builder.link(_linker(), f"library {next(_attempts)}"))
        return {name: _trackers[-1][name] for name in names}


def links_made() -> int:
    return len(_trackers)
