"""A guess from an earlier solution, which may be of a neighbouring problem: another engine, date or grid."""

import math

import numpy as np

from ...arrays import Array
from ...dynamics.propulsion import Engine
from ...errors import InputError
from ...solvers.cone.run import Guess
from ...transcription.ends import DEPARTURE_TIME, age_name, excess_names, stay_name, tof_name
from ...transcription.layout import Flight, Layout
from ...transcription.mission import Mission
from ...transcription.plan import LegPlan
from ..resampling import Resampler, node_times, outputs_at

_MEND = "Give a solution of a problem like this one, or leave the guess out."


def carried_over(earlier: Layout, x: Array, layout: Layout) -> Guess:
    """The trajectory ``x`` of one layout, on the nearest dates that another allows, and bent to meet its ends."""
    _check_neighbours(earlier.mission, layout.mission)
    nodes = Flight(earlier, x[None]).nodes()
    if not np.isfinite(np.concatenate(nodes)).all():
        raise InputError(f"guess: its trajectory cannot be flown. {_MEND}")
    old, new = Resampler(earlier, Guess(x, nodes)), _boundary(earlier, x, layout)
    for leg, was, times in zip(layout.legs, earlier.legs, old.times, strict=True):
        fractions = (times[was.grid_nodes] - times[was.grid_nodes][0]) / np.ptp(times[was.grid_nodes])
        shares = leg.nseg * np.diff(np.interp(leg.grid.even, was.grid.even, fractions))
        span = float(leg.span(new[leg.tof_column]))
        new[leg.grid_columns] = leg.grid.encode(span, np.clip(shares, *leg.grid.share_bounds))
    paths = []
    for number, (leg, times) in enumerate(zip(layout.legs, node_times(layout, new), strict=True)):
        fractions = (times - times[0]) / np.ptp(times)
        when = old.times[number][0] + fractions * np.ptp(old.times[number])
        leg.controls(new)[:] = _controls(old, number, when[leg.grid_nodes], layout.mission)
        paths.append((_rescaled(old.states(number, when), earlier.mission, layout.mission), fractions))
    _turn_excess_velocities(layout, new, [states for states, _ in paths])
    outputs = outputs_at(layout, new)
    return Guess(new, [_bent(layout, leg, outputs, *path) for leg, path in zip(layout.legs, paths, strict=True)])


def _check_neighbours(earlier: Mission, mission: Mission) -> None:
    def traits(each: Mission) -> dict[str, object]:
        return {
            "number of legs": len(each.transfers),
            "model": each.dynamics.model.name,
            "list of states": ", ".join(each.dynamics.model.states),
            "list of controls": ", ".join(each.dynamics.propulsion.names),
            "system of units": "physical" if each.scales.size else "bare numbers",
            "centre": each.centre,
            "frame": each.frame,
        }

    for (name, theirs), ours in zip(traits(earlier).items(), traits(mission).values(), strict=True):
        if theirs != ours and None not in (theirs, ours):
            raise InputError(f"guess: its {name} ({theirs}) differs from the problem's ({ours}). {_MEND}")


def _boundary(earlier: Layout, x: Array, layout: Layout) -> Array:
    """A vector with the earlier dates and velocities in physical terms, and its masses as shares of the first."""
    was, mission = earlier.mission, layout.mission
    time, speed = was.scales.shown.time / mission.scales.shown.time, was.scales.shown.speed / mission.scales.shown.speed
    stops = range(len(mission.stops))
    sizes = {name(stop): time for stop in stops for name in (tof_name, age_name, stay_name)}
    sizes |= {name: speed for stop in stops for leaving in (False, True) for name in excess_names(stop, leaving)}
    new = layout.start_range.mean(axis=0)
    for name in layout.columns.keys() & earlier.columns.keys():
        new[layout.columns[name]] = x[earlier.columns[name]] * sizes.get(name, time if name.endswith("phase") else 1.0)
    if DEPARTURE_TIME in layout.columns:
        days = 0.0 if was.epoch is None or mission.epoch is None else was.epoch - mission.epoch
        new[layout.columns[DEPARTURE_TIME]] = node_times(earlier, x)[0][0] * time + days / mission.scales.duration
    return new.clip(layout.lower, layout.upper)


def _controls(old: Resampler, number: int, edges: Array, mission: Mission) -> Array:
    """An engine gives the same impulse in each new segment, as far as it can. A sample could miss a short burn."""
    was, engine = old.layout.legs[number], mission.dynamics.propulsion
    controls = old.controls(number, 0.5 * (edges[1:] + edges[:-1]))
    if not isinstance(engine, Engine) or not isinstance(was.propulsion, Engine):
        return controls
    times, own = old.times[number][was.grid_nodes], was.controls(old.guess.x)
    impulses = np.cumsum(np.diff(times)[:, None] * own[:, :1] * own[:, 1:], axis=0)
    pushes = np.transpose([np.diff(np.interp(edges, times, np.r_[0.0, each])) for each in impulses.T])
    lengths = np.linalg.norm(pushes, axis=1)
    burning = lengths > 0
    ratio = was.propulsion.thrust * old.layout.mission.scales.shown.acceleration
    ratio /= engine.thrust * mission.scales.shown.acceleration
    controls[:, 0] = 0.0
    controls[burning, 0] = np.minimum(ratio * lengths[burning] / np.diff(edges)[burning], 1.0)
    controls[burning, 1:] = pushes[burning] / lengths[burning, None]
    return controls


def _rescaled(states: Array, was: Mission, mission: Mission) -> Array:
    """In the new problem's units. A state that the old one did not carry is zero."""
    width, rescaled = len(mission.dynamics.model.states), np.zeros((len(states), len(mission.dynamics.states)))
    for column, name in enumerate(mission.dynamics.states):
        if name in was.dynamics.states:
            rescaled[:, column] = states[:, was.dynamics.states.index(name)]
    before, now = (each.dynamics.model.state_sizes(each.scales.shown) for each in (was, mission))
    rescaled[:, :width] *= np.divide(before, now)
    return rescaled


def _turn_excess_velocities(layout: Layout, x: Array, paths: list[Array]) -> None:
    """Each keeps its direction as seen from the centre, though its body is now elsewhere on its orbit."""
    outputs = outputs_at(layout, x)
    for number, (leg, states) in enumerate(zip(layout.legs, paths, strict=True)):
        sides = excess_names(number, True), excess_names(number + 1, False)
        for names, angle in zip(sides, _angles(layout, leg, outputs, states), strict=True):
            if names[0] in layout.columns:
                _turn(x[layout.columns[names[0]] :], angle)


def _angles(layout: Layout, leg: LegPlan, outputs: Array, states: Array) -> tuple[float, float]:
    """About the z axis, from a path's ends to the leg's. They differ by half a turn at most."""
    model = layout.mission.dynamics.model
    if not model.keplerian:
        return 0.0, 0.0
    ends = _ends(leg, outputs), states[[0, -1]]
    wanted, have = (np.arctan2(*model.to_cartesian(np, list(each.T))[1::-1]) for each in ends)
    first, last = (wanted - have).tolist()
    return first, first + math.remainder(last - first, math.tau)


def _bent(layout: Layout, leg: LegPlan, outputs: Array, states: Array, fractions: Array) -> Array:
    """Turned about the centre, since a chord would cut through it; then shifted by what is left."""
    model, ends = layout.mission.dynamics.model, _ends(leg, outputs)
    if model.keplerian:
        angles = np.interp(fractions, [0, 1], _angles(layout, leg, outputs, states))
        if model.longitude is None:
            _turn(states.T, angles)
            _turn(states.T[3:], angles)
        elif leg.wrapped is not None:
            states[:, leg.wrapped] += angles
    gaps = ends - states[[0, -1]]
    return states + gaps[0] + fractions[:, None] * leg.unwrap(gaps[1] - gaps[0])


def _ends(leg: LegPlan, outputs: Array) -> Array:
    return outputs[leg.ends][: 2 * leg.n_states].reshape(2, -1)


def _turn(vector: Array, angle: Array | float) -> None:
    """Its first two entries, in place."""
    turned = (vector[0] + 1j * vector[1]) * np.exp(1j * angle)
    vector[0], vector[1] = turned.real, turned.imag
