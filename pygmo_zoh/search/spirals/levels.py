"""From a spiral of a few stretched revolutions to the true one, by levels that each have several times more."""

import dataclasses
import math

import numpy as np

from ...arrays import Array
from ...definition.udp import UDP
from ...parallel.stopping import interrupted
from ...propagation.stepping import TURN
from ...results.effort import Effort
from ...solvers.cone.run import DOGGED, runs
from ...solvers.outcome import Outcome
from ...transcription.ends import tof_name
from ...transcription.interface import Transcription, program_of
from ...transcription.layout import Layout
from ..resampling import outputs_at
from .clocked_mission import ANGLE, STRETCH_NAMES, Level, clocked

import os,time
PER_REVOLUTION = int(os.environ.get("PER",24))
_GROWTH = float(os.environ.get("GROWTH",4))
_STEPS, _FINAL_STEPS = int(os.environ.get("STEPS",40)), int(os.environ.get("FSTEPS",15))


class Abridged(Transcription):
    """A problem's spiral at one level."""

    def __init__(self, udp: UDP, level: Level) -> None:
        self.udp, self.level, layout = udp, level, program_of(udp).layout
        settings = dataclasses.replace(layout.settings, nseg=(level.nseg,), time_encoding="uniform", max_steps=1000)
        super().__init__(clocked(layout.mission, level), settings)

    def __reduce__(self) -> tuple[type, tuple[UDP, Level]]:
        return type(self), (self.udp, self.level)


def climb(abridged: Abridged, outcome: Outcome, tol: float, deadline: float) -> tuple[Abridged, Outcome, Effort]:
    effort = Effort()
    while not abridged.level.final and not interrupted():
        t0=time.process_time()
        finer, x = _next_level(abridged, outcome.x)
        with runs(program_of(finer)) as (run,):
            t1=time.process_time()
            run.start_near(x)
            n0=run.solver.point.norm
            run.prepare(tol, _FINAL_STEPS if finer.level.final else _STEPS, DOGGED)
            t2=time.process_time(); o=run.objective; g=run.effort.gradient_evaluations
            abridged, outcome, effort = finer, run.finish(), effort + run.effort
        print(finer.level, f"build {t1-t0:.2f} norm {n0:.1e} restore {g} {t2-t1:.2f} {o:.7g} rest {time.process_time()-t2:.2f}", outcome.status, outcome.objective, outcome.violation, run.solver.iterations, run.effort.fitness_evaluations, outcome.x[-3:])
    return abridged, outcome, effort


def _next_level(abridged: Abridged, old_x: Array) -> tuple[Abridged, Array]:
    old, level = program_of(abridged).layout, abridged.level
    stretch = level.stretch * old_x[old.columns[STRETCH_NAMES[0]]]
    whole, tof = stretch * level.angle, old_x[old.columns[tof_name(0)]]
    if stretch > _GROWTH:
        steps = math.ceil(math.log(stretch, _GROWTH))
        turns = round(level.angle / TURN * stretch ** (1 / steps))
        new = Level(turns * TURN, whole / (turns * TURN), turns * PER_REVOLUTION, tof, level.elastic)
    else:
        new = Level(whole, 1.0, round(whole / TURN * PER_REVOLUTION), tof, elastic=False, final=True)
    finer = Abridged(abridged.udp, new)
    layout = program_of(finer).layout
    x = np.empty(layout.size)
    for name, column in layout.columns.items():
        x[column] = new.angle if name == ANGLE else 1.0 if name in STRETCH_NAMES else old_x[old.columns[name]]
    layout.legs[0].controls(x)[:] = _repeated(old.legs[0].controls(old_x), level.angle, new)
    return finer, x


def _repeated(controls: Array, angle: float, level: Level) -> Array:
    """Each new segment takes the control at its own longitude, from the revolution that is as far on."""
    progress = (np.arange(level.nseg) + 0.5) / level.nseg
    phase = progress * level.angle % TURN
    turns = np.clip(np.rint((progress * angle - phase) / TURN), 0, np.floor((angle - phase) / TURN))
    return controls[np.minimum((phase + TURN * turns) / angle * len(controls), len(controls) - 1).astype(int)]
