"""From a spiral of a few stretched revolutions to the true one, by levels that each have several times more."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...definition.fields import MAX_NSEG
from ...definition.udp import UDP
from ...propagation.stepping import TURN
from ...transcription.ends import excess_names, place_name, tof_name
from ...transcription.interface import program_of
from ...transcription.layout import Layout
from ...transcription.program import Program
from ..resampling import outputs_at
from .clocked_mission import ANGLE, LONGITUDE_ROW, STRETCH_NAMES, Level, clocked

# Holding the direction for 15 degrees costs about a thousandth of the speed change.
PER_REVOLUTION = 24
_GROWTH = 5.0
# A free phase is found by so many scans, each of so many points and about the best of the last.
_SCANS, _SCAN_POINTS = 4, 17


class Abridged(NamedTuple):
    """A vector of a spiral at one level."""

    level: Level
    program: Program
    x: Array

    @property
    def whole_angle(self) -> float:
        return self.level.angle * self.level.stretch * float(self.x[self.program.layout.columns[STRETCH_NAMES[0]]])


def program_at(udp: UDP, level: Level) -> Program:
    layout = program_of(udp).layout
    settings = dataclasses.replace(layout.settings, nseg=(level.nseg,), time_encoding="uniform", max_steps=None)
    return Program(Layout(clocked(layout.mission, level), settings))


def next_level(udp: UDP, old: Abridged, extra_angle: float = 0.0) -> Abridged:
    """A guess with more revolutions. If they are all there, ``extra_angle`` is added to them."""
    columns, whole = old.program.layout.columns, old.whole_angle
    stretch, tof, each = whole / old.level.angle, float(old.x[columns[tof_name(0)]]), MAX_NSEG / (whole / TURN + 2)
    each = min(max(int(each), 1), PER_REVOLUTION)
    if stretch > _GROWTH:
        turns = round(old.level.angle / TURN * stretch ** (1 / math.ceil(math.log(stretch, _GROWTH))))
        level = Level(turns * TURN, whole / (turns * TURN), turns * each, tof, old.level.elastic)
    else:
        # Whole segments, so that each keeps the longitudes that its control was made for.
        nseg = round((whole + extra_angle) / TURN * each)
        level = Level(nseg * TURN / each, 1.0, min(nseg, MAX_NSEG), tof, elastic=False, final=True)
    program = program_at(udp, level)
    layout, x = program.layout, np.empty(program.layout.size)
    for name, column in layout.columns.items():
        x[column] = level.angle if name == ANGLE else 1.0 if name in STRETCH_NAMES else old.x[columns[name]]
    if level.final:
        _meet_longitude(layout, x)
    controls = old.program.layout.legs[0].controls(old.x)
    layout.legs[0].controls(x)[:] = _repeated(controls, old.level.angle, x[layout.columns[ANGLE]], level.nseg)
    return Abridged(level, program, x)


def _meet_longitude(layout: Layout, x: Array) -> None:
    """Move the arrival along its orbit if that is free, and change the angle by what is left."""
    row = layout.first_row + layout.row_labels.index(LONGITUDE_ROW)
    excess = excess_names(1, leaving=False)
    names = [name for name, moves in zip(layout.boundary.names, layout.boundary.depends[row], strict=True) if moves]
    phases = [layout.columns[name] for name in names if name.startswith(place_name(1)) and name not in excess]

    def miss(column: int, value: float) -> float:
        x[column] = value
        return abs(outputs_at(layout, x)[row])

    if phases:
        column = phases[-1]
        least, most = layout.start_range[:, column]
        best, reach = x[column], (most - least) / 2 if least < most else math.pi
        for _ in range(_SCANS):
            values = np.clip(
                best + np.linspace(-reach, reach, _SCAN_POINTS), layout.lower[column], layout.upper[column]
            )
            best, reach = min(values.tolist(), key=lambda value: miss(column, value)), 2 * reach / (_SCAN_POINTS - 1)
        x[column] = best
    x[layout.columns[ANGLE]] -= outputs_at(layout, x)[row]


def _repeated(controls: Array, old_angle: float, angle: float, nseg: int) -> Array:
    """Each new segment takes the control at its own longitude, from the revolution that is as far on."""
    progress = (np.arange(nseg) + 0.5) / nseg
    phase = progress * angle % TURN
    turns = np.clip(np.rint((progress * old_angle - phase) / TURN), 0, np.floor((old_angle - phase) / TURN))
    return controls[np.minimum((phase + TURN * turns) / old_angle * len(controls), len(controls) - 1).astype(int)]
