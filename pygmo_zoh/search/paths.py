"""Path constraints, which cone descent leaves out and Ipopt then takes in."""

import dataclasses

from ..definition.udp import UDP
from ..results.effort import Effort
from ..solvers.adapters.general import ipopt
from ..solvers.adapters.mending import run_until_it_flies
from ..solvers.outcome import Outcome, outcome_at
from ..transcription.interface import program_of
from ..transcription.layout import Layout
from ..transcription.program import FAILED, Program


def without_path(udp: UDP) -> Program:
    """The program less its path constraints. It has the same decision vector."""
    program = program_of(udp)
    mission = program.layout.mission
    if mission.goals is None or not mission.has_path_constraints:
        return program
    relaxed = dataclasses.replace(mission, goals=dataclasses.replace(mission.goals, on_path=()))
    return Program(Layout(relaxed, program.layout.settings))


def with_path(udp: UDP, relaxed: Outcome, deadline: float) -> tuple[Outcome, Effort]:
    """From an outcome of :func:`without_path`, one of the problem itself."""
    program = program_of(udp)
    if not program.layout.mission.has_path_constraints or relaxed.status == "abandoned":
        return relaxed, Effort()
    outcome = outcome_at(program, relaxed.x, relaxed.status, relaxed.nodes)
    if not relaxed.feasible or outcome.violation >= FAILED or (outcome.feasible and outcome.status == "converged"):
        return outcome, Effort()
    first, again = (ipopt({"max_iter": steps, "mu_init": 1e-4}) for steps in (300, 60))
    return run_until_it_flies(first, udp, relaxed.x, deadline, again)
