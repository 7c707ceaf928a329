"""Standard streams whose failure, such as a closed pipe, a lost terminal or a full disk, stops no work.

Standard output can also be reserved for a command's result.
"""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from typing import Any

# Standard output, while it is reserved and ``sys.stdout`` leads to standard error.
_reserved: list["Forgiving"] = []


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


@contextlib.contextmanager
def reserving_output(until_exit: bool) -> Iterator[None]:
    """Keep standard output for :func:`result_stream` alone.

    Whatever else is printed, by Python, a native library or a child process, goes to standard error. ``until_exit``
    is for a process of our own, and extends that to what start-up left unflushed and to what is printed at exit.
    """
    with contextlib.ExitStack() as stack:
        result: Any = sys.stdout
        # If standard output was closed from the start, its descriptor may be some other file's by now.
        if sys.__stdout__ is not None:
            if not until_exit:
                _flush_output()
            original = stack.enter_context(open(os.dup(1), "w", encoding="utf-8"))
            _divert_output()
            if not until_exit:
                stack.callback(os.dup2, original.fileno(), 1)
                stack.callback(_flush_output)
            if _descriptor_of(result) == 1:
                result = Forgiving(original)
                stack.callback(_settle, result)
        _reserved.append(result)
        stack.callback(_reserved.pop)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _divert_output() -> None:
    if sys.__stderr__ is not None:
        os.dup2(2, 1)
    else:
        with open(os.devnull, "w") as null:
            os.dup2(null.fileno(), 1)


def _flush_output() -> None:
    """Empty Python's buffer and C's."""
    sys.stdout.flush()
    ctypes.CDLL(None).fflush(None)


def _descriptor_of(stream: Any) -> int | None:
    try:
        return stream.fileno()
    except (AttributeError, OSError, ValueError):
        return None


def result_stream() -> Any:
    """Standard output, whether it is reserved or not."""
    return _reserved[-1] if _reserved else sys.stdout


def lost_output() -> OSError | None:
    """Why standard output did not arrive, unless its reader chose to stop."""
    stream = result_stream()
    stream.flush()
    failure = stream.failure if isinstance(stream, Forgiving) else None
    return None if isinstance(failure, BrokenPipeError) else failure


def _settle(stream: Forgiving) -> None:
    """Python flushes again at exit, and would change the exit status if that failed."""
    stream.flush()
    if stream.failure is not None:
        with contextlib.suppress(OSError), open(os.devnull, "w") as null:
            os.dup2(null.fileno(), stream.fileno())
