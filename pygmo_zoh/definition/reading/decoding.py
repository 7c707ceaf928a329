"""From a file, however it was saved, to text."""

import re
from pathlib import Path

from ...errors import InputError
from ...files import encoding_of

MAX_FILE_BYTES = 10_000_000
# Stands for bytes that are not UTF-8. Their code page is never guessed.
UNREADABLE = "\N{REPLACEMENT CHARACTER}"
SAVE_AS_UTF8 = "has a character that is not in UTF-8. Save the file as UTF-8, or retype it in plain letters."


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
    text = data.decode(encoding_of(data), errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or text.startswith(("%PDF", "{\\rtf")):
        raise InputError("is not a plain text file. Name a problem file, saved as plain text.")
    # In East Asian code pages the second byte of a letter may be that of a backslash.
    text = re.sub(rf'{UNREADABLE}\\(?!")', UNREADABLE, text)
    return re.sub(r"\r\r?\n?", lambda end: "\n\n" if end[0] == "\r\r" else "\n", text)
