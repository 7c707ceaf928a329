"""Writing files safely: a failure leaves the old one as it was, and text stays text."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name; got {path!r}.")
    return Path(os.path.expanduser(path))


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Gives a new name to write to, and then moves that file into place."""
    target = Path(os.path.realpath(as_path(path)))
    draft = target.parent / f".{uuid.uuid4().hex[:12]}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise OSError("it is not a regular file")
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}. Choose another path.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. Some start a new cell at a semicolon."""
    text = " ".join("".join(c if c.isprintable() and c != ";" else " " for c in text).split())
    return f"'{text}" if text.startswith(tuple("=+-@")) else text
