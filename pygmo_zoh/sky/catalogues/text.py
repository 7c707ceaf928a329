"""From a file of any size, however it was saved, to lines; and from their cells to numbers."""

import codecs
import gzip
import io
import itertools
import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array, Indices
from ...errors import InputError
from ...files import encoding_of

MOST_BYTES = 2_000_000_000
# Of the formats that are parsed in one piece.
MOST_BYTES_AT_ONCE = 300_000_000
_BLOCK_BYTES = 1 << 21
_LINES_NAMED = 5
# Thousands that are set apart beyond doubt. In "60,000" the comma may be a decimal mark.
_GROUPED_DIGITS = re.compile(r"-?\d{1,3}(?:(?: \d{3})+(?:\.\d*)?|(?:,\d{3})+\.\d*|(?:,\d{3}){2,})")


def text_blocks(path: Path) -> Iterator[str]:
    """Without a byte-order mark, and with line feeds at the ends of lines. gzip is unpacked."""
    try:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            data, size = file.read(_BLOCK_BYTES), 0
            letters = codecs.getincrementaldecoder(encoding_of(data))("replace")
            decoder = io.IncrementalNewlineDecoder(letters, translate=True)
            while data:
                if (size := size + len(data)) > MOST_BYTES:
                    raise InputError(f"is larger than {MOST_BYTES / 1e9:g} GB, the limit. Split it.")
                text = decoder.decode(data).replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")
                if "\0" in text:
                    raise InputError("is not a text file. Unpack it, or save it as CSV; a SPICE file is a kernel.")
                yield text
                data = file.read(_BLOCK_BYTES)
            yield decoder.decode(b"", final=True)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("is a damaged or unfinished gzip file. Download it again.") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path and its permissions.") from None


def whole(blocks: Iterable[str]) -> str:
    kept, size = [], 0
    for block in blocks:
        if (size := size + len(block)) > MOST_BYTES_AT_ONCE:
            raise InputError(f"is larger than {MOST_BYTES_AT_ONCE / 1e6:g} MB, the limit for its format. Split it.")
        kept.append(block)
    return "".join(kept)


def row_blocks(blocks: Iterable[str], first: int) -> Iterator[tuple[Indices, list[str]]]:
    """The lines from number ``first`` on, with their numbers, but for blank ones and comments."""
    rest, count = "", 0
    for block, following in itertools.pairwise(itertools.chain(filter(None, blocks), [""])):
        # The last line need not end in a line feed, but is judged with those before it.
        *lines, rest = (rest + block + ("" if following else "\n")).split("\n")
        if len(rest) > _BLOCK_BYTES:
            raise InputError(f"line {count + len(lines) + 1} is longer than 2 MB. Put each body on a line of its own.")
        start = max(first - 1 - count, 0)
        kept = [at for at, line in enumerate(lines[start:], start) if line.lstrip(" \t,;")[:1] not in "#%"]
        if kept:
            yield np.array(kept) + count + 1, [lines[at] for at in kept]
        count += len(lines)


def refuse_rows(bad: Any, lines: Indices, fault: str, place: str = "line") -> None:
    if len(found := lines[np.asarray(bad, dtype=bool)]):
        listed = ", ".join(map(str, found[:_LINES_NAMED])) + (" and more" if len(found) > _LINES_NAMED else "")
        plural, them = ("s", "them") if len(found) > 1 else ("", "it")
        raise InputError(f"{place}{plural} {listed}: {fault}. Mend or delete {them}.")


def numbers(cells: Sequence[Any] | Array, column: str, lines: Indices, place: str = "line") -> Array:
    """An empty cell is NaN."""
    try:
        return np.array(cells, dtype=float)
    except (ValueError, TypeError):
        values = [_number(cell) for cell in cells]
    bad = [value is None for value in values]
    if any(bad):
        refuse_rows(bad, lines, f"{column} is {shown(cells[bad.index(True)])[:40]!r}, which is not a number", place)
    return np.array(values)


def shown(cell: Any) -> str:
    """A cell as text, without its padding."""
    return "" if cell is None else (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()


def _number(cell: Any) -> float | None:
    # Fortran writes 1.5D+00, and a web page has a minus sign of its own.
    text = unicodedata.normalize("NFKC", shown(cell)).lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")
    if _GROUPED_DIGITS.fullmatch(text):
        text = re.sub("[, ]", "", text)
    try:
        return float(text or "nan")
    except ValueError:
        return None
