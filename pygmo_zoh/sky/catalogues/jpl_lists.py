"""JPL's lists of all small bodies: ELEMENTS.NUMBR, ELEMENTS.UNNUM and ELEMENTS.COMET.

Their headers give no units, and their names and references have blanks. So a row is read as a name, a whole MJD and six
decimal numbers, which holds even where a wide value has pushed its neighbours out of their columns.
"""

import re
from collections.abc import Iterable

from ...arrays import Indices
from .columns import Columns
from .headings import read_heading
from .mapping import Listing
from .rows import Rows, listing_of
from .text import refuse_rows, row_blocks

# Blanks, and perhaps the column's own unit, which a user may have added.
_GAP = r"(?: ?\((?:MJD|AU|deg|cal)\))?[ \t]+"
_HEADINGS = "(?:Num Name|Designation) Epoch (?:a|(?P<comets>q)) e i w Node (?(comets)Tp|M H G) Ref".replace(" ", _GAP)
_HEADER = re.compile(rf"^[ \t#]*{_HEADINGS}[ \t]*$(?:\n[- \t]+$)?", re.IGNORECASE | re.MULTILINE)
_ASTEROID_COLUMNS = "full_name epoch(MJD) a(AU) e i(deg) w(deg) Node(deg) M(deg)"
_COMET_COLUMNS = "full_name epoch(MJD) q(AU) e i(deg) w(deg) Node(deg) Tp(cal)"
_DECIMAL = r"(-?\d*\.\d+)"
# An asteroid's epoch has five digits, and from 100 AU its semi-major axis may follow with no blank between.
_ASTEROID_ROW = re.compile(
    rf"\s*([^.]*?\S)\s+(\d{{5}})(?:\s+|(?=\d{{3,}}\.|-)){_DECIMAL}" + rf"\s+{_DECIMAL}" * 5 + r"\s+\S"
)
_COMET_ROW = re.compile(r"\s*(.*?\S)\s+(-?\d+)" + rf"\s+{_DECIMAL}" * 6 + r"\s+[^\s.]+(?:\s|$)")


def recognises(head: str) -> bool:
    return bool(_HEADER.search(head))


def read(head: str, blocks: Iterable[str]) -> Listing:
    header = _HEADER.search(head)
    assert header is not None
    if header["comets"]:
        kind, names, pattern = "comets", _COMET_COLUMNS, _COMET_ROW
    else:
        kind, names, pattern = "asteroids", _ASTEROID_COLUMNS, _ASTEROID_ROW
    columns = Columns([read_heading(name) for name in names.split()])

    def parse(lines: Indices, texts: list[str]) -> Rows:
        matches = [pattern.match(text) for text in texts]
        fault = "there is not a name, an epoch, six elements and a reference, as JPL writes them"
        refuse_rows([found is None for found in matches], lines, fault)
        return columns.rows([found.groups() for found in matches if found], lines)

    first = head.count("\n", 0, header.end()) + 2
    reading = f"JPL's list of {kind}, which is about the Sun in ECLIPJ2000, in AU, degrees and TDB"
    return listing_of((parse(lines, texts) for lines, texts in row_blocks(blocks, first)), reading)
