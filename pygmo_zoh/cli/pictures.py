"""Plots written to files, with no display."""

from ..errors import InputError
from ..files import PathLike, as_path, replacing
from ..results.solution import Solution
from ..surveys.chart import Porkchop

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_picture(flag: str, name: str | None) -> None:
    if name is not None and as_path(name).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{flag}: {name!r} names no picture format. End it in one of {', '.join(_SUFFIXES)}.")


def save_picture(result: Solution | Porkchop, name: PathLike, kind: str | None = None) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = result.plot(kind).figure
    try:
        with replacing(name) as draft:
            figure.savefig(draft, format=as_path(name).suffix[1:].lower(), dpi=120)
    finally:
        pyplot.close(figure)
