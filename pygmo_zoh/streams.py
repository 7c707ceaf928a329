"""Standard streams whose failure, such as a closed pipe, a lost terminal or a full disk, stops no work."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any


class Forgiving:
    """A text stream that drops whatever comes after a failed write, and escapes what it cannot encode."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._attempt("write", text)
        except UnicodeEncodeError:
            self._attempt("write", text.encode("ascii", "backslashreplace").decode())
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def _attempt(self, method: str, *arguments: str) -> None:
        if self.failure is None:
            try:
                getattr(self._stream, method)(*arguments)
            except OSError as error:
                self.failure = error


@contextlib.contextmanager
def forgiving_streams() -> Iterator[None]:
    """For a process of our own: a stream that failed leads to the null device afterwards."""
    with contextlib.ExitStack() as stack:
        for stream, redirect in (sys.stdout, contextlib.redirect_stdout), (sys.stderr, contextlib.redirect_stderr):
            # Python has None for a stream that was closed from the start.
            forgiving = Forgiving(stream or stack.enter_context(open(os.devnull, "w")))
            stack.enter_context(redirect(forgiving))
            stack.callback(_settle, forgiving)
        yield


def lost_output() -> OSError | None:
    """Why standard output did not arrive, unless its reader chose to stop."""
    sys.stdout.flush()
    failure = sys.stdout.failure if isinstance(sys.stdout, Forgiving) else None
    return None if isinstance(failure, BrokenPipeError) else failure


def _settle(stream: Forgiving) -> None:
    """Python flushes again at exit, and would change the exit status if that failed."""
    stream.flush()
    if stream.failure is not None:
        with contextlib.suppress(OSError), open(os.devnull, "w") as null:
            os.dup2(null.fileno(), stream.fileno())
