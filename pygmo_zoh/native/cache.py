"""Compiled kernels on disk. Where nothing can be written, each process compiles its own."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from .notice import compiling_elsewhere

# Of each library: other versions and processors may share the folder.
_KEPT = 16
_CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    usual = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("NUMBA_CACHE_DIR") or usual, "pygmo_zoh")


def cached(name: str, digest: str, compile_it: Callable[[], bytes]) -> bytes:
    """Of several processes that want the same code, one compiles it while the others wait."""
    file = cache_folder() / f"{name}-{digest}.code"
    if code := _read(file):
        return code
    with compiling_elsewhere(), _holding(file.with_name(f"{name}.lock")):
        if code := _read(file):
            return code
        code = compile_it()
        with contextlib.suppress(OSError):
            file.write_bytes(hashlib.sha256(code).digest() + code)
            for old in sorted(file.parent.glob(f"{name}-*.code"), key=os.path.getmtime)[:-_KEPT]:
                old.unlink()
        return code


def _read(file: Path) -> bytes:
    """Nothing, unless the file is there and whole."""
    try:
        stored = file.read_bytes()
    except OSError:
        return b""
    checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return code if hashlib.sha256(code).digest() == checksum else b""


@contextlib.contextmanager
def _holding(lock: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            lock.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield
