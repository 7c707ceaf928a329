"""Which runs a study has: the paper's protocol, its presets, and any slice of it."""

import fnmatch
import glob
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..definition.catalogue import catalogue
from ..definition.fields import MAX_NSEG
from ..definition.loading import load
from ..definition.udp import UDP, recipe_of
from ..dynamics.propulsion import Engine
from ..errors import InputError, check_choice, check_integer, check_number
from ..parallel.limits import MAX_STARTS, check_seconds
from ..transcription.grids import TIME_ENCODINGS
from ..transcription.interface import program_of
from .entrants import Entrant, enter, name_solvers, options_by_solver
from .identity import digest, problem_digest

THROTTLES = ("inequality", "equality")
NO_THROTTLE = "none"
# SQLite's largest integer.
_MAX_SEED = 2**63 - 1
_MAX_VALUES, _MAX_CONFIGURATIONS = 10_000, 100_000


class Segments(NamedTuple):
    """Lists of nseg. A problem is demanding if its own nseg is more than any of the usual ones."""

    usual: tuple[int, ...]
    demanding: tuple[int, ...]
    sail: tuple[int, ...]


def _one_at_a_time(*lists: list[Any]) -> Iterator[tuple[Any, ...]]:
    """The first of each list, and every change of one from that."""
    for form in itertools.product(*lists):
        if sum(value != values[0] for value, values in zip(form, lists, strict=True)) <= 1:
            yield form


_DEFAULTS: dict[str, Any] = {
    "problems": "tops/*",
    "nseg": None,
    "cut": 0.5,
    "time_encoding": "uniform",
    "throttle": "inequality",
    "solvers": ("ipopt",),
    "starts": 16,
    "timeout": 600.0,
    "combine": itertools.product,
}
_EVERY_FORM = {"cut": (0.5, 0.0, 1.0), "time_encoding": ("uniform", "softmax"), "throttle": THROTTLES}
PRESETS: dict[str, dict[str, Any]] = {
    "paper": _EVERY_FORM
    | {
        "nseg": Segments((5, 10, 20, 40), (60, 80, 100), tuple(range(9, 32, 2))),
        "solvers": ("ipopt", "snopt7"),
        "starts": 128,
    },
    "quick": _EVERY_FORM
    | {
        "problems": ("tops/twobody/P[014]", "tops/mee/P[1234]", "tops/cr3bp/P[015]", "tops/ss/P[24]"),
        "nseg": Segments((10,), (), (11,)),
        "timeout": 2.0,
        "combine": _one_at_a_time,
    },
}


class Transcription(NamedTuple):
    problem: str
    nseg: int
    cut: float
    time_encoding: str
    throttle: str


@dataclass(frozen=True)
class Problem:
    udp: UDP
    digest: str
    model: str
    # "mass", "time", "cost", or "feasibility" if the objective cannot change.
    goal: str
    # From the scaled objective to the one that is reported: for a mass, its ratio.
    factor: float
    has_throttle: bool


@dataclass(frozen=True)
class Study:
    problems: dict[str, Problem]
    transcriptions: list[Transcription]
    # None for a solver that a dry run only counts.
    entrants: dict[str, Entrant | None]
    starts: int
    seed: int
    timeout: float
    notes: list[str]

    @property
    def size(self) -> int:
        return len(self.transcriptions) * len(self.entrants) * self.starts

    def udp(self, form: Transcription) -> UDP:
        return self.problems[form.problem].udp.replace(
            nseg=form.nseg,
            cut=form.cut,
            time_encoding=form.time_encoding,
            inequalities_for_tc=form.throttle != "equality",
        )

    def seed_of(self, form: Transcription) -> int:
        """With a start's number, this fixes its guess. Solvers share it, so they meet the same guesses."""
        return int(digest([self.seed, form])[:16], 16)


def preset_of(name: Any) -> dict[str, Any]:
    return _DEFAULTS | ({} if name is None else PRESETS[check_choice("preset", name, PRESETS)])


def plan(preset: Any, given: dict[str, Any], options: Any, seed: Any, dry_run: bool) -> Study:
    """What is given, other than None, replaces the preset's choice."""
    chosen = preset_of(preset) | {name: value for name, value in given.items() if value is not None}
    cuts = [check_number("cut", cut, 0, 1) for cut in _listed("cut", chosen["cut"])]
    grids, throttles = (
        [check_choice(name, value, known) for value in _listed(name, chosen[name])]
        for name, known in (("time_encoding", TIME_ENCODINGS), ("throttle", THROTTLES))
    )
    starts = check_integer("starts", chosen["starts"], 1, MAX_STARTS)
    seed = check_integer("seed", seed, 0, _MAX_SEED)
    timeout = check_seconds("timeout", chosen["timeout"], 1e-3)
    problems, solvers, notes = _problems(chosen["problems"]), name_solvers(chosen["solvers"]), []
    cuts, grids, throttles = _distinct(cuts), _distinct(grids), _distinct(throttles)
    forms: set[Transcription] = set()
    for name, problem in problems.items():
        shapes = list(chosen["combine"](cuts, grids, throttles if problem.has_throttle else [NO_THROTTLE]))
        for nseg in _distinct(_segments(problem, chosen["nseg"])):
            forms.update(Transcription(name, nseg, *shape) for shape in shapes)
            if len(forms) * len(solvers) > _MAX_CONFIGURATIONS:
                raise InputError(
                    f"The study has more than {_MAX_CONFIGURATIONS} configurations. Give fewer problems, solvers or "
                    "values of nseg and cut; a later command can add the others to the same store."
                )

    entrants: dict[str, Entrant | None] = {}
    for name, own in options_by_solver(options, list(solvers)).items():
        try:
            entrants[name] = enter(solvers[name], own)
        except InputError as error:
            if name != "snopt7" or given["solvers"] is not None:
                raise
            entrants[name] = None
            notes.append(
                f"The preset {preset!r} also runs snopt7, which is not available. {str(error).rstrip('.')}. Give it "
                "with --option snopt7.library=PATH --option snopt7.minor_version=7, or go on without it by adding "
                "--solver ipopt (in Python, solvers='ipopt'); its runs can join the same store later."
            )
            if not dry_run:
                raise InputError(notes[-1]) from None
    # Shuffled, so that the pace so far tells the time left, and a drift in the machine's speed favours nothing.
    return Study(problems, sorted(forms, key=digest), entrants, starts, seed, timeout, notes)


def _listed(name: str, value: Any) -> list[Any]:
    values = value if isinstance(value, list | tuple | range | set | np.ndarray) else [value]
    values = list(itertools.islice(values, _MAX_VALUES + 1))
    if len(values) > _MAX_VALUES:
        raise InputError(
            f"{name} has more than {_MAX_VALUES} values. Give fewer, and add the others to the store later."
        )
    if not values:
        raise InputError(f"{name} is empty. Give at least one value, or leave it out.")
    return values


def _distinct(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


def _segments(problem: Problem, nseg: Any) -> list[int]:
    own = max(recipe_of(problem.udp)[2]["nseg"])
    if not isinstance(nseg, Segments):
        return [own] if nseg is None else [check_integer("nseg", count, 1, MAX_NSEG) for count in _listed("nseg", nseg)]
    if not problem.has_throttle:
        return list(nseg.sail)
    return [*nseg.usual, *(nseg.demanding if own > max(nseg.usual) else ())]


def _problems(patterns: Any) -> dict[str, Problem]:
    problems: dict[str, Problem] = {}
    for udp in itertools.chain.from_iterable(map(_matches, _listed("problems", patterns))):
        problem = _problem(udp)
        if problems.setdefault(udp.get_name(), problem).digest != problem.digest:
            raise InputError(f"Two different problems are named {udp.get_name()!r}. Rename one of them.")
    return problems


def _matches(pattern: Any) -> Iterator[UDP]:
    if isinstance(pattern, UDP):
        yield pattern
    elif isinstance(pattern, str) and glob.has_magic(pattern) and not os.path.isfile(pattern):
        names = fnmatch.filter(catalogue(), pattern) or sorted(glob.glob(os.path.expanduser(pattern)))
        if not names:
            raise InputError(
                f"No problem or file matches {pattern!r}. Try 'tops/mee/*'; `pygmo-zoh list` shows the catalogue."
            )
        yield from map(load, _listed("problems", names))
    else:
        yield load(pattern)


def _problem(udp: UDP) -> Problem:
    layout = program_of(udp).layout
    mission = layout.mission
    return Problem(
        udp,
        problem_digest(udp),
        recipe_of(udp)[1].dynamics.model,
        "feasibility" if layout.has_fixed_objective else mission.objective,
        -1.0 if mission.objective == "mass" else mission.objective_size,
        isinstance(mission.dynamics.propulsion, Engine),
    )
