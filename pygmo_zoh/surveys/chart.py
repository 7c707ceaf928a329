"""A porkchop chart's figures."""

import collections
import csv
import functools
import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, Mask
from ..definition.udp import UDP
from ..display.porkchop import Sheet, draw_porkchop
from ..display.text import amount, table, with_unit
from ..errors import InputError
from ..files import PathLike, write_text
from ..flight.trajectory import Trajectory
from ..printable import printable
from ..results.cut_short import cut_short_cautions
from ..results.effort import Effort
from ..results.solution import Solution
from ..sky.dates import iso_date
from ..transcription.interface import program_of
from .cells import Cell

_STATUSES = ("solved", "infeasible", "unsolved")


class Porkchop:
    """What :func:`porkchop` returns. Its arrays have a row for each departure and a column for each flight time.

    Figures are in kg and days if the problem has units, and otherwise in its own numbers. They are NaN where a cell
    is not solved. ``chart[i, j]`` is a :class:`Solution` of the problem itself; for a cell that is not solved, it is
    the nearest miss.
    """

    def __init__(self, udp: UDP, cells: list[list[Cell]], signalled: bool, worker_failure: str = "") -> None:
        self._udp, self._cells = udp, np.array(cells, dtype=object)
        self._effort = Effort(solver="cone", interrupted=signalled, worker_failure=worker_failure)
        self._layout = program_of(udp).layout
        self._mission, self._scales = self._layout.mission, self._layout.mission.scales

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._udp, self._cells.tolist(), self._effort.interrupted, self.worker_failure)

    def __getitem__(self, index: Any) -> Solution:
        cell = self._cells[index]
        if not isinstance(cell, Cell):
            raise InputError(f"An index must name one cell, as chart[i, j]; got {index!r}. Slice the arrays instead.")
        if cell.outcome is None:
            raise InputError(f"Cell {index} was never reached, so it has no trajectory. Choose one that is feasible.")
        return Solution(self._udp, cell.outcome.x, self._effort)

    def __repr__(self) -> str:
        return f"<Porkchop of {printable(self._udp.get_name())}: {self._tally()}>"

    def __str__(self) -> str:
        rows = [("cells", self._tally())]
        if (best := self.summary()["best"]) is not None:
            own_time = amount(best[self._named("departure", "duration")], "duration", self._scales)
            rows.append(("best departure", f"{best['departure_date']} TDB" if "departure_date" in best else own_time))
            for label, name, quantity in (
                ("flight time", "tof", "duration"),
                ("final mass", "final_mass", "mass"),
                ("propellant", "propellant", "mass"),
                ("cost", "cost", ""),
            ):
                if (value := best.get(self._named(name, quantity))) is not None:
                    rows.append((label, amount(value, quantity, self._scales) if quantity else f"{value:.9g}"))
        rows += [("caution", caution) for caution in cut_short_cautions(self._effort)]
        departures, tofs = self._cells.shape
        return table(f"{self._udp.get_name()}: {departures} departures by {tofs} flight times", rows)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or the loss of workers left work undone.

        The solved cells are then feasible, but a neighbour might have improved them. All others are unsolved.
        """
        return self._effort.cut_short

    @property
    def worker_failure(self) -> str:
        """Why work was left undone for want of workers, with the remedy. It is empty if none was."""
        return self._effort.worker_failure

    @property
    def departure(self) -> Array:
        """The time of each row, since the problem's time zero."""
        return np.array([cell.place[0] for cell in self._cells[:, 0]]) * self._scales.duration

    @property
    def departure_mjd2000(self) -> Array | None:
        """The date of each row, in TDB. None if the problem has no dates."""
        return None if self._mission.epoch is None else self._mission.epoch + self.departure

    @property
    def tof(self) -> Array:
        """The flight time of each column."""
        return np.array([cell.place[1] for cell in self._cells[0]]) * self._scales.duration

    @property
    def tof_d(self) -> Array | None:
        """The same in days. None if the problem has no units."""
        return self.tof if self._scales.size else None

    @property
    def status(self) -> NDArray[np.str_]:
        """``"solved"``; ``"infeasible"`` if the solver came to rest short of the constraints; or ``"unsolved"``."""
        refuted = np.array([[cell.refuted for cell in row] for row in self._cells])
        return np.array(_STATUSES)[np.where(self.feasible, 0, np.where(refuted, 1, 2))]

    @property
    def feasible(self) -> Mask:
        """Whether each is solved."""
        return np.isfinite(self._objectives)

    @property
    def objective(self) -> Array:
        """What the problem optimises: the final mass, the flight time, or the cost of its own ``[objective]``."""
        sign = -1 if self._mission.objective == "mass" else 1
        return np.where(self.feasible, sign * self._objectives * self._mission.objective_size, np.nan)

    @property
    def final_mass(self) -> Array | None:
        """None for a sail, as are the other masses."""
        return self._masses(lambda x: x[self._layout.legs[0].mass_column] * self._scales.shown.mass)

    @property
    def initial_mass(self) -> Array | None:
        """It differs between cells if it is free, or a launcher's."""
        return None if self._initial_mass is None else self._initial_mass.copy()

    @property
    def propellant(self) -> Array | None:
        """The initial mass less the final one."""
        initial, final = self._initial_mass, self.final_mass
        return None if initial is None or final is None else np.maximum(initial - final, 0.0)

    @property
    def best(self) -> tuple[int, int] | None:
        """The index of the best cell, so that ``chart[chart.best]`` is its solution. None if none is solved."""
        row, column = divmod(int(self._objectives.argmin()), self._cells.shape[1])
        return (row, column) if self.feasible.any() else None

    def summary(self) -> dict[str, Any]:
        """The counts and the best cell's row of the CSV, as plain data. ``pygmo-zoh porkchop --json`` prints this."""
        best = self.best
        return {
            "name": self._udp.get_name(),
            "grid": list(self._cells.shape),
            **self._counts(),
            "interrupted": self.interrupted,
            "worker_failure": self.worker_failure,
            "best": best and {name: values[best].item() for name, values in self._columns().items()},
        }

    def export(self, path: PathLike) -> None:
        """Write a CSV with a row for each cell. A failed write leaves any old file as it was."""
        columns, text = self._columns(), io.StringIO()
        rows = zip(*(values.ravel().tolist() for values in columns.values()), strict=True)
        writer = csv.writer(text)
        writer.writerow(columns)
        writer.writerows(["" if isinstance(each, float) and math.isnan(each) else each for each in row] for row in rows)
        write_text(path, text.getvalue())

    def plot(self, kind: str | None = None, *, ax: Any = None) -> Any:
        """Draw it with matplotlib, and return the axes. Infeasible cells are blank, and unsolved ones grey.

        Args:
            kind: the contours: ``"propellant"``, ``"final_mass"``, ``"initial_mass"`` or ``"objective"``. The default
                is the propellant if the objective is the mass, and otherwise the objective.
            ax: the axes to draw on. The default is a new figure.
        """
        mass, duration, goal = self._scales.label("mass"), self._scales.label("duration"), self._mission.objective
        masses = ("propellant", "final_mass", "initial_mass") if self._mission.dynamics.propulsion.has_mass else ()
        labels = {name: with_unit(name.replace("_", " "), mass) for name in masses}
        goals = {"mass": with_unit("final mass", mass), "time": with_unit("flight time", duration), "cost": "cost"}
        labels["objective"] = goals[goal]
        if kind is None:
            kind = "propellant" if goal == "mass" else "objective"
        if not isinstance(kind, str) or kind not in labels:
            raise InputError(f"kind: this chart has no {kind!r} plot. Choose from {', '.join(labels)}.")
        dates, best = self.departure_mjd2000, self.best
        reached = "" if best is None else f"best {labels['objective']}: {self.objective[best]:.6g}"
        sheet = Sheet(
            title=self._udp.get_name() + " (interrupted)" * self.interrupted,
            departures=self.departure if dates is None else dates,
            has_dates=dates is not None,
            tofs=self.tof,
            time_unit=duration,
            values=getattr(self, kind),
            label=labels[kind],
            unsolved=self.status == "unsolved",
            best=best,
            best_label=reached,
        )
        return draw_porkchop(sheet, ax)

    @functools.cached_property
    def _objectives(self) -> Array:
        return np.array([[cell.objective for cell in row] for row in self._cells])

    @functools.cached_property
    def _initial_mass(self) -> Array | None:
        return self._masses(lambda x: Trajectory(self._layout, x).states[0, self._mission.dynamics.mass_index])

    def _masses(self, of_vector: Callable[[Array], Any]) -> Array | None:
        if not self._mission.dynamics.propulsion.has_mass:
            return None
        masses, feasible = np.full(self._cells.shape, np.nan), self.feasible
        masses[feasible] = [of_vector(cell.outcome.x) for cell in self._cells[feasible]]
        return masses

    def _counts(self) -> dict[str, int]:
        counts = collections.Counter(self.status.ravel().tolist())
        return {status: counts[status] for status in _STATUSES}

    def _tally(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self._counts().items() if count)
        return counts + ", interrupted" * self.interrupted

    def _named(self, name: str, quantity: str) -> str:
        return f"{name}_{self._scales.label(quantity)}" if quantity and self._scales.size else name

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        if (dates := self.departure_mjd2000) is not None:
            columns["departure_mjd2000"] = dates[:, None]
            columns["departure_date"] = [[iso_date(date)] for date in dates.tolist()]
        columns[self._named("departure", "duration")] = self.departure[:, None]
        columns |= {self._named("tof", "duration"): self.tof, "status": self.status}
        for name in "final_mass", "initial_mass", "propellant":
            if (values := getattr(self, name)) is not None:
                columns[self._named(name, "mass")] = values
        if self._mission.objective == "cost":
            columns["cost"] = self.objective
        return {name: np.broadcast_to(values, self._cells.shape) for name, values in columns.items()}
