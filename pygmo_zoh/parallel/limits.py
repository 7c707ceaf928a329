"""How large a search may be, and how many processes this machine can carry."""

import os
from typing import Any

from ..errors import check_integer, check_number
from ..unit_arrays import read_number
from .memory import free_memory

MAX_STARTS = 10**7
MAX_WORKERS = 1024
MAX_SECONDS = 1e9
# numpy's own seeds have 128 bits.
MAX_SEED = 2**128 - 1

# A worker's peak, which it reaches when it compiles.
_WORKER_BYTES = 400e6
_WORKERS_PER_CORE = 4


def check_count(name: str, value: Any, least: int, most: int) -> int:
    """A limit that is far above any use is named only to those who pass it."""
    return check_integer(name, check_integer(name, value, least), least, most)


def check_seconds(name: str, value: Any, least: float = 0) -> float:
    seconds = read_number(name, value, "s")
    return check_number(name, check_number(name, seconds, least), least, MAX_SECONDS)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def affordable_workers(wanted: int) -> int:
    """No more than the memory holds, nor so many that they only take turns on the cores."""
    if wanted == 1:
        return 1
    return max(int(min(wanted, _WORKERS_PER_CORE * usable_cores(), free_memory() / _WORKER_BYTES)), 1)
