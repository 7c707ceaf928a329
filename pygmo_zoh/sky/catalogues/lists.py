"""Lists with a header: SBDB's CSV, the GTOC lists, and others like them."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...arrays import Indices
from ...errors import InputError
from .columns import NAMES, Columns, is_unit, takes_unit
from .headings import Heading, read_heading
from .mapping import Listing
from .rows import Rows, listing_of
from .sbdb import READING
from .text import refuse_rows, row_blocks

_LEAST_KNOWN_HEADINGS = 3
# A name, five elements and a time of perihelion.
_LEAST_COLUMNS = 7
_MOST_WORDS = 6
_MOST_PREAMBLE_LINES, _LONGEST_HEADER = 200, 10_000
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_EXPONENT = re.compile(r"\d[ed][-+]?(\d+)\s*$", re.IGNORECASE)
_OTHER_AXES = re.compile(r"\b(equatorial|equator|ICRF|EME2000|B1950|(?:geo|bary|jovi|planeto)centric)\b", re.IGNORECASE)
_EXACT = re.compile(r"GTOC|^[#% \t]*exact[\s,;]*$", re.IGNORECASE | re.MULTILINE)


class Header(NamedTuple):
    """``delimiter`` is None for blanks."""

    line: int
    delimiter: str | None
    headings: list[Heading]


def find_header(head: str) -> Header | None:
    """The line above the rows that names the most columns. It may be a comment, unless a plain line names some too."""
    best, most_known, best_is_plain = None, 0, False
    lines = head.split("\n", _MOST_PREAMBLE_LINES)[:-1] or [head]
    for number, line in enumerate(lines, start=1):
        text = line[:_LONGEST_HEADER].lstrip("#% ").rstrip()
        is_plain = not line.lstrip().startswith(("#", "%"))
        delimiter, headings, known = _as_headings(text)
        # A plain line beats the comments above it, which may only describe the columns.
        if known >= _LEAST_KNOWN_HEADINGS and (known > most_known or (is_plain and not best_is_plain)):
            best, most_known, best_is_plain = Header(number, delimiter, headings), known, is_plain
        if best and is_plain and re.search(r"\d\.\d+[,;\s]+-?\d*\.\d", text):
            break
    return best


def _as_headings(text: str) -> tuple[str | None, list[Heading], int]:
    """A line's delimiter, its headings, and how many of the known quantities it names."""
    splits: dict[str | None, list[Heading]] = {
        mark: [read_heading(cell) for cell in _cells(text, mark)] for mark in ",;\t" if mark in text
    }
    splits[None] = [read_heading(phrase) for phrase in _phrases(text)]
    known = {mark: len({heading.key for heading in headings} - {""}) for mark, headings in splits.items()}
    # Where commas or semicolons part the headings, blanks do not, whichever of their words are known.
    outside_units = _UNIT.sub("", text)
    marks = [mark for mark in splits if mark in (",", ";") and outside_units.count(mark) >= _LEAST_COLUMNS - 1]
    delimiter = max(marks or splits, key=lambda mark: known[mark])
    return delimiter, splits[delimiter], max(known.values())


def read(head: str, header: Header, blocks: Iterable[str]) -> Listing:
    lines = head.split("\n", header.line + 3)
    preamble = "\n".join(lines[: header.line - 1])
    if other := _OTHER_AXES.search(preamble):
        raise InputError(
            f"its preamble says {other[0]!r}, but a list is read as about the Sun in ECLIPJ2000. "
            "If it is so, delete that word; if not, give a body's elements and frame in the problem."
        )
    first, headings = header.line + 1, header.headings
    for line in lines[header.line : header.line + 2]:
        if units := _units_in(line, header.delimiter):
            headings = _with_units(headings, units, first)
        elif line.strip("-=#%,; \t"):
            break
        first += 1
    if header.delimiter is None and first <= len(lines):
        headings = _with_names_apart(header._replace(headings=headings), lines[first - 1].partition("\n")[0])
    header = header._replace(headings=headings)
    columns = Columns(headings, exact=bool(_EXACT.search(preamble)))

    def parse(numbers: Indices, texts: list[str]) -> Rows:
        records = [_record(text, header) for text in texts]
        uneven = [len(record) != len(headings) for record in records]
        refuse_rows(uneven, numbers, f"there is not one value for each of the header's {len(headings)} columns")
        return columns.rows(records, numbers)

    reading = READING if columns.is_sbdb else "a list in the units of its header, taken as about the Sun in ECLIPJ2000"
    ending = _Ending()
    listing = listing_of((parse(numbers, texts) for numbers, texts in row_blocks(ending.watch(blocks), first)), reading)
    return listing._replace(origin=listing.origin._replace(doubts=listing.origin.doubts + ending.doubts()))


class _Ending:
    """The last lines of a file, which show whether a download stopped within its last number."""

    def __init__(self) -> None:
        self._text = ""

    def watch(self, blocks: Iterable[str]) -> Iterator[str]:
        for block in blocks:
            self._text = (self._text + block[-_LONGEST_HEADER:])[-_LONGEST_HEADER:]
            yield block

    def doubts(self) -> tuple[str, ...]:
        """A number that has lost its exponent is wrong by powers of ten, where one that has lost digits is close."""
        *before, last = self._text.split("\n")[-3:]
        exponents = [_EXPONENT.search(line) for line in before]
        if len(before) < 2 or not all(exponents) or not re.search(r"\d$", last):
            return ()
        own = _EXPONENT.search(last)
        if own and len(own[1]) >= min(len(each[1]) for each in exponents if each):
            return ()
        return (
            "its last number lacks the exponent that those above it have, so the file may have been cut off. "
            "Download it again; or if it is whole, end it with a line break.",
        )


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _phrases(text: str) -> list[str]:
    """Blanks part headings, but also the words of one, as in "mean anomaly (deg)"."""
    words, phrases = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", text), []
    while words:
        count = next((n for n in range(_MOST_WORDS, 1, -1) if _is_one_heading(words[:n])), 1)
        phrases.append(" ".join(words[:count]))
        del words[:count]
    return phrases


def _is_one_heading(words: list[str]) -> bool:
    # The columns "i" and "n", or "m" and "a", are not "in" or "ma".
    return all(len(word) > 1 and not _UNIT.search(word) for word in words[:-1]) and bool(
        read_heading(" ".join(words)).key
    )


def _with_names_apart(header: Header, first_row: str) -> list[Heading]:
    """Between blanks, "Object ID" is one heading, unless the rows have a value for each of its words."""
    if len(_record(first_row, header)) != len(header.headings) + 1:
        return header.headings
    headings = []
    for heading in header.headings:
        words = [read_heading(word) for word in heading.text.split()]
        headings += words if all(word.key in NAMES for word in words) else [heading]
    return headings


def _units_in(line: str, delimiter: str | None) -> list[str]:
    """The units of a line that holds nothing else, in brackets or bare; or none."""
    if _UNIT.search(line):
        return [] if _UNIT.sub("", line).strip("#%,;- \t") else [unit.strip().lower() for unit in _UNIT.findall(line)]
    cells = [cell.strip().lower() for cell in line.lstrip("#%").split(delimiter)]
    words = [cell for cell in cells if cell.strip("-")]
    return cells if words and all(map(is_unit, words)) else []


def _with_units(headings: list[Heading], units: list[str], number: int) -> list[Heading]:
    """A line of units, as GTOC5's, has one for every column or only for those that need one."""
    places = list(range(len(headings)))
    if len(units) != len(places):
        units, places = [unit for unit in units if unit.strip("-")], [at for at in places if takes_unit(headings[at])]
    if len(units) != len(places):
        raise InputError(f"line {number}: these units do not match the columns. Give one for each, with (-) for none.")
    given = {at: unit for at, unit in zip(places, units, strict=True) if unit.strip("-")}
    return [heading._replace(unit=given.get(at, heading.unit)) for at, heading in enumerate(headings)]


def _record(text: str, header: Header) -> list[str]:
    width = len(header.headings)
    if header.delimiter and header.delimiter in text:
        # Where a spreadsheet parts cells by semicolons, its decimal mark is the comma.
        cells = _cells(re.sub(r",(?=\d)", ".", text) if header.delimiter == ";" else text, header.delimiter)
        if header.delimiter == "\t" and len(cells) > width:  # Several tabs, to align the columns.
            return [cell for cell in cells if cell.strip()]
        return cells[:width] if not "".join(cells[width:]).strip() else cells
    cells = re.findall(r"""'[^']*'(?!\S)|"[^"]*"|\S+""", text) if "'" in text or '"' in text else text.split()
    at = next((at for at, heading in enumerate(header.headings) if heading.key in ("name", "full_name", "pdes")), None)
    if at is not None and (end := at + len(cells) - width + 1) > at + 1:
        # A name may have blanks, but must not swallow a stray value.
        name = cells[at:end]
        if not any(re.fullmatch(r"[-+]?\d*\.\d+\S*", word) for word in name) and (
            end == len(cells) or not name[-1].isdigit()
        ):
            cells[at:end] = [" ".join(name)]
    return cells
