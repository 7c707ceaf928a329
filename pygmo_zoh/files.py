"""Paths, encodings, and safe writing: a failure leaves the old file as it was, and text stays text."""

import codecs
import contextlib
import os
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name; got {path!r}.")
    if "\0" in str(path):
        raise InputError(f"{os.fspath(path)!r} is no file name: it holds a NUL character. Remove that.")
    return Path(os.path.expanduser(path))


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Keys and numbers are ASCII, so unmarked UTF-16 has zeros, nearly all on one side.
    even, odd = (data[side::2].count(0) for side in (0, 1))
    if max(even, odd) > max(len(data) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Gives a new name to write to, and then moves that file into place."""
    with _drafting(path) as (draft, target):
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(draft, target)


def check_writable(path: PathLike) -> None:
    """Refuse now what :func:`replacing` would refuse later, by a trial that leaves nothing behind."""
    with _drafting(path) as (draft, _):
        draft.write_bytes(b"trial")


@contextlib.contextmanager
def _drafting(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A draft's name, and the file that the path leads to."""
    named, draft, link = as_path(path), None, ""
    try:
        target = Path(os.path.realpath(named))
        link = f" (a link to {target})" if os.path.islink(named) else ""
        with contextlib.suppress(FileNotFoundError):
            if not stat.S_ISREG(named.stat().st_mode):
                raise OSError("it is not a regular file")
        if not target.parent.exists():
            raise OSError(f"there is no folder {target.parent}")
        draft = target.parent / f".{uuid.uuid4().hex[:12]}{target.suffix[:8]}"
        yield draft, target
    except OSError as error:
        raise InputError(f"{path}{link} cannot be written: {error.strerror or error}. Choose another path.") from None
    finally:
        if draft is not None:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. Some start a new cell at a semicolon."""
    text = " ".join("".join(c if c.isprintable() and c != ";" else " " for c in text).split())
    return f"'{text}" if text.startswith(tuple("=+-@")) else text
