"""Where a command writes: checked before the work, and never over what it read."""

import contextlib
import os
from collections.abc import Mapping

from ..definition.udp import UDP, recipe_of
from ..errors import InputError
from ..files import PathLike, as_path, check_writable
from ..sky.spice import KERNELS

# Each file with the words for it, such as "the problem file".
Inputs = Mapping[PathLike, str]


def check_outputs(outputs: Mapping[str, PathLike | None], inputs: Inputs) -> None:
    """``outputs`` has the file that each flag names, or None."""
    taken = dict(inputs)
    for flag, name in outputs.items():
        if name is None:
            continue
        for other, what in taken.items():
            if _same_file(name, other):
                raise InputError(f"{flag}: {os.fspath(name)!r} is {what}, which would be lost. Name another file.")
        try:
            check_writable(name)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
        taken[name] = f"the same file as {flag}"


def files_of(udp: UDP) -> dict[PathLike, str]:
    """Its files of bodies and its kernels, with those that its meta-kernels load."""
    bodies = [stop.body for stop in recipe_of(udp)[1].stops.values()]
    lists = {tuple(body.kernel) for body in bodies if body and body.kernel}
    files: dict[PathLike, str] = {body.file: "a file of the problem's bodies" for body in bodies if body and body.file}
    return files | {file: "a SPICE kernel of the problem" for own in lists for file in KERNELS.read(own, _loaded_files)}


def _loaded_files() -> list[str]:
    import spiceypy

    return [spiceypy.kdata(index, "ALL")[0] for index in range(spiceypy.ktotal("ALL"))]


def _same_file(one: PathLike, other: PathLike) -> bool:
    """Through links of either kind, and whether or not it exists yet."""
    with contextlib.suppress(OSError):
        return as_path(one).samefile(as_path(other))
    return os.path.realpath(as_path(one)) == os.path.realpath(as_path(other))
