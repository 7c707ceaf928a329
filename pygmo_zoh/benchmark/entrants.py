"""The solvers of a study, each under a name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pygmo as pg

from ..errors import InputError, check_choice
from ..search.choice import SOLVERS, choose_method
from ..search.methods import Method
from ..solvers.adapters.trial import check_options
from .identity import digest

# The paper tunes no solver.
_PAPERS_OPTIONS = {"ipopt": {"tuned": False}, "cyipopt": {"tuned": False}}


@dataclass(frozen=True)
class Entrant:
    method: Method
    # Changes with the solver's options.
    digest: str


def name_solvers(solvers: Any) -> dict[str, Any]:
    """From one solver, a list of them, or a dict by name."""
    if isinstance(solvers, Mapping):
        pairs = list(solvers.items())
    else:
        listed = solvers if isinstance(solvers, list | tuple) else [solvers]
        pairs = [(solver if isinstance(solver, str) else choose_method(solver).name, solver) for solver in listed]
    if not pairs:
        raise InputError("solvers is empty. Name at least one, such as 'ipopt'.")
    named: dict[str, Any] = {}
    for name, solver in pairs:
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise InputError(f"A solver's name must be a line of text; got {name!r}.")
        if named.setdefault(name, solver) != solver or (name in SOLVERS and name != solver):
            raise InputError(f"The name {name!r} belongs to another solver. Give this one a name of its own.")
    return named


def options_by_solver(options: Any, names: list[str]) -> dict[str, dict[str, Any]]:
    options = check_options(options)
    for name, given in options.items():
        if not isinstance(given, Mapping):
            raise InputError(f"options must hold a dict for each solver, such as {{{names[0]!r}: {options!r}}}.")
        check_choice("The solver of an option", name, names)
    return {name: check_options(options.get(name)) for name in names}


def enter(solver: Any, options: dict[str, Any]) -> Entrant:
    if isinstance(solver, str):
        options = _PAPERS_OPTIONS.get(solver, {}) | options
    method = choose_method(solver, options)
    described = solver if isinstance(solver, str | pg.algorithm) else pg.algorithm(solver)
    return Entrant(method, digest([described, options]))
