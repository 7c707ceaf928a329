"""How much more memory this process may take."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

# For each version of control groups: the files of the limit and of the use, and the statistic of the file cache,
# which counts as used but is given up when memory is short.
_CGROUP_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", r"total_(?:in)?active_file")
_CGROUP_V2 = ("memory.max", "memory.current", r"(?:in)?active_file")


def free_memory(root: Path = Path("/")) -> float:
    """The bytes that are left on the machine, in this process's control groups and under its ``ulimit``.

    SLURM and Docker set their limits by control groups. The result is infinite where there is no ``proc`` under
    ``root`` to tell.
    """
    rooms = [*_room_on_machine(root), *_room_in_control_groups(root), *_room_under_ulimit(root)]
    return max(min(rooms, default=math.inf), 0)


def _room_on_machine(root: Path) -> Iterator[int]:
    for kilobytes in _numbers_after("MemAvailable:", root / "proc/meminfo"):
        yield 1024 * kilobytes


def _room_in_control_groups(root: Path) -> Iterator[int]:
    for controller, group in re.findall(r"(?m)^\d+:(memory)?:/(.*)$", _text_of(root / "proc/self/cgroup")):
        limit_file, use_file, file_cache = _CGROUP_V1 if controller else _CGROUP_V2
        for ancestor in Path(group), *Path(group).parents:
            folder = root / "sys/fs/cgroup" / controller / ancestor
            with contextlib.suppress(ValueError):  # A group with no limit has no such file, or says "max".
                limit = int(_text_of(folder / limit_file))
                used = int(_text_of(folder / use_file) or 0)
                yield limit - used + sum(_numbers_after(file_cache, folder / "memory.stat"))


def _room_under_ulimit(root: Path) -> Iterator[int]:
    for limit_name, use_name in ("Max address space", "VmSize:"), ("Max data size", "VmData:"):
        for limit in _numbers_after(limit_name, root / "proc/self/limits"):
            yield limit - 1024 * sum(_numbers_after(use_name, root / "proc/self/status"))


def _numbers_after(label: str, path: Path) -> list[int]:
    """The first number of each line that starts with the label, which is a pattern."""
    return [int(number) for number in re.findall(rf"(?m)^{label}\s+(\d+)", _text_of(path))]


def _text_of(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
