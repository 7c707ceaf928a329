"""The store's file: its schema, and opening it only if it is ours and sound."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator

from ..errors import InputError
from ..files import PathLike, as_path

APPLICATION_ID = int.from_bytes(b"pzoh")
VERSION = 1
_BUSY_S = 60.0

_SCHEMA = """
CREATE TABLE problems (
    problem TEXT PRIMARY KEY, digest TEXT NOT NULL, model TEXT NOT NULL, goal TEXT NOT NULL, factor REAL NOT NULL);
CREATE TABLE solvers (solver TEXT PRIMARY KEY, digest TEXT NOT NULL);
CREATE TABLE software (id INTEGER PRIMARY KEY, versions TEXT NOT NULL UNIQUE);
CREATE TABLE transcriptions (
    id INTEGER PRIMARY KEY, problem TEXT NOT NULL REFERENCES problems, nseg INTEGER NOT NULL, cut REAL NOT NULL,
    time_encoding TEXT NOT NULL, throttle TEXT NOT NULL, c REAL, eta REAL,
    UNIQUE (problem, nseg, cut, time_encoding, throttle));
CREATE TABLE runs (
    transcription INTEGER NOT NULL REFERENCES transcriptions, solver TEXT NOT NULL REFERENCES solvers,
    seed INTEGER NOT NULL, start INTEGER NOT NULL, timeout REAL NOT NULL, status TEXT NOT NULL,
    success INTEGER NOT NULL, objective REAL, violation REAL, fitness_evaluations INTEGER,
    gradient_evaluations INTEGER, seconds REAL NOT NULL, message TEXT, software INTEGER REFERENCES software,
    PRIMARY KEY (transcription, solver, seed, start)) WITHOUT ROWID;
CREATE TABLE best (
    problem TEXT PRIMARY KEY REFERENCES problems, objective REAL NOT NULL, violation REAL NOT NULL,
    document TEXT NOT NULL, options TEXT NOT NULL, x TEXT NOT NULL)
"""


@contextlib.contextmanager
def open_database(path: PathLike, *, create: bool) -> Iterator[sqlite3.Connection]:
    """SQLite's default journal is kept: it leaves one file, and needs no memory shared between machines."""
    file = as_path(path).absolute()
    if os.path.exists(file) and not os.path.isfile(file):
        raise InputError(f"{path} is not a file. Name a file for the store, such as study.db.")
    if not create and not os.path.exists(file):
        raise InputError(f"{path} does not exist. Make it with `pygmo-zoh bench run {path}`.")
    # SQLite takes a file of one byte for an empty one, and would write over it.
    if os.path.exists(file) and os.path.getsize(file) == 1:
        raise _foreign(path)
    try:
        uri = f"{file.as_uri()}?mode={'rwc' if create else 'rw'}"
        with contextlib.closing(sqlite3.connect(uri, timeout=_BUSY_S, uri=True)) as connection:
            connection.row_factory = sqlite3.Row
            if create:
                with connection:
                    connection.execute("BEGIN IMMEDIATE")
                    # Only now has SQLite undone whatever a killed command left half made.
                    if not os.path.getsize(file):
                        _lay_out(connection)
            _check(connection, path, os.path.getsize(file))
            yield connection
    except sqlite3.Error as error:
        raise _refusal(path, error) from None


def _lay_out(connection: sqlite3.Connection) -> None:
    marks = [f"PRAGMA application_id = {APPLICATION_ID}", f"PRAGMA user_version = {VERSION}"]
    for statement in [*_SCHEMA.split(";"), *marks]:
        connection.execute(statement)


def _check(connection: sqlite3.Connection, path: PathLike, size: int) -> None:
    owner, version, page = (
        connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version", "page_size")
    )
    if owner != APPLICATION_ID:
        raise _foreign(path)
    if version > VERSION:
        raise InputError(
            f"{path} has schema version {version}, newer than this release reads ({VERSION}). Upgrade pygmo_zoh."
        )
    if version < 1:
        raise _damaged(path, f"its schema version is {version}")
    if size % page:
        raise _damaged(path, "it is cut short")
    if (finding := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise _damaged(path, finding.splitlines()[-1])


def _refusal(path: PathLike, error: sqlite3.Error) -> InputError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return _foreign(path)
    if code in (0, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT):
        return _damaged(path, str(error))
    return InputError(
        f"{path} cannot be used: {error}. Check that its folder exists, is writable and has room, and that no "
        "other program holds the file. Runs already stored are safe."
    )


def _foreign(path: PathLike) -> InputError:
    return InputError(
        f"{path} is not a benchmark store, and was left as it is. Name a store, or a new file to run into."
    )


def _damaged(path: PathLike, how: str) -> InputError:
    return InputError(f"{path} is damaged: {how}. Restore it from a copy, or run into a new file.")
