"""What a body is called: the parts of its label, the MPC's packed forms, and an index of them."""

import itertools
import re
import string
import unicodedata
from collections.abc import Iterator

import numpy as np

from ...arrays import Array

_BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_SURVEYS = {"PL": "P-L", "T1": "T-1", "T2": "T-2", "T3": "T-3"}
# As in "433 Eros (A898 PA)", "(433) Eros", "1P/Halley" and "C/1995 O1 (Hale-Bopp)". The 2007 of "2007 TA" is no number.
_LABEL = re.compile(
    r"^(?:(?!\(?\d{4} ?(?:[A-Z]{2}\d*|P-L|T-[123])\b)\(?(\d+)\)?(?: |$)|(\d+[PDI](?:-[A-Z]+)?)/)?"
    r"([^(\[\n]*)(?:\(([^()\n]*)\))?.*$",
    re.MULTILINE,
)
_IGNORED = str.maketrans("", "", " \t_()'`\"\N{MODIFIER LETTER TURNED COMMA}\N{RIGHT SINGLE QUOTATION MARK}")
_BLOCK = 50_000


def folded(key: str) -> str:
    return unicodedata.normalize("NFC", key).casefold().translate(_IGNORED)


def unpacked(packed: str) -> str | None:
    """The number or designation that one of the MPC's packed forms stands for."""
    digit = _BASE_62.index
    if re.fullmatch(r"[0-9A-Za-z]\d{4}", packed, re.ASCII):
        return str(digit(packed[0]) * 10_000 + int(packed[1:]))
    if re.fullmatch(r"~[0-9A-Za-z]{4}", packed):
        return str(620_000 + _base_62(packed[1:]))
    if re.fullmatch(r"\d{4}[PDI]", packed):
        return packed.lstrip("0")
    if match := re.fullmatch(r"(PL|T[123])S(\d{4})", packed):
        return f"{match[2]} {_SURVEYS[match[1]]}"
    if match := re.fullmatch(r"_([0-9A-Za-z])([A-Y])([0-9A-Za-z]{4})", packed):
        cycle, letter = divmod(_base_62(match[3]), 25)
        return f"{2000 + digit(match[1])} {match[2]}{string.ascii_uppercase.replace('I', '')[letter]}{620 + cycle}"
    if match := re.fullmatch(r"([PCDXAI]?)([A-L])(\d\d)([A-Y])([0-9A-Za-z])(\d)([0A-Za-z])", packed):
        kind, century, year, half_month, tens, units, last = match.groups()
        start, count = f"{kind}{kind and '/'}{digit(century)}{year} {half_month}", digit(tens) * 10 + int(units)
        if last.isupper():
            return f"{start}{last}{count or ''}"
        return f"{start}{count}" + ("" if last == "0" else f"-{last.upper()}")
    return None


def _base_62(digits: str) -> int:
    return sum(_BASE_62.index(digit) * 62**power for power, digit in enumerate(reversed(digits)))


def readings(key: str) -> Iterator[set[str]]:
    """Folded spellings, the likeliest first. Case matters in a packed form, so that is first tried as typed."""
    key = key.strip()
    yield {folded(key).lstrip("0") or "0"}
    if len(key) <= len("CJ95O010"):
        for cases in [key], map("".join, itertools.product(*({letter.lower(), letter.upper()} for letter in key))):
            yield {folded(name) for name in map(unpacked, cases) if name}


class Index:
    """Sorted hashes of every key: a dict of MPCORB's would be larger than the file. Good for one process only."""

    def __init__(self, labels: Array, aliases: list[Array]) -> None:
        self._labels, self._aliases = labels, aliases
        hashes, rows = [], []
        for start in range(0, len(labels), _BLOCK):
            for column in self._keys(slice(start, start + _BLOCK)):
                hashed = np.fromiter(map(hash, column), np.int64, len(column))
                present = np.flatnonzero(hashed != hash(""))
                hashes.append(hashed[present])
                rows.append((present + start).astype(np.int32))
        order = np.argsort(joined := np.concatenate(hashes))
        self._hashes, self._rows = joined[order], np.concatenate(rows)[order]

    def rows(self, key: str) -> list[int]:
        for spellings in readings(key):
            if found := sorted({row for spelling in spellings for row in self._rows_called(spelling)}):
                return found
        return []

    def _rows_called(self, spelling: str) -> list[int]:
        first, last = (np.searchsorted(self._hashes, hash(spelling), side) for side in ("left", "right"))
        return [row for row in set(self._rows[first:last].tolist()) if [spelling] in self._keys(slice(row, row + 1))]

    def _keys(self, rows: slice) -> list[list[str]]:
        labels = self._labels[rows].tolist()
        minor, periodic, name, bracketed = zip(*_LABEL.findall("\n".join(labels)), strict=True)
        number = list(map(str.__add__, minor, periodic))
        numbered_name = [
            first and last and first + rest for first, rest, last in zip(minor, name, bracketed, strict=True)
        ]
        columns = [labels, number, name, bracketed, numbered_name, *(alias[rows].tolist() for alias in self._aliases)]
        return [[key.lstrip("0") or key[:1] for key in folded("\n".join(column)).split("\n")] for column in columns]
