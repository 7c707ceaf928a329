"""The trajectory in space, on 3D axes or projected on a plane."""

from typing import Any

import numpy as np

from ..arrays import Array, Mask
from ..dynamics.models import RestrictedThreeBody
from ..dynamics.propulsion import Engine, Sail
from ..errors import InputError
from ..flight.tracks import Track, orbit_of, place_of, stay_at
from ..flight.trajectory import COASTING, Trajectory, cartesian_of, is_thrusting
from .style import ALARM, ARROW, COAST, ORBIT, SHADOW, STOP, THRUST, plain, ruler_of
from .text import with_unit

_ARROWS = 48
# The longest arrow, as a share of the trajectory's extent.
_ARROW_LENGTH = 0.08


class Scene:
    """Draws the parts of a picture, from scaled positions. On 2D axes it keeps the two coordinates of ``plane``."""

    def __init__(self, ax: Any, trajectory: Trajectory, track: Track, plane: str = "xy") -> None:
        self._ax, self._trajectory, self._track = ax, trajectory, track
        self._mission, self._ruler = trajectory.layout.mission, ruler_of(trajectory.layout.mission)
        self._solid = ax.name == "3d"
        self._shown = ["xyz".index(letter) for letter in ("xyz" if self._solid else plane)]
        assert track.samples.position is not None
        self._positions = track.samples.position / trajectory.scales.shown.length
        self._places = np.array([place_of(trajectory, number)[1][:3] for number in range(len(self._mission.stops))])
        known = np.concatenate([self._positions, self._places])
        self._known = known[np.isfinite(known).all(axis=1)]
        self._extent = float(np.ptp(self._known, axis=0).max()) if len(self._known) else 0.0

    def orbits(self, colour: Any = ORBIT) -> None:
        reach = 4 * np.linalg.norm(self._known, axis=1).max(initial=0.0)
        for number in range(len(self._places)):
            self._line(orbit_of(self._trajectory, number, reach), color=colour, linewidth=0.7, linestyle="--")

    def arcs(self) -> None:
        # Many revolutions need a finer pen.
        path = np.nansum(np.linalg.norm(np.diff(self._positions, axis=0), axis=1))
        width = float(np.clip(30 * self._extent / (path or 1.0), 0.4, 1.6))
        pushing = "sailing" if isinstance(self._trajectory.dynamics.propulsion, Sail) else "thrust"
        lasting, lit, pushed = self._trajectory.lasting[self._track.interval], self._track.lit, self._pushed()
        for chosen, colour, label in (
            (~pushed & lit, COAST, "coast"),
            (pushed, THRUST, pushing),
            (~lit, SHADOW, "eclipse"),
        ):
            points = self._track.broken(np.where((chosen & lasting)[:, None], self._positions, np.nan))
            self._line(points, color=colour, linewidth=width, label=label, solid_capstyle="round")
        for number, stop in enumerate(self._mission.stops):
            if stop.stay is not None:
                self._line(stay_at(self._trajectory, number), color=STOP, linewidth=width, label="stay")

    def arrows(self) -> None:
        """Evenly spaced along the powered path, and in proportion to the thrust, or else the acceleration."""
        samples = self._track.samples
        pushes = samples.acceleration if samples.thrust is None else samples.thrust
        assert pushes is not None
        usable = self._pushed() & np.isfinite(pushes + self._positions).all(axis=1)
        steps = np.linalg.norm(np.diff(self._positions, axis=0), axis=1)
        along = np.cumsum(np.where(usable[:-1] & usable[1:] & (np.diff(self._track.interval) == 0), steps, 0.0))
        if not along[-1] > 0:
            return
        count = int(np.clip(along[-1] / (2 * _ARROW_LENGTH * self._extent), 4, _ARROWS))
        chosen = np.unique(np.searchsorted(along, (np.arange(count) + 0.5) / count * along[-1]))
        longest = np.linalg.norm(pushes[chosen], axis=1).max() or 1.0
        vectors = pushes[chosen] * (_ARROW_LENGTH * self._extent / longest)
        flat = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "width": 0.002,
            "minlength": 0,
            "headwidth": 5,
            "zorder": 3,
        }
        style = {"linewidth": 0.8} if self._solid else flat
        self._ax.quiver(*self._project(self._positions[chosen]), *self._project(vectors), color=ARROW, **style)
        if not self._solid:
            self._ax.update_datalim(self._project(self._positions[chosen] + vectors).T)

    def bodies(self) -> None:
        model = self._trajectory.dynamics.model
        if isinstance(model, RestrictedThreeBody):
            self._primary(-model.mass_ratio, "primary", 9)
            self._primary(1 - model.mass_ratio, "secondary", 5)
        elif model.keplerian:
            name = self._mission.centre or ("sun" if self._ruler.unit == "AU" else "")
            colour = "#F0C000" if name == "sun" else "#444444"
            self._line(
                np.zeros((1, 3)),
                marker="o",
                linestyle="",
                color=colour,
                label=plain(name.capitalize()) or "central body",
            )

    def stops(self) -> None:
        for number, (stop, place) in enumerate(zip(self._mission.stops, self._places, strict=True)):
            ends = {0: ("departure", "o"), len(self._places) - 1: ("arrival", "s")}
            label, marker = ends.get(number, ("fly-by", "*") if stop.flyby else ("rendezvous", "D"))
            style = {"marker": marker, "markersize": 11 if stop.flyby else 6, "markeredgecolor": "white"}
            self._line(place[None], linestyle="", color=STOP, label=label, zorder=4, **style)
            if stop.name != label:
                self._name(place, stop.name)

    def nodes(self, style: dict[str, Any]) -> None:
        points = cartesian_of(self._trajectory.dynamics.model, np.concatenate(self._trajectory.flight.nodes()))
        defaults = {"s": 6} | ({} if {"c", "color"} & set(style) else {"color": "black"})
        try:
            self._ax.scatter(*self._project(points[np.isfinite(points).all(axis=1), :3]), **defaults | style)
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"Further options go to matplotlib's scatter, which refused them: {error}") from None

    def mismatch(self) -> None:
        """Joins the ends of each leg's forward and backward halves."""
        flight, model = self._trajectory.flight, self._trajectory.dynamics.model
        for segments, nodes in zip(flight.segments, flight.nodes(), strict=True):
            # With the leg's own ends, for a half that has no segments.
            reached = np.concatenate([nodes[:1], segments.ends, nodes[-1:]])[segments.split.n_forward :][:2]
            style = {"marker": "x", "linestyle": ":", "zorder": 5}
            self._line(cartesian_of(model, reached)[:, :3], color=ALARM, label="mismatch", **style)

    def frame(self) -> None:
        """Labels, and equal scales."""
        ax = self._ax
        for axis, index in zip("xyz", self._shown, strict=False):
            ax.set(**{f"{axis}label": with_unit("xyz"[index], self._ruler.unit)})
        if not self._solid:
            ax.locator_params(nbins=5)
            shared = any(len(group.get_siblings(ax)) > 1 for group in (ax.get_shared_x_axes(), ax.get_shared_y_axes()))
            ax.set_aspect("equal", adjustable="box" if shared else "datalim")
            return
        limits = np.array([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()])
        # A flat orbit still needs room for its ticks.
        sides = np.maximum(np.ptp(limits, axis=1), 0.4 * np.ptp(limits, axis=1).max())
        limits = limits.mean(axis=1, keepdims=True) + np.outer(sides, [-0.5, 0.5])
        ax.set(xlim=limits[0], ylim=limits[1], zlim=limits[2])
        ax.set_box_aspect(sides, zoom=0.92)
        for axis, side in zip((ax.xaxis, ax.yaxis, ax.zaxis), sides, strict=True):
            axis.get_major_locator().set_params(nbins=round(1 + 3 * side / sides.max()))
            axis.labelpad = 10
        ax.tick_params(labelsize="small")

    def _pushed(self) -> Mask:
        propulsion, controls = self._trajectory.dynamics.propulsion, self._trajectory.controls[self._track.interval]
        if isinstance(propulsion, Engine):
            return is_thrusting(controls) & self._track.lit
        if isinstance(propulsion, Sail):
            return np.cos(controls[:, 0]) ** 2 > COASTING
        return (np.abs(controls) > COASTING * np.abs(controls).max(axis=0)).any(axis=1)

    def _primary(self, x: float, name: str, size: float) -> None:
        from matplotlib.lines import Line2D

        point = np.array([[x, 0.0, 0.0]])
        style: dict[str, Any] = {"marker": "o", "markersize": size, "color": "#444444"}
        if self._solid or np.linalg.norm(self._known - point, axis=1).min(initial=np.inf) < 1.5 * self._extent:
            self._line(point, **style)
        elif 0 not in self._shown:  # It would hide the nearer one.
            return
        else:  # A projection stays close up: this leaves its limits alone.
            self._ax.add_artist(Line2D(*self._project(point), in_layout=False, **style))
        self._name(point[0], name)

    def _name(self, point: Array, name: str) -> None:
        if not np.isfinite(point).all():
            return
        where, style = self._project(point[None])[:, 0], {"fontsize": "small", "zorder": 6, "in_layout": False}
        if self._solid:
            self._ax.text(*where, f"  {plain(name)}", verticalalignment="bottom", **style)
        else:
            self._ax.annotate(plain(name), where, (5, 5), textcoords="offset points", **style)

    def _line(self, points: Array, label: str | None = None, **style: Any) -> None:
        finite = np.isfinite(points).all(axis=1, keepdims=True)
        if finite.any():
            repeated = any(line.get_label() == label for line in self._ax.lines)
            self._ax.plot(*self._project(np.where(finite, points, np.nan)), label=None if repeated else label, **style)

    def _project(self, points: Array) -> Array:
        return points[:, self._shown].T * self._ruler.size
