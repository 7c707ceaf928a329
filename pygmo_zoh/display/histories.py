"""Plots against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..dynamics.propulsion import Sail
from ..flight.tracks import Track, shape_of
from ..flight.trajectory import Trajectory
from .style import COAST, ORBIT, SHADOW, THRUST, plain, ruler_of
from .text import state_units, with_unit


def draw_throttle(ax: Any, trajectory: Trajectory, switching: Array | None) -> None:
    times, throttle = _steps(trajectory, trajectory.controls[:, 0], in_shadow=0.0)
    width = 1.0 if len(trajectory.thrust_arcs) < 20 else 0.3
    ax.fill_between(times, throttle, color=THRUST, alpha=0.25, linewidth=0)
    ax.plot(times, throttle, color=THRUST, linewidth=width, label="throttle")
    ax.set(ylabel="throttle", ylim=(-0.05, 1.05))
    time_axis(ax, trajectory)
    if switching is None:
        return
    # It is a mean over each segment, and means nothing over one with no length, or between legs.
    middles, twin = (trajectory.times[:-1] + trajectory.times[1:]) / 2, ax.twinx()
    for nodes in trajectory.leg_nodes:
        own = nodes.start + np.flatnonzero(trajectory.lasting[nodes.start : nodes.stop - 1])
        twin.plot(middles[own], switching[own], color=COAST, linewidth=width, marker="." if len(own) == 1 else "")
    twin.margins(x=0)
    twin.axhline(0.0, color=COAST, linewidth=0.5, linestyle=":")
    twin.set_ylabel("switching function", color=COAST)
    twin.tick_params(axis="y", labelcolor=COAST)


def draw_controls(ax: Any, trajectory: Trajectory) -> None:
    propulsion = trajectory.dynamics.propulsion
    times, controls = _steps(trajectory, trajectory.controls, in_shadow=np.nan)
    names = list(propulsion.names)
    if isinstance(propulsion, Sail):
        names, controls = [with_unit(name, "deg") for name in names], np.degrees(controls)
    _panels(ax, trajectory, times, names, controls, THRUST)


def draw_mass(ax: Any, trajectory: Trajectory, track: Track) -> None:
    name = with_unit("mass", trajectory.scales.label("mass"))
    _along(ax, trajectory, track, [name], np.column_stack([np.asarray(track.samples.mass)]))


def draw_states(ax: Any, trajectory: Trajectory, track: Track) -> None:
    model = trajectory.dynamics.model
    names = list(map(with_unit, model.states, state_units(model, trajectory.scales)))
    _along(ax, trajectory, track, names, track.samples.state)


def draw_elements(ax: Any, trajectory: Trajectory, track: Track, apsides: bool = False) -> None:
    """Osculating. The semi-latus rectum stands in for the semi-major axis if the orbit is ever open."""
    samples, units, ruler = track.samples, trajectory.scales.shown, ruler_of(trajectory.layout.mission)
    assert samples.position is not None
    assert samples.velocity is not None
    momentum, towards_periapsis = shape_of(samples.position / units.length, samples.velocity / units.speed)
    p, e = (momentum**2).sum(axis=1), np.linalg.norm(towards_periapsis, axis=1)
    inclination = np.degrees(np.arctan2(np.hypot(momentum[:, 0], momentum[:, 1]), momentum[:, 2]))
    name, size = ("p", p) if (e >= 1).any() else ("a", p / (1 - e**2))
    names = [with_unit(name, ruler.unit), "e", "i [deg]"]
    first = _along(ax, trajectory, track, names, np.column_stack([size * ruler.size, e, inclination]))[0]
    if apsides and name == "a":
        first.lines[0].set_label("a")
        for label, sign, style in ("apoapsis", -1, "--"), ("periapsis", 1, ":"):
            first.plot(samples.time, p / (1 + sign * e) * ruler.size, style, color=COAST, linewidth=0.9, label=label)
        first.margins(y=0.2)
        first.set_ylim(bottom=0.0)
        first.set_ylabel(with_unit("distance", ruler.unit))
        first.legend(loc="upper left", ncols=4, fontsize="small", columnspacing=1.0)


def _steps(trajectory: Trajectory, values: Array, in_shadow: float) -> tuple[Array, Array]:
    """The corners of values held from node to node, without the segments of no length."""
    times, rows, lit = trajectory.stretches
    held, lasting = np.where(lit, values[rows].T, in_shadow).T, trajectory.lasting[rows]
    return np.column_stack([times[:-1], times[1:]])[lasting].ravel(), held[lasting].repeat(2, axis=0)


def _along(ax: Any, trajectory: Trajectory, track: Track, names: Sequence[str], values: Array) -> list[Any]:
    return _panels(ax, trajectory, track.broken(track.samples.time), names, track.broken(values), COAST)


def _panels(
    ax: Any, trajectory: Trajectory, times: Array, names: Sequence[str], values: Array, colour: str
) -> list[Any]:
    """A panel for each column. Several are stacked within the axes."""
    count, panels = len(names), [ax]
    if count > 1:
        ax.set_axis_off()
        panels = [ax.inset_axes((0, row / count, 1, (1 - 0.12) / count)) for row in reversed(range(count))]
    for panel, name, column in zip(panels, names, np.where(np.isfinite(values), values, np.nan).T, strict=True):
        panel.plot(times, column, color=colour, linewidth=1.2, solid_capstyle="round", snap=False)
        panel.set_ylabel(plain(name))
        panel.ticklabel_format(axis="y", useOffset=False)
        time_axis(panel, trajectory)
        if panel is not panels[-1]:
            panel.sharex(panels[-1])
            panel.set_xlabel("")
            panel.tick_params(labelbottom=False)
    return panels


def time_axis(ax: Any, trajectory: Trajectory) -> None:
    ax.set_xlabel(with_unit("time since departure", trajectory.scales.label("duration")))
    ax.margins(x=0)
    if trajectory.eclipses:
        # A bar to each would be thinner than a pixel, so edges keep them in sight and fade as they crowd.
        bars, fading = (
            [(begin, end - begin) for begin, end in trajectory.eclipses],
            min(1, 100 / len(trajectory.eclipses)),
        )
        style = {
            "facecolor": (SHADOW, 0.2),
            "edgecolor": (SHADOW, max(0.2 * fading, 0.01)),
            "linewidth": 0.6,
            "snap": False,
        }
        ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform(), zorder=0, label="eclipse", **style)
    for nodes in trajectory.leg_nodes[1:]:
        # The two are one at a fly-by.
        if np.isfinite(between := trajectory.times[nodes.start - 1 : nodes.start + 1]).all():
            ax.axvspan(*between, facecolor=(ORBIT, 0.2), edgecolor=ORBIT, linewidth=0.7, linestyle="--")
