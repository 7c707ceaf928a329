"""The one lock on SPICE, and what a forked process needs to use SPICE safely.

SPICE keeps its files, buffers and error state in global variables, and spiceypy calls it without the GIL. So every
call of ours, even a look-up of a name, is made with ``SPICE_LOCK`` held.
"""

import contextlib
import os
import stat
import sys
import threading

SPICE_LOCK = threading.RLock()

_OPEN_FILES = "/proc/self/fd"
# How the binary kernels begin. SPICE keeps those open.
_KERNEL_MARKS = (b"DAF/", b"DAS/", b"NAIF/DAF", b"NAIF/DAS")
# During a fork, the position in each open kernel, by its file descriptor.
_positions: dict[int, int] = {}


def _before_fork() -> None:
    """Wait for SPICE to be idle. A child would otherwise get it in the middle of a call, and locked for ever."""
    SPICE_LOCK.acquire()
    _positions.clear()
    if "spiceypy" not in sys.modules or not os.path.isdir(_OPEN_FILES):
        return
    for descriptor in map(int, os.listdir(_OPEN_FILES)):
        with contextlib.suppress(OSError):
            if stat.S_ISREG(os.fstat(descriptor).st_mode) and os.pread(descriptor, 8, 0).startswith(_KERNEL_MARKS):
                _positions[descriptor] = os.lseek(descriptor, 0, os.SEEK_CUR)


def _after_fork_in_child() -> None:
    try:
        for descriptor, position in _positions.items():
            with contextlib.suppress(OSError):
                _reopen(descriptor, position)
    finally:
        SPICE_LOCK.release()


def _reopen(descriptor: int, position: int) -> None:
    """A parent and its children share their position in an open file, so each would read the others' records."""
    import fcntl

    access = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
    own = os.open(f"{_OPEN_FILES}/{descriptor}", access)
    os.lseek(own, position, os.SEEK_SET)
    os.dup2(own, descriptor, inheritable=os.get_inheritable(descriptor))
    os.close(own)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=SPICE_LOCK.release, after_in_child=_after_fork_in_child)
