"""The kinds of plot, and the figures that hold them. matplotlib is imported only when one is drawn."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, check_choice
from ..flight.tracks import Track, track_of
from ..flight.trajectory import Trajectory
from ..transcription.program import FAILED, FEASIBILITY_TOLERANCE, Program
from . import histories, spirals
from .space import Scene
from .style import ALARM, ORBIT, plain
from .text import amount

PLANES = ("xy", "xz", "yz")
KINDS = ("overview", "trajectory", *PLANES, "throttle", "controls", "mass", "elements", "eclipses", "states")


def kinds_of(program: Program) -> list[str]:
    """Those that a problem has."""
    model, has_mass = program.layout.mission.dynamics.model, program.layout.mission.dynamics.propulsion.has_mass
    needs = dict.fromkeys(("trajectory", *PLANES), model.spatial)
    needs |= {"throttle": has_mass, "mass": has_mass, "elements": model.spatial and model.keplerian}
    needs["eclipses"] = program.layout.mission.dynamics.shadow is not None
    return [kind for kind in KINDS if needs.get(kind, True)]


class Plotter:
    """Plots of one decision vector. ``switching`` gives its switching function, if it has one."""

    def __init__(
        self,
        name: str,
        program: Program,
        x: Array,
        switching: Callable[[], Array | None] = lambda: None,
        least: int = 10,
    ) -> None:
        self._name, self._switching, self._least = name, switching, least
        self._trajectory, self._kinds = Trajectory(program.layout, x), kinds_of(program)
        self._violation, self._flown = program.violation(x), program.fitness(x)[0] != FAILED
        self._feasible = self._violation <= FEASIBILITY_TOLERANCE

    def plot(self, kind: str | None, ax: Any) -> Any:
        if kind is None:
            kind = "overview" if ax is None else self._main_kind
        if kind not in self._kinds:
            check_choice("kind", kind, KINDS)
            raise InputError(f"kind: this problem has no {kind!r} plot. Choose from {', '.join(self._kinds)}.")
        if kind == "overview" and ax is not None:
            raise InputError("ax: the overview makes its own figure. Leave ax out, or choose another kind.")
        with np.errstate(all="ignore"):
            if kind == "overview":
                return self._spiral_overview() if self._is_spiral else self._overview()
            own = axes_for(kind, ax)
            self._draw(kind, own)
            return self._finish(own, is_new=ax is None)

    def plot_as_pykep(self, ax: Any, mismatch: bool, orbit_colour: Any, node_style: dict[str, Any] | None) -> Any:
        """The nodes are marked if they have a style."""
        if self._main_kind != "trajectory":
            return self.plot(self._main_kind, ax)
        own = axes_for("trajectory", ax)
        with np.errstate(all="ignore"):
            scene = Scene(own, self._trajectory, self._track)
            if node_style is not None:
                scene.nodes(node_style)
            self._fill(scene, mismatch, orbit_colour or ORBIT)
        return self._finish(own, is_new=ax is None)

    @property
    def _main_kind(self) -> str:
        return "trajectory" if "trajectory" in self._kinds else "states"

    @functools.cached_property
    def _track(self) -> Track:
        return track_of(self._trajectory, self._least)

    @functools.cached_property
    def _is_spiral(self) -> bool:
        return "elements" in self._kinds and spirals.revolutions_along(self._track)[-1] > spirals.MANY_REVOLUTIONS

    def _spiral_overview(self) -> Any:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(12, 8), layout="constrained")
        left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(6, 5)).flat
        below: list[str] = [kind for kind in ("throttle", "mass", "eclipses") if kind in self._kinds] or ["controls"]
        self._draw("elements", left.add_subplot())
        plane, *panels = right.subplots(1 + len(below), height_ratios=[3.2] + [1] * len(below))
        self._draw("xy", plane)
        for kind, ax in zip(below, panels, strict=True):
            if kind == "throttle":
                spirals.draw_duty(ax, self._trajectory, self._track)
            else:
                self._draw(kind, ax)
            if ax is not panels[-1]:
                ax.set_xlabel("")
        right.legend(*plane.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
        turns = spirals.revolutions_along(self._track)[-1]
        figure.suptitle(f"{self._title()}, {turns:.1f} revolutions", color=None if self._feasible else ALARM)
        return figure

    def _overview(self) -> Any:
        from matplotlib import pyplot

        engine = ["throttle", "mass"] if "mass" in self._kinds else ["controls"]
        if "trajectory" in self._kinds:
            rows = [["trajectory", "xy"], [*engine, "elements" if "elements" in self._kinds else "xz"]]
        else:
            rows = [["states", *engine]]
        figure = pyplot.figure(figsize=(12, 8 if len(rows) > 1 else 5), layout="constrained")
        for strip, kinds in zip(
            figure.subfigures(len(rows), squeeze=False, height_ratios=(5, 3)[: len(rows)]).flat, rows, strict=True
        ):
            for column, kind in enumerate(kinds, 1):
                ax = strip.add_subplot(1, len(kinds), column, projection="3d" if kind == "trajectory" else None)
                self._draw(kind, ax)
                if kind == "xy":
                    strip.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=8, frameon=False)
        figure.suptitle(self._title(), color=None if self._feasible else ALARM)
        return figure

    def _draw(self, kind: str, ax: Any) -> None:
        if kind == "trajectory" or kind in PLANES:
            self._fill(Scene(ax, self._trajectory, self._track, kind if kind in PLANES else "xy"))
        elif kind == "throttle":
            histories.draw_throttle(ax, self._trajectory, self._switching())
        elif kind == "controls":
            histories.draw_controls(ax, self._trajectory)
        elif kind == "eclipses":
            spirals.draw_eclipses(ax, self._trajectory)
        elif kind == "elements":
            histories.draw_elements(ax, self._trajectory, self._track, apsides=self._is_spiral)
        else:
            along = {"mass": histories.draw_mass, "states": histories.draw_states}
            along[kind](ax, self._trajectory, self._track)

    def _fill(self, scene: Scene, mismatch: bool = True, orbit_colour: Any = ORBIT) -> None:
        scene.orbits(orbit_colour)
        scene.arcs()
        scene.arrows()
        scene.bodies()
        scene.stops()
        if mismatch and not self._feasible:
            scene.mismatch()
        scene.frame()

    def _finish(self, ax: Any, is_new: bool) -> Any:
        """A caller's axes get no legend, and a title only as a warning."""
        if not self._feasible:
            ax.set_title(self._title("\n"), color=ALARM)
        elif is_new:
            ax.set_title(self._title("\n"))
        if is_new and len(ax.get_legend_handles_labels()[1]) > 1:
            ax.figure.legend(loc="outside lower center", ncols=4, frameon=False)
        return ax

    def _title(self, separator: str = ": ") -> str:
        trajectory, name = self._trajectory, plain(self._name) + separator
        if not self._flown:
            return f"{name}NOT FEASIBLE, the point cannot be flown"
        if not self._feasible:
            return f"{name}NOT FEASIBLE, violation {self._violation:.1e}"
        figures = [f"flight time {amount(trajectory.times[-1], 'duration', trajectory.scales, 6)}"]
        if (index := trajectory.dynamics.mass_index) is not None:
            figures.append(f"final mass {amount(trajectory.states[-1, index], 'mass', trajectory.scales, 6)}")
        return name + ", ".join(figures)


def axes_for(kind: str, ax: Any) -> Any:
    """The caller's, checked, or new ones."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(7, 6), layout="constrained")
        return figure.add_subplot(projection="3d" if kind == "trajectory" else None)
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one set of matplotlib axes, or left out; got {type(ax).__name__}.")
    if ax.name == "3d" and kind != "trajectory":
        raise InputError(f"ax: the {kind!r} plot is flat. Give axes without projection='3d'.")
    return ax
