"""From a file, however it was saved, to text."""

import codecs
import re
from pathlib import Path

from ...errors import InputError

MAX_FILE_BYTES = 10_000_000
# Stands for bytes that are not UTF-8. Their code page is never guessed.
UNREADABLE = "\N{REPLACEMENT CHARACTER}"
SAVE_AS_UTF8 = "has a character that is not in UTF-8. Save the file as UTF-8, or retype it in plain letters."

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """With no byte-order mark, and with line feeds at the ends of lines."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"is larger than {MAX_FILE_BYTES / 1e6:g} MB, the limit for a problem file. "
            "Check the name; put a long ephemeris in a SPICE kernel."
        )
    # DOS tools end a file with Ctrl-Z.
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or text.startswith(("%PDF", "{\\rtf")):
        raise InputError("is not a plain text file. Name a problem file, saved as plain text.")
    # In East Asian code pages the second byte of a letter may be that of a backslash.
    text = re.sub(rf'{UNREADABLE}\\(?!")', UNREADABLE, text)
    return re.sub(r"\r\r?\n?", lambda end: "\n\n" if end[0] == "\r\r" else "\n", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Keys and numbers are ASCII, so unmarked UTF-16 has zeros, nearly all on one side.
    even, odd = (data[side::2].count(0) for side in (0, 1))
    if max(even, odd) > max(len(data) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
