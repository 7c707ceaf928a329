"""Compiled kernels on disk. Where nothing can be written, each process compiles its own."""

import contextlib
import hashlib
import os
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import InputError
from ..files import replacing
from .notice import compiling_elsewhere

# Of each library: other versions and processors may share the folder.
_KEPT = 16
_CHECKSUM_BYTES = 32
# Of a 64-bit ELF header: its mark, where the table of sections begins, the size of an entry, and their number.
_ELF_HEADER = struct.Struct("=4s36xQ10xHH")


def cache_folder() -> Path:
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or usual, "pygmo_zoh")


def cached(name: str, digest: str, compile_it: Callable[[], bytes], is_usable: Callable[[bytes], bool] = bool) -> bytes:
    """Stored code if it is whole and usable, and otherwise newly compiled code, which replaces it.

    Of several processes that want the same code, one compiles it while the others wait.
    """
    file = cache_folder() / f"{name}-{digest}.code"
    if is_usable(code := _read(file)):
        return code
    with compiling_elsewhere(), holding(file.with_name(f"{name}.lock")):
        if is_usable(code := _read(file)):
            return code
        code = compile_it()
        with contextlib.suppress(OSError, InputError):
            with replacing(file) as draft:
                draft.write_bytes(with_checksum(code))
            for old in sorted(file.parent.glob(f"{name}-*.code"), key=os.path.getmtime)[:-_KEPT]:
                old.unlink()
        return code


def damaged_files() -> list[Path]:
    """The files of the cache, of any version, that do not hold exactly one object file."""
    try:
        files = sorted(cache_folder().glob("*-*.code"))
    except OSError:
        return []
    # One that cannot be read may be another user's, or may have just been removed.
    return [file for file in files if os.access(file, os.R_OK) and not is_object_file(_read(file))]


def remove_damaged_files() -> None:
    for file in damaged_files():
        with contextlib.suppress(OSError):
            file.unlink()


def is_object_file(code: bytes) -> bool:
    """Whether this is one object file, with nothing before or after it. LLVM may crash on anything else."""
    if len(code) < _ELF_HEADER.size:
        return False
    if sys.platform != "linux":
        return True
    mark, table, entry_size, entries = _ELF_HEADER.unpack_from(code)
    return mark == b"\x7fELF" and table + entry_size * entries == len(code)


def with_checksum(code: bytes) -> bytes:
    return hashlib.sha256(code).digest() + code


def without_checksum(stored: bytes) -> bytes:
    """The code that :func:`with_checksum` was given, or nothing if it has changed since."""
    code = stored[_CHECKSUM_BYTES:]
    return code if with_checksum(code) == stored else b""


def _read(file: Path) -> bytes:
    """Nothing, unless the file is there and whole."""
    try:
        return without_checksum(file.read_bytes())
    except OSError:
        return b""


@contextlib.contextmanager
def holding(lock: Path) -> Iterator[None]:
    """Keep out other processes that ask for this lock, where the file system allows it."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            lock.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield
