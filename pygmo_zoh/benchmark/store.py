"""One study's share of a store: what is there already, and adding to it."""

import functools
import json
import sqlite3
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..definition.portable import portable_tables
from ..definition.udp import recipe_of
from ..errors import InputError
from .measure import TIMED_OUT, Result
from .study import Study, Transcription

_FORM = "problem = ? AND nseg = ? AND cut = ? AND time_encoding = ? AND throttle = ?"
_ID = f"(SELECT id FROM transcriptions WHERE {_FORM})"
_RUNS = f"runs WHERE transcription = {_ID} AND solver = ?"
# A commit locks the file. A waiting reader tries every 0.1 s, and so gets in even on a slow disk.
_UNLOCKED_S = 0.25


@dataclass
class Tally:
    stored: int = 0
    successes: int = 0
    broken: int = 0
    # Why one of them broke.
    cause: str | None = None


class Store:
    """A problem or a solver is entered with its first run, so one that never ran may still change."""

    def __init__(self, connection: sqlite3.Connection, study: Study) -> None:
        self._sql, self._study = connection, study
        self._pending: list[Callable[[], None]] = []
        self._next_commit = 0.0
        for name, problem in study.problems.items():
            self._check_unchanged("problem", name, problem.digest)
        for name, entrant in study.entrants.items():
            if entrant is not None:
                self._check_unchanged("solver", name, entrant.digest)
        for form in study.transcriptions:
            for solver in study.entrants:
                self._check_timeout(form, solver)

    def missing(self, form: Transcription, solver: str) -> Iterator[int]:
        """The starts that have no run yet."""
        done = bytearray(self._study.starts)
        for (start,) in self._select("start", form, solver):
            done[start] = True
        return (start for start, is_done in enumerate(done) if not is_done)

    def count_missing(self, form: Transcription, solver: str) -> int:
        return self._study.starts - self._select("count(*)", form, solver).fetchone()[0]

    def mean_seconds(self, form: Transcription, solver: str) -> float | None:
        return self._select("avg(seconds)", form, solver).fetchone()[0]

    def is_timed(self, form: Transcription) -> bool:
        return bool(self._sql.execute(f"SELECT 1 FROM transcriptions WHERE {_FORM} AND c IS NOT NULL", form).fetchone())

    def tally(self) -> Tally:
        """Of the study's own runs."""
        tally, columns = Tally(), "count(*), total(success), count(message), min(status || ', ' || message)"
        for form in self._study.transcriptions:
            for solver in self._study.entrants:
                stored, successes, broken, cause = self._select(columns, form, solver).fetchone()
                tally.stored += stored
                tally.successes += int(successes)
                tally.broken += broken
                tally.cause = tally.cause or (cause and f"{solver} on {form.problem}: {cause}")
        return tally

    def add_timing(self, form: Transcription, c: float, eta: float) -> None:
        self._pending.append(functools.partial(self._write_timing, form, c, eta))

    def add_run(self, form: Transcription, solver: str, start: int, result: Result) -> None:
        self._pending.append(functools.partial(self._write_run, form, solver, start, result))

    def commit_if_due(self) -> None:
        if time.monotonic() >= self._next_commit:
            self.commit()

    def commit(self) -> None:
        """Write all that was added, or none of it."""
        if not self._pending:
            return
        with self._sql:
            for write in self._pending:
                write()
        self._pending.clear()
        self._next_commit = time.monotonic() + _UNLOCKED_S

    def _write_timing(self, form: Transcription, c: float, eta: float) -> None:
        self._enter(form)
        self._sql.execute(f"UPDATE transcriptions SET c = ?, eta = ? WHERE {_FORM} AND c IS NULL", (c, eta, *form))

    def _write_run(self, form: Transcription, solver: str, start: int, result: Result) -> None:
        """A run that another command stored first is left as it is."""
        study, entrant = self._study, self._study.entrants[solver]
        assert entrant is not None
        self._enter(form)
        self._sql.execute("INSERT OR IGNORE INTO solvers VALUES (?, ?)", (solver, entrant.digest))
        self._check_unchanged("solver", solver, entrant.digest)
        if result.software is not None:
            self._sql.execute("INSERT OR IGNORE INTO software (versions) VALUES (?)", (result.software,))
        identity = (*form, solver, study.seed, start, study.timeout)
        ending = (result.status, result.success, result.objective, result.violation)
        cost = (result.fitness_evaluations, result.gradient_evaluations, result.seconds)
        added = self._sql.execute(
            f"INSERT OR IGNORE INTO runs VALUES ({_ID}, {'?, ' * 12}(SELECT id FROM software WHERE versions = ?))",
            (*identity, *ending, *cost, result.message, result.software),
        )
        if added.rowcount and result.success:
            self._keep_if_best(form, result)

    def _keep_if_best(self, form: Transcription, result: Result) -> None:
        """With the whole problem, so that a report needs no problem file."""
        rank = form.problem, result.objective, result.violation
        as_good = "SELECT 1 FROM best WHERE problem = ? AND (objective, violation) <= (?, ?)"
        if self._sql.execute(as_good, rank).fetchone():
            return
        assert result.x is not None
        udp = self._study.udp(form)
        parts = map(json.dumps, (portable_tables(udp, result.x), recipe_of(udp)[2], result.x.tolist()))
        self._sql.execute("INSERT OR REPLACE INTO best VALUES (?, ?, ?, ?, ?, ?)", (*rank, *parts))

    def _enter(self, form: Transcription) -> None:
        problem = self._study.problems[form.problem]
        described = form.problem, problem.digest, problem.model, problem.goal, problem.factor
        self._sql.execute("INSERT OR IGNORE INTO problems VALUES (?, ?, ?, ?, ?)", described)
        self._check_unchanged("problem", form.problem, problem.digest)
        self._sql.execute("INSERT OR IGNORE INTO transcriptions VALUES (NULL, ?, ?, ?, ?, ?, NULL, NULL)", form)

    def _select(self, columns: str, form: Transcription, solver: str) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {_RUNS} AND seed = ? AND start < ?"
        return self._sql.execute(query, (*form, solver, self._study.seed, self._study.starts))

    def _check_unchanged(self, kind: str, name: str, digest: str) -> None:
        if self._sql.execute(f"SELECT 1 FROM {kind}s WHERE {kind} = ? AND digest != ?", (name, digest)).fetchone():
            parts = "figures have" if kind == "problem" else "options or code have"
            naming = "rename its file" if kind == "problem" else "give it another name (--solver NAME=SOLVER)"
            raise InputError(
                f"The store has runs of the {kind} {name!r}, whose {parts} changed since, so new runs would not "
                f"compare with them. Undo the change, {naming}, or use another store."
            )

    def _check_timeout(self, form: Transcription, solver: str) -> None:
        """Runs under another timeout may stay if they would have ended the same under this one."""
        timeout = self._study.timeout
        affected = f"SELECT timeout FROM {_RUNS} AND timeout != ? AND (status IN (?, ?) OR seconds > ?)"
        if row := self._sql.execute(affected, (*form, solver, timeout, *TIMED_OUT, timeout)).fetchone():
            raise InputError(
                f"The store's runs of {solver} on {form.problem} had a timeout of {row[0]:g} s, and some would have "
                f"ended otherwise with {timeout:g} s. Use --timeout {row[0]:g}, or another store."
            )
