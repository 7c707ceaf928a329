"""The Minor Planet Center's fixed columns: MPCORB.DAT and its extracts, and CometEls.txt."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array, Indices
from .date_columns import calendar_dates
from .mapping import Listing
from .names import unpacked
from .rows import AU, Rows, as_text, checked_rows, listing_of
from .text import numbers, refuse_rows, row_blocks

_PLANET_ROW = re.compile(r"^.{19} [I-L]\d\d[1-9A-C][1-9A-V] [ \d]{3}\.\d{5} ", re.MULTILINE)
_COMET_ROW = re.compile(r"^[ \d]{4}[PCDXAI].{8}[ \d-]{5} \d\d [ \d]\d\.\d", re.MULTILINE)
# Where a number starts, has its point, and ends.
_PLANET_FIELDS = {
    "mean": (25, 29, 35),
    "argp": (36, 40, 46),
    "node": (47, 51, 57),
    "i": (58, 62, 68),
    "e": (69, 71, 79),
    "a": (91, 95, 103),
}
_COMET_FIELDS = {
    "day": (21, 24, 29),
    "q": (29, 32, 39),
    "e": (40, 42, 49),
    "argp": (50, 54, 59),
    "node": (60, 64, 69),
    "i": (70, 74, 79),
}
_SIZES = {"a": AU, "q": AU, "e": 1.0, "day": 1.0}
_WIDTH = 103


def recognises(head: str) -> bool:
    return bool(_PLANET_ROW.search(head) or _COMET_ROW.search(head))


def read(head: str, blocks: Iterable[str]) -> Listing:
    planet = _PLANET_ROW.search(head)
    row = planet or _COMET_ROW.search(head)
    assert row is not None
    # A rule ends the preamble. Without one every line is a row, so that a damaged first one is not passed over.
    rule = re.search(r"^-{20,}", head[: row.start()], re.MULTILINE)
    first = head.count("\n", 0, rule.start()) + 2 if rule else 1
    parse, kind = (_planets, "minor planets") if planet else (_comets, "comets")
    reading = f"the MPC's {kind}, which are about the Sun in ECLIPJ2000, in AU, degrees and TT"
    return listing_of((parse(lines, texts) for lines, texts in row_blocks(blocks, first)), reading)


def _planets(lines: Indices, texts: list[str]) -> Rows:
    grid = _grid(texts)
    columns = _fields(grid, _PLANET_FIELDS, lines)
    codes = grid[:, 20:25].astype(float)
    century, tens, units, month, day = np.where(codes >= ord("A"), codes - ord("A") + 10, codes - ord("0")).T
    columns["epoch"] = calendar_dates(100 * century + 10 * tens + units, month, day)
    is_year = (century >= 18) & (century <= 21) & (np.minimum(tens, units) >= 0) & (np.maximum(tens, units) <= 9)
    refuse_rows(np.isnan(columns["epoch"]) | ~is_year, lines, "the epoch is not a packed date, such as K205V")
    return checked_rows([_labels(texts, slice(166, 194), 7)], columns, lines)


def _comets(lines: Indices, texts: list[str]) -> Rows:
    grid = _grid(texts)
    columns = _fields(grid, _COMET_FIELDS, lines)
    year, month = numbers(_cells(grid, 13, 18), "the year", lines), numbers(_cells(grid, 19, 21), "the month", lines)
    columns["tp"] = calendar_dates(year, month, columns["day"])
    refuse_rows(np.isnan(columns["tp"]), lines, "the time of perihelion is not a date")
    return checked_rows([_labels(texts, slice(102, 158), 12)], columns, lines)


def _grid(texts: list[str]) -> NDArray[np.uint8]:
    padded = "".join([text[:_WIDTH].ljust(_WIDTH) for text in texts])
    return np.frombuffer(padded.encode("ascii", "replace"), np.uint8).reshape(-1, _WIDTH)


def _cells(grid: NDArray[np.uint8], start: int, end: int) -> Array:
    return np.ascontiguousarray(grid[:, start:end]).view(f"S{end - start}")[:, 0]


def _fields(grid: NDArray[np.uint8], fields: dict[str, tuple[int, int, int]], lines: Indices) -> dict[str, Array]:
    columns = {}
    for key, (start, point, end) in fields.items():
        # From 1000 AU, a moves its point to the right.
        shifted = (grid[:, point : point + (3 if key == "a" else 1)] != ord(".")).all(axis=1)
        cut = (grid[:, end - 1] == ord(" ")) & (key == "a")
        refuse_rows(shifted | cut, lines, f"{key} is not in columns {start + 2} to {end}, where the MPC puts it")
        columns[key] = numbers(_cells(grid, start, end), key, lines) * _SIZES.get(key, np.pi / 180)
    return columns


def _labels(texts: list[str], readable: slice, packed_width: int) -> Array:
    def from_packed(text: str) -> str:
        return unpacked(packed := text[:packed_width].strip()) or packed

    return as_text([text[readable].strip() or from_packed(text) for text in texts])
