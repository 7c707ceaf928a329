"""A decision vector with its problem, and all that can be said of it."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..definition.udp import UDP, check_udp, recipe_of
from ..display.encounters import describe_dates, describe_encounter
from ..display.findings import describe_agreement, describe_eclipses, describe_objective
from ..display.plots import Plotter
from ..display.text import amount, counted, table
from ..errors import InputError, abridged
from ..files import PathLike
from ..flight.encounters import Encounter, encounters_of
from ..flight.trajectory import Samples, Trajectory
from ..printable import printable, printable_lines
from ..transcription.interface import program_of, vector_for
from ..transcription.program import FAILED, FEASIBILITY_TOLERANCE
from ..transcription.verdict import judge
from ..unit_arrays import read_array
from . import shortfalls, storage
from .cautions import cautions_of
from .cut_short import cut_short_cautions
from .diagnosis import diagnose
from .effort import Effort
from .export import formats
from .export.labels import Labels
from .optimality import Optimality, optimality_of
from .stored_summary import disagreement
from .verification import Verification, verify

_SHOWN_ALTERNATIVES = 3
_LONGEST_FINDING = 2000


class Solution:
    """What :func:`solve` returns. ``Solution(udp, x)`` wraps a vector from any other solver.

    Figures are in km, km/s, kg, days and N if the problem has units, and otherwise in its own numbers.
    If it is not feasible, the figures of merit are None and :attr:`diagnosis` says why; the
    trajectory is still there to look at.
    """

    def __init__(self, udp: UDP, x: ArrayLike, effort: Effort | None = None) -> None:
        if not isinstance(effort, Effort | None):
            raise InputError(f"effort must be another solution's effort, or left out; got {effort!r}.")
        self._udp, self._effort = check_udp(udp), effort or Effort()
        self._program = program_of(self._udp)
        self._x = vector_for(self._program, x).copy()
        if not np.isfinite(self._x).all():
            raise InputError("x holds NaN or infinity. Give the vector that the solver ended with.")
        self._x.flags.writeable = False
        self._violation, self._cause = judge(self._program, self._x)
        self._objective = float(self._program.fitness(self._x)[0])
        self._disagreement: str | None = None
        # Few callers read the alternatives, so they become solutions only when asked for.
        self._others: tuple[storage.Point, ...] = ()
        # What solving easier problems showed of why it is not feasible. That is put off until it is asked for.
        self._finding: str | None = None
        self._experiment: Callable[[], str | None] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._udp, self._x, self._effort), {"_others": self._others, "_finding": self._finding}

    @property
    def udp(self) -> UDP:
        """The problem that :attr:`x` belongs to."""
        return self._udp

    @property
    def x(self) -> Array:
        """The decision vector, in scaled units. It is read-only."""
        return self._x.view()

    @property
    def effort(self) -> Effort:
        """Counts and times."""
        return self._effort

    @property
    def alternatives(self) -> list["Solution"]:
        """The other distinct feasible optima that the search found, best first. :func:`refine` leaves them as found."""
        return list(self._alternatives)

    @property
    def violation(self) -> float:
        """The most by which a constraint or a bound is broken, or the flight misses, in scaled units."""
        return self._violation

    @property
    def feasible(self) -> bool:
        """Whether the violation is at most 1e-7: it meets every constraint, and flies as it claims."""
        return self._violation <= FEASIBILITY_TOLERANCE

    @property
    def objective(self) -> float | None:
        """The first entry of the fitness, which is minimised, in scaled units."""
        return self._objective if self.feasible else None

    @property
    def cost(self) -> float | None:
        """The value of the problem's own ``[objective]``, if it has one, in the numbers of its formulas."""
        mission, objective = self._program.layout.mission, self.objective
        return objective * mission.objective_size if objective is not None and mission.objective == "cost" else None

    @property
    def final_mass(self) -> float | None:
        """The mass at arrival. None for a sail."""
        return float(self.mass[-1]) if self.feasible and self.mass is not None else None

    @property
    def mass_ratio(self) -> float | None:
        """The final mass over the initial one."""
        return float(self.mass[-1] / self.mass[0]) if self.feasible and self.mass is not None else None

    @property
    def tof(self) -> float | None:
        """The time from departure to the last arrival."""
        return float(self.times[-1]) if self.feasible else None

    @property
    def delta_v(self) -> float | None:
        """The integral of the propulsive acceleration's size."""
        return self._trajectory.delta_v if self.feasible else None

    @property
    def times(self) -> Array:
        """Of the nodes, since departure. Where two legs meet, each has a node."""
        return self._trajectory.times.copy()

    @property
    def states(self) -> Array:
        """At the nodes, in the model's coordinates and without the mass."""
        return self._trajectory.states[:, : len(self._trajectory.dynamics.model.states)].copy()

    @property
    def mass(self) -> Array | None:
        """At the nodes."""
        index = self._trajectory.dynamics.mass_index
        return None if index is None else self._trajectory.states[:, index].copy()

    @property
    def controls(self) -> Array:
        """From each node to the next: (throttle, dx, dy, dz), or a sail's (cone, clock) in radians.

        They are commands, which have no effect in shadow. :meth:`sample` gives the thrust itself.
        """
        return self._trajectory.controls.copy()

    @property
    def thrust_arcs(self) -> list[tuple[float, float]]:
        """When each burn begins and ends."""
        return list(self._trajectory.thrust_arcs)

    @property
    def eclipses(self) -> list[tuple[float, float]]:
        """When each pass through the centre's shadow begins and ends, if the problem has ``shadow = true``."""
        return list(self._trajectory.eclipses)

    @property
    def encounters(self) -> list[Encounter]:
        """The date, excess speed, altitude and mass at each stop, from departure to arrival."""
        return encounters_of(self._trajectory) if self.feasible else []

    def sample(self, times: ArrayLike | None = None) -> Samples:
        """States, mass and thrust at any times.

        Args:
            times: since departure. If the problem has units, bare numbers are days, and durations and quantities
                (``timedelta``, ``timedelta64``, pint, astropy) are converted. The default is ten in each segment,
                and each arrival. In a stay the values are NaN.
        """
        if times is None:
            return self._trajectory.sample_evenly(10)
        unit = "day" if self._trajectory.scales.size else None
        wanted = read_array("times", times, unit, rule="be numbers, counted from departure")
        return self._trajectory.sample(wanted.ravel())

    @functools.cached_property
    def optimality(self) -> Optimality | None:
        """Costates, primer vector and switching function, and how well the thrust follows them."""
        return optimality_of(self._program, self._trajectory) if self.feasible else None

    @property
    def diagnosis(self) -> str | None:
        """If it is not feasible, the likely cause and its remedy; or that the search found nothing.

        For a result of :func:`solve`, the first look at this solves easier problems to find the cause. That can take
        as long as the search did.
        """
        if self._cause != "rows":
            return f"Cause: {shortfalls.explain(self._trajectory, self._cause, self._find_cause)}"
        return None if self.feasible else diagnose(self._program, self._trajectory, self._effort, self._find_cause)

    def _find_cause(self) -> str | None:
        if self._experiment is not None:
            self._finding = self._experiment()
            self._experiment = None
        return self._finding

    @property
    def cautions(self) -> list[str]:
        """What to know before using it, such as that it sits on the mass bound or passes inside a body."""
        stored = [self._disagreement] if self._disagreement else []
        unfinished = cut_short_cautions(self._effort)
        return [*stored, *unfinished, *self._program.layout.mission.cautions, *self._flight_cautions]

    def verify(self) -> Verification:
        """Fly the controls forward with an independent integrator and the true mass flow.

        The miss at arrival is reported as it comes. :class:`Verification` says when it counts as ``ok``.
        """
        return verify(self._trajectory, self.feasible, self.cautions)

    def plot(self, kind: str | None = None, *, ax: Any = None) -> Any:
        """Draw it with matplotlib. One that is not feasible is titled so, and shows its mismatch.

        Args:
            kind: ``"overview"``; ``"trajectory"``, in 3D unless ``ax`` is flat; its projections ``"xy"``, ``"xz"``
                and ``"yz"``; or against time, ``"throttle"`` with the switching function, ``"controls"``,
                ``"mass"``, ``"elements"``, ``"eclipses"`` and ``"states"``. The default is the overview, or on ``ax``
                the trajectory.
            ax: the axes to draw on. The default is a new figure.

        Returns:
            The overview's figure, or the other kinds' axes.
        """

        def switching() -> Array | None:
            return None if self.optimality is None else self.optimality.switching

        return Plotter(self._udp.get_name(), self._program, self._x, switching).plot(kind, ax)

    def summary(self) -> dict[str, Any]:
        """The main figures as plain data. ``pygmo-zoh solve --json`` prints this."""
        return self._figures() | {"alternatives": [each._figures() for each in self._alternatives]}

    def _figures(self) -> dict[str, Any]:
        names = (
            "feasible",
            "violation",
            "final_mass",
            "mass_ratio",
            "tof",
            "delta_v",
            "objective",
            "cost",
            "diagnosis",
            "cautions",
        )
        labels = {"final_mass": "mass", "tof": "duration", "delta_v": "speed"}
        scales = self._trajectory.scales
        return {
            "name": self._udp.get_name(),
            **{name: getattr(self, name) for name in names},
            "nseg": self._udp.nseg,
            "encounters": [dataclasses.asdict(encounter) for encounter in self.encounters],
            "units": {name: scales.label(quantity) for name, quantity in labels.items()} if scales.size else None,
            "effort": dataclasses.asdict(self._effort),
        }

    def save(self, path: PathLike) -> None:
        """Write it as JSON, with its whole problem and alternatives. A failed write leaves any old file as it was."""
        summary = self._figures()
        if self._finding:
            summary["finding"] = self._finding
        storage.write(path, self._udp, self._x, self._effort, summary, self._others)

    def export(
        self,
        path: PathLike,
        format: str | None = None,
        *,
        epoch: Any = None,
        centre: str | None = None,
        frame: str | None = None,
        naif_id: int | None = None,
    ) -> None:
        """Write the trajectory for another tool. A failed write leaves any old file as it was.

        It must be feasible. OEM and SPK also need units, a date, a centre and an inertial frame. The options supply
        what the problem does not say, and may not contradict it.

        Args:
            path: the file. Its extension gives the format: ``.csv``, ``.oem``, or for SPK ``.bsp`` or ``.spk``.
            format: ``"csv"``, ``"oem"`` or ``"spk"``, whatever the extension.
            epoch: the date of the problem's time zero in TDB, written as ``departure.epoch`` is. That is the
                departure, unless ``departure.time`` moves it.
            centre: the central body's name.
            frame: the axes of the problem's states, ``"ECLIPJ2000"`` or ``"J2000"``.
            naif_id: the spacecraft's number in an SPK kernel. The default is -999.
        """
        name, document, _ = recipe_of(self._udp)
        labels = Labels(name, document.description)
        formats.write(path, format, self._exportable(), labels, naif_id, epoch=epoch, centre=centre, frame=frame)

    def to_planet(self, *, epoch: Any = None, centre: str | None = None, frame: str | None = None) -> Any:
        """The trajectory as a ``pykep.planet``, in m and m/s about the problem's centre and on its axes.

        It needs what an SPK kernel does, and the options are those of :meth:`export`.
        """
        return formats.as_planet(self._exportable(), self._udp.get_name(), epoch=epoch, centre=centre, frame=frame)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read what :meth:`save` wrote. Every figure is worked out again, and a caution says if one differs."""
        udp, x, effort, stored, others = storage.read(path)
        solution = cls(udp, x, effort)
        solution._others = others
        if isinstance(stored, dict) and isinstance(finding := stored.get("finding"), str):
            solution._finding = abridged(finding, _LONGEST_FINDING)
        solution._disagreement = disagreement(stored, solution._figures())
        return solution

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else "NOT feasible"
        return f"<Solution of {printable(self._udp.get_name())}: {verdict}, violation {self._violation:.1e}>"

    def __str__(self) -> str:
        scales, effort, rows = self._trajectory.scales, self._effort, []
        for name, value, quantity in (
            ("final mass", self.final_mass, "mass"),
            ("flight time", self.tof, "duration"),
            ("delta-v", self.delta_v, "speed"),
        ):
            if value is not None:
                rows.append((name, amount(value, quantity, scales)))
        if self.cost is not None:
            rows.append(("cost", f"{self.cost:.9g}"))
        if self.mass_ratio is not None:
            rows += [("mass ratio", f"{self.mass_ratio:.7f}"), ("thrust arcs", str(len(self.thrust_arcs)))]
        if self.feasible and self._trajectory.dynamics.shadow is not None:
            rows.append(("eclipses", describe_eclipses(self.eclipses)))
        if self.feasible:
            rows.append(("violation", f"{self._violation:.1e}"))
        elif self._cause != "rows":
            rows.append(("least violation", f"{self._violation:.1e} ({shortfalls.LABELS[self._cause]})"))
        elif self._objective == FAILED:
            rows.append(("least violation", "none: the point cannot be flown"))
        else:
            violations = self._program.violations(self._x)
            worst = self._program.labels[1 + violations.argmax()] if violations.max() == self._violation else "a bound"
            rows.append(("least violation", f"{self._violation:.1e} ({worst})"))
        stops = self._program.layout.mission.stops
        if len(stops) > 2 or any(stop.excess_speed or not stop.place.is_fixed for stop in stops):
            rows += [(encounter.kind, describe_encounter(encounter, scales)) for encounter in self.encounters]
        rows.append(("segments", f"{self._udp.nseg} ({self._udp.time_encoding})"))
        if effort.starts:
            ended = ", interrupted" if effort.interrupted else ""
            rows.append(
                ("search", f"{effort.solver}, {counted(effort.starts, 'start')}, {effort.seconds:.2f} s{ended}")
            )
        if effort.best_starts and not self._program.layout.has_fixed_objective:
            rows.append(("reached by", describe_agreement(effort.best_starts)))
        rows += self._alternative_rows()
        rows += [("caution", caution) for caution in self.cautions]
        if self.feasible:
            return table(f"{self._udp.get_name()}: feasible", rows)
        diagnosis = printable_lines(self.diagnosis or "")
        return f"{table(f'{self._udp.get_name()}: no feasible trajectory was found', rows)}\n{diagnosis}"

    def _alternative_rows(self) -> list[tuple[str, str]]:
        shown, rows = self._alternatives[:_SHOWN_ALTERNATIVES], []
        for other in shown:
            mission = other._program.layout.mission
            merit = describe_objective(mission, other._objective)
            rows.append(("alternative", f"{merit}, {describe_dates(other.encounters, mission.scales)}"))
        if more := len(self._alternatives) - len(shown):
            rows.append(("", f"and {more} more"))
        return rows

    @functools.cached_property
    def _alternatives(self) -> list["Solution"]:
        effort = dataclasses.replace(self._effort, best_starts=0)
        return [other for udp, x in self._others if (other := Solution(udp, x, effort)).feasible]

    def _exportable(self) -> Trajectory:
        if not self.feasible:
            why = "Solve it again; plot shows where it breaks." if self._cause == "rows" else self.diagnosis
            raise InputError(
                f"{self._udp.get_name()} is not feasible (violation {self._violation:.1e}), so it cannot be exported. "
                f"{why}"
            )
        return self._trajectory

    @functools.cached_property
    def _flight_cautions(self) -> list[str]:
        return cautions_of(self._trajectory) if self.feasible else []

    @functools.cached_property
    def _trajectory(self) -> Trajectory:
        return Trajectory(self._program.layout, self._x)


def with_alternatives(solution: Solution, others: Iterable[storage.Point]) -> Solution:
    """A copy that has these alternatives."""
    twin = Solution.__new__(Solution)
    vars(twin).update(vars(solution), _others=tuple(others))
    vars(twin).pop("_alternatives", None)
    return twin


def with_experiment(solution: Solution, experiment: Callable[[], str | None]) -> Solution:
    """The solution itself. If it is not feasible, its diagnosis may now call on the experiment, once."""
    solution._experiment = experiment
    return solution


def alternatives_of(solution: Solution) -> tuple[storage.Point, ...]:
    return solution._others
