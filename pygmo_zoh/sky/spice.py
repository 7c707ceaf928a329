"""Which SPICE kernels are loaded while a body is read."""

import os
import sys
from collections.abc import Callable
from typing import Any

from .spice_lock import SPICE_LOCK


class _Kernels:
    """SPICE has one set of kernels for a process, in which the last loaded wins.

    So each reading first puts its own kernels on top, in place of those loaded for any other body.
    """

    def __init__(self) -> None:
        # What the user had loaded, and what was put on top of it here.
        self._below: tuple[str, ...] = ()
        self._ours: tuple[str, ...] = ()

    def of_the_user(self) -> tuple[str, ...]:
        with SPICE_LOCK:
            loaded = _loaded_kernels()
            return self._below + loaded[len(self._below + self._ours) :] if self._intact(loaded) else loaded

    def read(self, kernels: tuple[str, ...], reading: Callable[[], Any]) -> Any:
        """Call ``reading`` with these kernels on top and SPICE locked. A user's planet may call SPICE with none."""
        with SPICE_LOCK:
            if kernels and (loaded := _loaded_kernels())[-len(kernels) :] != kernels:
                self._replace(loaded, kernels)
            return reading()

    def _intact(self, loaded: tuple[str, ...]) -> bool:
        """If the user has unloaded any, there is no telling which are ours."""
        return loaded[: len(self._below + self._ours)] == self._below + self._ours

    def _replace(self, loaded: tuple[str, ...], kernels: tuple[str, ...]) -> None:
        import spiceypy

        for kernel in reversed(self._ours if self._intact(loaded) else ()):
            spiceypy.unload(kernel)
        self._below = _loaded_kernels()
        try:
            if self._below[-len(kernels) :] != kernels:
                spiceypy.furnsh(list(kernels))
        finally:
            self._ours = _loaded_kernels()[len(self._below) :]


def _loaded_kernels() -> tuple[str, ...]:
    """Without those that a meta-kernel brought."""
    spiceypy = sys.modules.get("spiceypy")
    entries = [spiceypy.kdata(i, "ALL") for i in range(spiceypy.ktotal("ALL"))] if spiceypy else []
    return tuple(os.path.abspath(path) for path, _, source, _ in entries if not source)


KERNELS = _Kernels()
