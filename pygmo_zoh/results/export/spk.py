"""A SPICE SPK kernel, of type 3 segments in J2000.

jplephem and Skyfield know only Chebyshev series, and Skyfield takes any segment's axes for J2000's.
"""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ...definition.coverage import reason
from ...errors import InputError
from ...sky.naif import naif_code
from ...sky.spice_lock import SPICE_LOCK
from .arcs import Arc, in_j2000
from .chebyshev import Series, series_of
from .labels import Labels, as_ascii

# SPICE's limits: on the name of a segment, and on a file's path.
_LONGEST_NAME, _LONGEST_PATH = 40, 255


def write_spk(path: Path, arcs: list[Arc], centre: str, frame: str, labels: Labels, naif_id: int) -> None:
    centre_id = naif_code(as_ascii(centre, 40))
    if centre_id is None:
        raise InputError(
            f"centre: SPICE knows no body {centre!r}. Use its NAIF name or number, or load a kernel that names it."
        )
    if centre_id == naif_id:
        raise InputError(f"naif_id: {naif_id} is the centre's own. Choose another; spacecraft have negative ones.")
    if len(bytes(path)) > _LONGEST_PATH:
        raise OSError(f"SPICE takes paths of at most {_LONGEST_PATH} bytes")
    comments = [*labels.comments(centre, "J2000"), f"The spacecraft's NAIF ID is {naif_id}."]
    segments = [series for arc in arcs for series in series_of(in_j2000(arc, frame))]
    with _by_ascii_path(path) as place, SPICE_LOCK:
        _write_segments(place, segments, naif_id, centre_id, labels.short_name(_LONGEST_NAME), comments)


@contextlib.contextmanager
def _by_ascii_path(path: Path) -> Iterator[Path]:
    """Where to write. spiceypy spells a path in UTF-8, which need not be how the file system spells it."""
    if str(path).isascii():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        detour = Path(folder, "kernel.bsp")
        yield detour
        shutil.copyfile(detour, path)


def _write_segments(
    path: Path, segments: list[Series], naif_id: int, centre_id: int, name: str, comments: list[str]
) -> None:
    import spiceypy
    from spiceypy.utils.exceptions import SpiceyError

    handle = None
    try:
        handle = spiceypy.spkopn(str(path), name, 0)
        spiceypy.dafac(handle, comments)
        for series in segments:
            descriptor = (naif_id, centre_id, "J2000", series.first, series.last, name)
            shape = (series.step, len(series.coefficients), series.coefficients.shape[2] - 1)
            spiceypy.spkw03(handle, *descriptor, *shape, series.coefficients.ravel(), series.start)
        spiceypy.spkcls(handle)
        handle = None
    except SpiceyError as error:
        raise OSError(reason(error)) from None
    finally:
        if handle is not None:
            with contextlib.suppress(SpiceyError):
                spiceypy.dafcls(handle)
