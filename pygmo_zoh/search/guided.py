"""A search whose first start is the user's guess."""

import dataclasses
from typing import Any

import numpy as np

from ..arrays import Array
from ..definition.udp import UDP
from ..errors import InputError
from ..results.effort import Effort
from ..results.solution import Solution, alternatives_of
from ..solvers.cone.run import Guess
from ..solvers.outcome import Outcome, outcome_at
from ..transcription.interface import OWN_UDP, program_of
from .guesses.earlier import carried_over
from .methods import Method, Task


class Guided(Method):
    """After the guess come the starts that the method would have made without it."""

    def __init__(self, method: Method, guess: Guess) -> None:
        self.name, self._method, self._guess = method.name, method, guess

    def attempt(self, task: Task) -> tuple[Outcome, Effort]:
        if not task.index:
            return self._method.improve(task, self._guess)
        return self._method.attempt(dataclasses.replace(task, index=task.index - 1))

    def compile(self, udp: UDP) -> None:
        self._method.compile(udp)

    def finish(self, udp: UDP, best: Outcome, deadline: float, spent: Effort) -> tuple[Outcome, Effort]:
        return self._method.finish(udp, best, deadline, spent)


def read_guess(udp: UDP, guess: Any) -> tuple[Guess, list[Outcome]]:
    """The first start; and of the guess and its alternatives, those that are feasible here as they stand."""
    program = program_of(udp)
    with np.errstate(all="ignore"):
        if isinstance(guess, Solution):
            start = carried_over(program_of(guess.udp).layout, np.array(guess.x), program.layout)
            vectors = [np.array(x) for _, x in [(guess.udp, guess.x), *alternatives_of(guess)]]
        else:
            start = Guess(_vector(guess, program.layout.size), [])
            vectors = [start.x]
        outcomes = [outcome_at(program, x, "converged") for x in vectors if len(x) == program.layout.size]
    return start, [outcome for outcome in outcomes if outcome.feasible]


def _vector(guess: Any, size: int) -> Array:
    try:
        x = np.array(guess, dtype=float)
    except (TypeError, ValueError):
        x = np.array(np.nan)
    if not x.ndim:
        raise InputError(
            f"guess must be a Solution or a decision vector; got {type(guess).__name__}. "
            "For a saved one, give pygmo_zoh.Solution.load(path)."
        )
    if x.shape != (size,):
        raise InputError(
            f"guess: a vector for this problem has {size} numbers; got shape {x.shape}. {OWN_UDP} "
            "Give that solution itself as the guess, or pygmo_zoh.Solution(its_udp, x)."
        )
    if not np.isfinite(x).all():
        raise InputError(f"guess: entry {np.isfinite(x).argmin()} is not finite. Give a number within its bounds.")
    return x
