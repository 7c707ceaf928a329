"""The paper's figures: fronts, ERT against nseg where only feasibility counts, and the best trajectories."""

import itertools
import json
import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..definition.udp import UDP
from ..definition.validation import validate
from ..display.plots import Plotter, kinds_of
from ..display.style import plain
from ..errors import InputError
from ..files import replacing
from ..transcription.interface import program_of, vector_for
from .metrics import CLOCKS, Configuration, by_problem, front_of
from .study import NO_THROTTLE
from .tables import GOALS

_WORDING = {"ert": ("", "ERT by the paper's formula [s]"), "wall_ert": ("-wall", "ERT by wall time [s]")}
_GRID_MARKERS = {"uniform": "o", "softmax": "^", "nodes": "s"}
# The first is for the cut nearest to 0.5. Half-filled markers tell the others apart where there is no line.
_CUT_STYLES = (
    {"linestyle": "-"},
    {"linestyle": "--", "fillstyle": "left", "alpha": 0.5},
    {"linestyle": ":", "fillstyle": "right", "alpha": 0.5},
    {"linestyle": "-.", "fillstyle": "top", "alpha": 0.5},
)
_GALLERY_KEYS = dict.fromkeys(("thrust", "sailing"), "thrust or sailing") | {
    label: label for label in ("coast", "departure", "arrival")
}
_PANEL_INCHES = 3.6, 3.0

Problems = dict[str, list[Configuration]]


def figure_paths(folder: Path) -> list[Path]:
    """Every file that :func:`write_figures` may write."""
    names = [kind + suffix for kind in ("fronts", "sails") for suffix, _ in _WORDING.values()]
    return [folder / f"{name}.png" for name in (*names, "gallery")]


def write_figures(folder: Path, connection: sqlite3.Connection, configurations: list[Configuration]) -> list[Path]:
    """Those that the store has something for."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Name another.") from None
    written = []
    for name, figure in figures_of(connection, configurations):
        written.append(folder / f"{name}.png")
        with replacing(written[-1]) as draft:
            figure.savefig(draft, dpi=130)
    return written


def figures_of(connection: sqlite3.Connection, configurations: list[Configuration]) -> Iterator[tuple[str, Any]]:
    solvers = sorted({one.solver for one in configurations})
    colours = {solver: f"C{index}" for index, solver in enumerate(solvers)}
    for name, draw, fixed in ("fronts", _fronts, False), ("sails", _feasibility, True):
        if problems := by_problem([one for one in configurations if (one.goal == "feasibility") == fixed]):
            for clock, (suffix, _) in _WORDING.items():
                yield name + suffix, draw(problems, clock, colours)
    best = {row["problem"]: row for row in connection.execute("SELECT * FROM best JOIN problems USING (problem)")}
    if rows := [best[name] for name in by_problem(configurations) if name in best]:
        yield "gallery", _gallery(rows)


def _fronts(problems: Problems, clock: str, colours: dict[str, str]) -> Any:
    def look(one: Configuration) -> tuple[bool, str, str, str]:
        return getattr(one, CLOCKS[clock][1]), one.solver, one.time_encoding, one.throttle

    figure, panels = _panels(list(problems))
    for ax, own in zip(panels, problems.values(), strict=True):
        if not (front := front_of(own, clock)):
            _say_empty(ax, own)
            continue
        ax.step(*_points(front, clock), where="post", color="0.4", linewidth=0.8, zorder=1)
        solved = sorted((one for one in own if getattr(one, clock) is not None), key=look)
        for (leads, solver, grid, throttle), alike in itertools.groupby(solved, look):
            style = _marker(colours[solver], grid, throttle) | {"markersize": 7 if leads else 4}
            ax.plot(*_points(list(alike), clock), alpha=1 if leads else 0.45, **style)
        for one in front:
            where = getattr(one, clock), one.mean_objective
            ax.annotate(str(one.nseg), where, (-5, 4), textcoords="offset points", ha="right", fontsize="x-small")
        ax.set(xscale="log", xlabel=_WORDING[clock][1], ylabel=f"mean {GOALS[own[0].goal]}")
        ax.margins(0.13)
        ax.ticklabel_format(axis="y", useOffset=False)
        _plain_log_ticks(ax.xaxis)
    keys = _keys([one for own in problems.values() for one in own], colours)
    keys["front, with nseg"] = {"color": "0.4", "linewidth": 0.8}
    return _with_legend(figure, keys)


def _feasibility(problems: Problems, clock: str, colours: dict[str, str]) -> Any:
    figure, panels = _panels(list(problems))
    everyone = [one for own in problems.values() for one in own]
    cuts = sorted({one.cut for one in everyone}, key=lambda cut: (abs(cut - 0.5), cut))
    styles: dict[float, Any] = dict(zip(cuts, itertools.cycle(_CUT_STYLES)))

    def look(one: Configuration) -> tuple[str, str, str, float]:
        return one.solver, one.time_encoding, one.throttle, one.cut

    for ax, own in zip(panels, problems.values(), strict=True):
        if not front_of(own, clock):
            _say_empty(ax, own)
            continue
        for (solver, grid, throttle, cut), alike in itertools.groupby(sorted(own, key=look), look):
            # A gap in a line is an nseg at which no run succeeded.
            nseg, ert = np.array([(one.nseg, getattr(one, clock)) for one in alike], dtype=float).T
            ax.plot(nseg, ert, linewidth=1, **_marker(colours[solver], grid, throttle) | styles[cut])
        counts = sorted({one.nseg for one in own})
        ax.set(yscale="log", xlabel="nseg", ylabel=_WORDING[clock][1], xticks=counts[:: 1 + len(counts) // 13])
        _plain_log_ticks(ax.yaxis)
    keys = _keys(everyone, colours) | {f"cut {cut:g}": _marker("0.3", "uniform") | styles[cut] for cut in cuts}
    return _with_legend(figure, keys)


def _gallery(rows: list[sqlite3.Row]) -> Any:
    figure, panels = _panels([row["problem"] for row in rows])
    keys: dict[str, Any] = {}
    for ax, row in zip(panels, rows, strict=True):
        try:
            udp = UDP(row["problem"], validate(json.loads(row["document"])), json.loads(row["options"]))
            program = program_of(udp)
            x = vector_for(program, json.loads(row["x"]))
        except (ValueError, TypeError) as error:
            raise InputError(f"The store's best trajectory of {row['problem']} is damaged: {error}") from None
        told = "" if row["goal"] == "feasibility" else f"{GOALS[row['goal']]} {row['objective'] * row['factor']:.6g}, "
        ax.set_title(f"{ax.get_title()}\n{told}nseg {udp.nseg}", fontsize="medium")
        Plotter(row["problem"], program, x).plot("xy" if "xy" in kinds_of(program) else "states", ax)
        ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
        keys |= {_GALLERY_KEYS[line.get_label()]: line for line in ax.lines if line.get_label() in _GALLERY_KEYS}
    figure.legend(keys.values(), keys.keys(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _panels(titles: list[str]) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure

    columns = len(titles) if len(titles) <= 3 else math.ceil(math.sqrt(len(titles)))
    rows = math.ceil(len(titles) / columns)
    figure = Figure((max(columns, 1.7) * _PANEL_INCHES[0], rows * _PANEL_INCHES[1] + 0.6), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place, title=plain(title)) for place, title in enumerate(titles, 1)]
    for ax in panels:
        ax.tick_params(which="both", labelsize="small")
    return figure, panels


def _points(configurations: list[Configuration], clock: str) -> tuple[list[float], list[float | None]]:
    return [getattr(one, clock) for one in configurations], [one.mean_objective for one in configurations]


def _marker(colour: str, grid: str, throttle: str = NO_THROTTLE) -> dict[str, Any]:
    face = "none" if throttle == "equality" else colour
    return {"linestyle": "", "marker": _GRID_MARKERS[grid], "color": colour, "markerfacecolor": face}


def _keys(configurations: list[Configuration], colours: dict[str, str]) -> dict[str, dict[str, Any]]:
    solvers, grids, throttles = (
        sorted({getattr(one, name) for one in configurations}) for name in ("solver", "time_encoding", "throttle")
    )
    keys = {solver: {"color": colours[solver], "linewidth": 6} for solver in solvers}
    keys |= {f"{grid} grid": _marker("0.3", grid) for grid in grids}
    return keys | ({"hollow: equalities": _marker("0.3", "uniform", "equality")} if "equality" in throttles else {})


def _with_legend(figure: Any, keys: dict[str, dict[str, Any]]) -> Any:
    from matplotlib.lines import Line2D

    handles, columns = [Line2D([], [], **style) for style in keys.values()], int(figure.get_figwidth() / 1.8)
    figure.legend(handles, map(plain, keys), loc="outside upper center", ncols=columns, frameon=False)
    return figure


def _say_empty(ax: Any, configurations: list[Configuration]) -> None:
    words = "not timed yet" if any(one.successes for one in configurations) else "no successful run"
    ax.text(0.5, 0.5, words, ha="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _plain_log_ticks(axis: Any) -> None:
    """matplotlib's own labels overlap in a small panel that spans less than a decade."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    steps = (1, 2, 5) if high / low < 100 else (1,)
    axis.set_major_locator(ticker.MaxNLocator(4) if high / low < 6 else ticker.LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())
