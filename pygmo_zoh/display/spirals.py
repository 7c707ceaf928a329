"""Plots of many revolutions, in which one revolution is a point."""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..flight.tracks import Track
from ..flight.trajectory import Trajectory
from .histories import time_axis
from .style import SHADOW, THRUST

# With more, the turns of a path in space run together.
MANY_REVOLUTIONS = 20


def revolutions_along(track: Track) -> Array:
    """At each sample, the turns made about the origin."""
    assert track.samples.position is not None
    before, after = track.samples.position[:-1], track.samples.position[1:]
    angles = np.arctan2(np.linalg.norm(np.cross(before, after), axis=1), (before * after).sum(axis=1))
    return np.append(0.0, np.nancumsum(angles * (np.diff(track.leg) == 0))) / math.tau


def draw_duty(ax: Any, trajectory: Trajectory, track: Track) -> None:
    """The mean throttle of each revolution."""
    assert track.samples.throttle is not None
    times, turns = track.samples.time, revolutions_along(track)
    burnt = np.append(0.0, np.nancumsum(track.samples.throttle[:-1] * np.diff(times) * (np.diff(track.leg) == 0)))
    edges = np.interp(np.append(np.arange(math.floor(turns[-1])), turns[-1]), turns, times)
    means = np.diff(np.interp(edges, times, burnt)) / np.diff(edges)
    ax.fill_between(edges.repeat(2)[1:-1], means.repeat(2), color=THRUST, alpha=0.25, linewidth=0)
    ax.plot(edges.repeat(2)[1:-1], means.repeat(2), color=THRUST, linewidth=1.0)
    ax.set(ylabel="throttle, mean of\neach revolution", ylim=(-0.05, 1.05))
    time_axis(ax, trajectory)


def draw_eclipses(ax: Any, trajectory: Trajectory) -> None:
    """How long each lasts."""
    begins, ends = np.reshape(trajectory.eclipses, (-1, 2)).T
    ax.plot((begins + ends) / 2, (ends - begins) * 24 * 60, color=SHADOW, linestyle="", marker=".", markersize=4)
    ax.update_datalim(np.nan_to_num([[0.0, 0.0], [trajectory.times[-1], 1.0]]))
    ax.set_ylabel("eclipse [min]")
    time_axis(ax, trajectory)
    ax.set_ylim(bottom=0.0)
