"""The optimum of a one-leg problem over a grid of departure dates and flight times."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from ..definition.udp import UDP, check_udp
from ..errors import InputError, check_integer
from ..parallel.cluster import open_slots
from ..parallel.dispatch import Job, dispatch
from ..parallel.limits import MAX_SEED, MAX_WORKERS, check_count
from ..parallel.losses import Died
from ..parallel.parcels import Parcel
from ..parallel.progress import progress_bar
from ..parallel.stopping import gentle_interrupts, interrupted
from ..search.methods import Cone
from ..transcription.ends import DEPARTURE_TIME
from ..transcription.interface import program_of
from .cells import Cell, CellSolver
from .chart import Porkchop

DEFAULT_GRID = (40, 40)
# Every cell keeps its trajectory.
MAX_SEGMENTS = 10**7
# Fresh starts are made this many cells apart, and at least this many along each axis; and so many in each such cell.
_SPACING, _LEAST_SEEDS, _FRESH_STARTS = 6, 6, 2
_MOST_SWEEPS = 12

Line = list[tuple[int, int]]


def porkchop(
    udp: UDP,
    *,
    grid: tuple[int, int] = DEFAULT_GRID,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Porkchop:
    """Solve a one-leg problem at every departure date and flight time of a grid that spans its bounds.

    Some cells start afresh, and their solutions are carried from neighbour to neighbour for as long as they may do
    better. Ctrl-C returns the cells that are finished, and so does the loss of the workers.

    Args:
        udp: a problem with a departure window and a range of flight times.
        grid: how many departure dates, and how many flight times.
        seed: the same seed gives the same chart for any number of workers.
        workers: the most processes.
        scheduler: as in :func:`solve`.
        progress: as in :func:`solve`.
    """
    udp = check_udp(udp)
    (departures, tofs), seed, workers = check_porkchop(udp, grid, seed, workers)
    solver = Parcel(CellSolver(udp, seed))
    cells = {(i, j): Cell((a, b)) for i, a in enumerate(departures) for j, b in enumerate(tofs)}
    rows = [[(i, j) for j in range(len(tofs))] for i in range(len(departures))]
    columns = [list(line) for line in zip(*rows, strict=True)]
    with (
        gentle_interrupts(),
        open_slots(workers, scheduler) as pool,
        progress_bar(progress, "cells", len(cells)) as advance,
    ):
        begun: set[tuple[int, int]] = set()

        def take(line: Line, answer: list[Cell] | Died) -> None:
            if not isinstance(answer, Died):
                cells.update(zip(line, answer, strict=True))
                begun.update(key for key in line if cells[key].outcome is not None)
                advance(len(begun), f"{len(begun):,} of {len(cells):,}")

        def each(lines: Iterable[Line], *arguments: Any, function: Callable[..., list[Cell]]) -> None:
            jobs = (
                Job(function, (solver, [cells[key] for key in line], *arguments), functools.partial(take, line))
                for line in lines
                if line and not interrupted()
            )
            dispatch(pool, jobs)

        def open_lines(lines: list[Line]) -> Iterator[Line]:
            for line in lines:
                pairs = [(cells[a], cells[b]) for a, b in itertools.pairwise(line)]
                if any(solver.content.may_gain(a, b) or solver.content.may_gain(b, a) for a, b in pairs):
                    yield line

        def spread() -> None:
            for sweep in range(_MOST_SWEEPS):
                each(open_lines(columns if sweep % 2 else rows), function=_along)

        if workers > 1:
            Cone().compile(udp)
        seeds = [[(i, j) for j in _spaced(len(tofs))] for i in _spaced(len(departures))]
        each(seeds, range(_FRESH_STARTS), function=_afresh)
        spread()
        # No cell is called infeasible for its neighbours alone being so.
        each(([key for key in line if cells[key].outcome is None] for line in rows), range(1), function=_afresh)
        spread()
        signalled, worker_failure = interrupted(), pool.losses.reason
        if signalled or worker_failure:
            # A start that was never made, afresh or from a neighbour, might have solved any of these.
            cells = {key: dataclasses.replace(cell, refuted=False) for key, cell in cells.items()}
        return Porkchop(udp, [[cells[key] for key in line] for line in rows], signalled, worker_failure)


def check_porkchop(udp: UDP, grid: Any, seed: int, workers: int) -> tuple[list[list[float]], int, int]:
    """The axes, the seed and the most workers."""
    return _axes(udp, grid), check_count("seed", seed, 0, MAX_SEED), check_integer("workers", workers, 1, MAX_WORKERS)


def _afresh(solver: Parcel[CellSolver], cells: list[Cell], starts: range) -> list[Cell]:
    return solver.content.afresh(cells, starts)


def _along(solver: Parcel[CellSolver], cells: list[Cell]) -> list[Cell]:
    return solver.content.along(cells)


def _spaced(count: int) -> list[int]:
    return np.unique(
        np.linspace(0, count - 1, max(math.ceil(count / _SPACING), _LEAST_SEEDS)).round().astype(int)
    ).tolist()


def _axes(udp: UDP, grid: Any) -> list[list[float]]:
    """In scaled units."""
    layout = program_of(udp).layout
    if len(layout.legs) > 1:
        raise InputError(
            "A porkchop is of one leg, and this problem has encounters. Chart each leg as a problem of its own."
        )
    if DEPARTURE_TIME not in layout.columns:
        raise InputError(
            "A porkchop needs a departure window. Give departure.epoch = [first, last], or without dates "
            "departure.time."
        )
    bounds = [
        (layout.lower[column], layout.upper[column])
        for column in (layout.columns[DEPARTURE_TIME], layout.legs[0].tof_column)
    ]
    if bounds[1][0] == bounds[1][1]:
        raise InputError("A porkchop needs a range of flight times. Give transfer.tof = [least, most].")
    if not (isinstance(grid, tuple | list) or (isinstance(grid, np.ndarray) and grid.ndim)) or len(grid) != 2:
        raise InputError(
            f"grid must be two counts, of departure dates and of flight times, such as (60, 40); got {grid!r}."
        )
    counts = [check_integer("Each count of grid", count, 2) for count in grid]
    if math.prod(counts) * max(udp.nseg, 40) > MAX_SEGMENTS:
        most = MAX_SEGMENTS // max(udp.nseg, 40)
        raise InputError(
            f"grid has {math.prod(counts):,} cells, and the limit is {most:,}. Use fewer, or chart the window in parts."
        )
    return [np.linspace(*own, count).tolist() for own, count in zip(bounds, counts, strict=True)]
