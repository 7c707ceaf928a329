"""A SPICE SPK kernel, of type 3 segments in J2000.

jplephem and Skyfield know only Chebyshev series, and Skyfield takes any segment's axes for J2000's.
"""

import contextlib
from pathlib import Path

from ...definition.coverage import reason
from ...errors import InputError
from .arcs import Arc, in_j2000
from .chebyshev import series_of
from .labels import Labels, as_ascii

# SPICE's limits: on the name of a segment, and on a file's path.
_LONGEST_NAME, _LONGEST_PATH = 40, 255


def write_spk(path: Path, arcs: list[Arc], centre: str, frame: str, labels: Labels, naif_id: int) -> None:
    import spiceypy
    from spiceypy.utils.exceptions import SpiceyError

    try:
        centre_id = spiceypy.bods2c(as_ascii(centre, 40))
    except SpiceyError:
        raise InputError(
            f"centre: SPICE knows no body {centre!r}. Use its NAIF name or number, or load a kernel that names it."
        ) from None
    if centre_id == naif_id:
        raise InputError(f"naif_id: {naif_id} is the centre's own. Choose another; spacecraft have negative ones.")
    if len(bytes(path)) > _LONGEST_PATH:
        raise OSError(f"SPICE takes paths of at most {_LONGEST_PATH} bytes")
    name, handle = labels.short_name(_LONGEST_NAME), None
    try:
        handle = spiceypy.spkopn(str(path), name, 0)
        spiceypy.dafac(handle, [*labels.comments(centre, "J2000"), f"The spacecraft's NAIF ID is {naif_id}."])
        for arc in arcs:
            for series in series_of(in_j2000(arc, frame)):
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
