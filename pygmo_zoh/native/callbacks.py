"""Python functions that kernels call. What one raises is kept, and raised when the kernel has returned."""

import ctypes
import threading
from collections.abc import Callable, Iterator

from .library import RAISED, kernel
from .records import Record, Vector, call


class Callback(Record):
    """With no function, it is never called."""

    address: int
    null: Vector

    def __init__(self, function: Callable[[], None] | None = None) -> None:
        super().__init__()
        if function is not None:
            # A pending Ctrl-C is raised on entering a function, before any ``try``. A generator resumes inside one.
            calls = _guarded(function)
            next(calls)
            self._pointer = ctypes.CFUNCTYPE(None)(calls.__next__)
            self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0


def _guarded(function: Callable[[], None]) -> Iterator[None]:
    while True:
        try:
            while True:
                yield
                function()
        except GeneratorExit:
            return
        except BaseException as error:
            RAISED.setdefault(threading.get_ident(), error)


def has_raised() -> bool:
    """Whether a callback of the kernel that this thread is running has."""
    return threading.get_ident() in RAISED


@kernel
def call_back(callback: Callback) -> None:
    if callback.address:
        null = callback.null
        call(callback.address, null, null, null, null, null, null)
