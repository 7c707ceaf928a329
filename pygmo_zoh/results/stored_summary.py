"""A saved solution's summary, held against the one that its trajectory gives."""

import math
import reprlib
from collections.abc import Iterator
from typing import Any

# Their wording may change between releases.
_PROSE = ("diagnosis", "cautions")
# Another processor rounds differently.
_TOLERANCE = 1e-6
_MOST_NAMED = 3


def disagreement(stored: Any, true: dict[str, Any]) -> str | None:
    """A sentence, if they differ in any figure that both have."""
    if not isinstance(stored, dict):
        return "the file's summary is missing or damaged. The figures here come from the trajectory."
    if not (found := list(_differences("", stored, {key: true[key] for key in true if key not in _PROSE}))):
        return None
    listed = "; ".join(found[:_MOST_NAMED]) + "; and more" * (len(found) > _MOST_NAMED)
    return (
        f"the file's summary disagrees with its trajectory ({listed}). It was edited, or judged by an earlier release. "
        "The figures here come from the trajectory."
    )


def _differences(key: str, stored: Any, true: Any) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(true, dict):
        for name in true:
            if name in stored:
                yield from _differences(f"{key}.{name}".lstrip("."), stored[name], true[name])
    elif isinstance(stored, list) and isinstance(true, list | tuple) and len(stored) == len(true):
        for number, pair in enumerate(zip(stored, true, strict=True), start=1):
            yield from _differences(f"{key}[{number}]", *pair)
    elif not _same(stored, true):
        yield f"{key} is stored as {reprlib.repr(stored)}, and is {reprlib.repr(true)}"


def _same(stored: Any, true: Any) -> bool:
    if isinstance(true, float) and type(stored) in (int, float) and abs(stored) < 1e300:
        return math.isclose(stored, true, rel_tol=_TOLERANCE, abs_tol=0.1 * _TOLERANCE)
    return bool(stored == true)
