"""Progress bars, on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from ..errors import check_flag


@contextlib.contextmanager
def progress_bar(shown: bool | None, label: str, total: float | None) -> Iterator[Callable[[float, str], None]]:
    """Gives a function that takes the amount done and a note. ``shown=None`` shows it on a terminal only."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if shown is None else check_flag("progress", shown)):
        yield lambda done, note: None
        return
    from tqdm import tqdm

    layout = (
        "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}" if total else "{desc}: {elapsed}{postfix}"
    )
    # A log file wants few lines.
    interval = 0.1 if on_terminal else 10.0
    with tqdm(desc=label, total=total, bar_format=layout, mininterval=interval, miniters=0, smoothing=0) as bar:

        def advance(done: float, note: str) -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(min(done, total or done) - bar.n)

        yield advance
