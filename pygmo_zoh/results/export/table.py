"""CSV: states and thrust, with units in the header."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from ...definition.physics import Anchor
from ...display.text import state_units, with_unit
from ...dynamics.propulsion import Engine, Sail
from ...dynamics.scales import DAY_S
from ...files import as_cell
from ...flight.tracks import track_of
from ...flight.trajectory import Trajectory
from .arcs import Clock, date_of


def write_csv(path: Path, trajectory: Trajectory, anchor: Anchor) -> None:
    columns = _columns(trajectory, anchor)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(as_cell(name) for name, _ in columns)
        writer.writerows(zip(*(values.tolist() for _, values in columns), strict=True))


def _columns(trajectory: Trajectory, anchor: Anchor) -> list[tuple[str, Any]]:
    track, scales, dynamics = track_of(trajectory), trajectory.scales, trajectory.dynamics
    samples, propulsion = track.samples, dynamics.propulsion
    columns: list[tuple[str, Any]] = [(with_unit("time", scales.label("duration")), samples.time)]
    if anchor.epoch is not None:
        ticks = Clock(trajectory, anchor.epoch).ticks(trajectory.departure + samples.time / scales.duration)
        columns += [("mjd2000 [d TDB]", ticks / (DAY_S * 1e6) + 0.5), ("date [TDB]", list(map(date_of, ticks)))]
    for prefix, unit, vectors in (
        ("", scales.label("length"), samples.position),
        ("v", scales.label("speed"), samples.velocity),
        ("thrust_", scales.label("thrust"), samples.thrust),
        ("acceleration_", "km/s^2" if scales.size else "", samples.acceleration),
    ):
        if vectors is not None:
            columns += [(with_unit(prefix + axis, unit), values) for axis, values in zip("xyz", vectors.T, strict=True)]
    if dynamics.model.longitude is not None or not dynamics.model.spatial:
        names = map(with_unit, dynamics.model.states, state_units(dynamics.model, scales))
        columns += zip(names, samples.state.T, strict=True)
    if isinstance(propulsion, Engine):
        columns += [(with_unit("mass", scales.label("mass")), samples.mass), ("throttle", samples.throttle)]
        columns += [("power [kW]", samples.power)] * (samples.power is not None)
        columns += [("shadow", (~track.lit).astype(int))] * (dynamics.shadow is not None)
    else:
        unit, controls = "rad" if isinstance(propulsion, Sail) else "", trajectory.controls[track.interval]
        columns += zip((with_unit(name, unit) for name in propulsion.names), controls.T, strict=True)
    columns += [("leg", track.leg + 1), ("segment", track.interval - track.leg + 1)]
    texts = {"centre": anchor.centre, "frame": anchor.frame}
    columns += [(name, [as_cell(text)] * len(track.leg)) for name, text in texts.items() if text is not None]
    # A segment of no length has a control that means nothing.
    lasting = trajectory.lasting[track.interval]
    return [(name, np.asarray(values)[lasting]) for name, values in columns]
