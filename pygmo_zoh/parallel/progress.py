"""Progress bars, on standard error."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ..errors import check_flag
from ..native.notice import hearing_compiles
from ..streams import Forgiving

_COMPILING = "compiling, which happens once for these equations"


@contextlib.contextmanager
def progress_bar(shown: bool | None, label: str, total: float | None) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes the amount done and a note. ``shown=None`` shows it on a terminal only."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if shown is None else check_flag("progress", shown)) or sys.stderr is None:
        yield lambda done, note: None
        return
    from tqdm import tqdm

    # A log file wants few lines.
    pace = {"mininterval": 0.1 if on_terminal else 10.0, "miniters": 0, "dynamic_ncols": on_terminal}
    with tqdm(desc=label, total=total, bar_format=_layout(total, "?"), file=Forgiving(sys.stderr), **pace) as bar:
        meter = _Meter(bar)
        with hearing_compiles(meter.hear_compile):
            yield meter.advance


def _layout(total: float | None, left: str) -> str:
    return (
        "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<" + left + "{postfix}" if total else "{desc}: {elapsed}{postfix}"
    )


class _Meter:
    """The time left follows from the pace since the first step after a compile, or after the workers' start."""

    def __init__(self, bar: Any) -> None:
        self._bar, self._lock, self._compiles = bar, threading.Lock(), 0
        # When that step was made, and the amount done by then.
        self._first_step: tuple[float, float] | None = None

    def advance(self, done: float, note: str) -> None:
        bar = self._bar
        done = min(done, bar.total or done)
        with self._lock:
            if self._first_step is None and done > bar.n and not self._compiles:
                self._first_step = time.monotonic(), done
            bar.set_postfix_str(note, refresh=False)
            self._lay_out(done)
            bar.update(done - bar.n)

    def hear_compile(self, under_way: bool) -> None:
        with self._lock:
            self._compiles = max(self._compiles + (1 if under_way else -1), 0)
            self._first_step = None
            self._lay_out(self._bar.n)
            self._bar.refresh()

    def _lay_out(self, done: float) -> None:
        bar, left = self._bar, "?"
        if done == bar.total:
            left = bar.format_interval(0)
        elif bar.total and self._first_step and done > self._first_step[1]:
            since, before = self._first_step
            left = bar.format_interval((time.monotonic() - since) * (bar.total - done) / (done - before))
        bar.bar_format = "{desc}: {elapsed}, " + _COMPILING if self._compiles else _layout(bar.total, left)
