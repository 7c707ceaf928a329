"""Finding and mending damage in heyoka's disk cache, which is an SQLite database of machine code.

heyoka warns on standard output at every use of a damaged database, and never replaces it. It keeps no checksums
either, so it would run damaged code. We keep them in a table of our own in the same database: an entry gets one when
the process that compiled it ends, and is compared with it before a later process first compiles.
"""

import atexit
import contextlib
import functools
import math
import os
import sqlite3
import sys
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import heyoka as hy

from .cache import holding, is_object_file

# Each process checks this much, from the entries that were used last. That takes a few hundredths of a second.
# heyoka marks an entry as used before it loads it, so an older one that proves damaged is found by the next process.
_CHECKED_BYTES = 64e6
_BUSY_TIMEOUT_S = 5.0
# What SQLite answers for a file that is no database, has broken pages, or has other tables than heyoka's.
_DAMAGE_CODES = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR)
_CHECKSUMS = "pygmo_zoh_checksums"

_preparing = threading.Lock()


class Damage(NamedTuple):
    """What is wrong with the cache. It is false if nothing is."""

    # Why the database as a whole cannot be used.
    database: str = ""
    # The keys of the entries that have changed since they were stored.
    entries: tuple[int, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.database or self.entries)


def heyoka_cache_folder() -> Path:
    return Path(hy.llvm_state.get_diskcache_path())


def prepare_heyoka_cache() -> None:
    """Call this before heyoka compiles anything. The first call mends the cache, or turns it off if it cannot."""
    with _preparing:
        if hy.llvm_state.get_diskcache_enabled():
            _prepare(heyoka_cache_folder())


def find_damage() -> Damage:
    """Examine the whole cache, and leave the damage in place."""
    with without_heyoka_cache():
        return _examine(heyoka_cache_folder(), thorough=True)


@contextlib.contextmanager
def without_heyoka_cache() -> Iterator[None]:
    """Have heyoka close its database and leave it alone.

    heyoka brings its own SQLite, and two copies of SQLite in one process do not see each other's locks.
    """
    enabled = hy.llvm_state.get_diskcache_enabled()
    hy.llvm_state.set_diskcache_enabled(False)
    hy.llvm_state.set_diskcache_path(hy.llvm_state.get_diskcache_path())
    try:
        yield
    finally:
        hy.llvm_state.set_diskcache_enabled(enabled)


@functools.cache
def _prepare(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    writable = all(os.access(path, os.W_OK) for path in (folder, *filter(os.path.exists, _files_in(folder))))
    if writable and (_is_sound(folder) or _mend(folder)):
        atexit.register(_add_checksums, folder)
    else:
        hy.llvm_state.set_diskcache_enabled(False)


def _is_sound(folder: Path) -> bool:
    with without_heyoka_cache():
        if _examine(folder, thorough=False):
            return False
    try:
        # This makes heyoka open the database and check its pages, as its first compile would.
        hy.llvm_state.get_diskcache_size()
    except (RuntimeError, ValueError):
        return False
    return True


def _mend(folder: Path) -> bool:
    """Remove whatever is damaged, and say whether the cache can then be used."""
    # Workers meet the damage together. The first mends it, and the others then find none.
    with holding(folder / "pygmo_zoh.lock"):
        with without_heyoka_cache(), contextlib.suppress(OSError, sqlite3.Error):
            damage = _examine(folder, thorough=True)
            if damage.database:
                for file in _files_in(folder):
                    file.unlink(missing_ok=True)
            elif damage.entries:
                _remove_entries(folder, damage.entries)
        return _is_sound(folder)


def _files_in(folder: Path) -> list[Path]:
    """The database comes last, so that a new one never meets the old one's log."""
    return [folder / name for name in ("cache.db-wal", "cache.db-shm", "cache.db")]


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[sqlite3.Connection]:
    """The database, which must exist. Changes are committed at the end."""
    address = f"{(folder / 'cache.db').absolute().as_uri()}?mode=rw"
    with contextlib.closing(sqlite3.connect(address, timeout=_BUSY_TIMEOUT_S, uri=True)) as database, database:
        # Damaged text must not fail to be decoded.
        database.text_factory = bytes
        database.execute("PRAGMA synchronous = NORMAL")
        yield database


def _has_table(database: sqlite3.Connection, name: str) -> bool:
    return database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone() is not None


def _examine(folder: Path, thorough: bool) -> Damage:
    """Check the entries that were used last, or if ``thorough`` every entry and every page."""
    try:
        with _opened(folder) as database:
            # One transaction sees one state of the cache, whatever other processes store meanwhile.
            database.execute("BEGIN")
            # heyoka has yet to make its tables, of which this is the last.
            if not _has_table(database, "config"):
                return Damage()
            # The short check is enough beside heyoka's own, which covers every page but no index.
            check = "PRAGMA integrity_check" if thorough else "PRAGMA integrity_check(config)"
            if database.execute(check).fetchone() != (b"ok",):
                return Damage("some of its pages are broken")
            # This fails if a name that heyoka uses has been damaged.
            database.execute("SELECT size, key, value FROM cache, config LIMIT 0")
            return Damage(entries=tuple(_changed_entries(database, math.inf if thorough else _CHECKED_BYTES)))
    except UnicodeDecodeError:  # SQLite's message quotes the damage.
        return Damage("its list of tables is broken")
    except sqlite3.Error as error:
        # A database that is missing, busy or out of reach is not damaged. The low byte is the kind of error.
        is_damage = (getattr(error, "sqlite_errorcode", 0) & 0xFF) in _DAMAGE_CODES
        return Damage(str(error) if is_damage else "")


def _changed_entries(database: sqlite3.Connection, most_bytes: float) -> Iterator[int]:
    has_checksums = _has_table(database, _CHECKSUMS)
    checksums = dict(database.execute(f"SELECT hash, checksum FROM {_CHECKSUMS}")) if has_checksums else {}
    checked_bytes = 0
    for key, last_use in database.execute("SELECT hash, last_access FROM cache ORDER BY last_access DESC").fetchall():
        if checked_bytes > most_bytes:
            return
        blobs = _blobs_of(database, key)
        checked_bytes += sum(map(len, blobs))
        # An entry has no checksum yet if another program stored it, or a process that still runs or was killed.
        is_whole = _checksum(blobs) == checksums[key] if key in checksums else _looks_whole(blobs)
        # The order came from an index. If that is wrong, heyoka's lookups fail.
        is_indexed = database.execute("SELECT last_access FROM cache WHERE hash = ?", [key]).fetchone() == (last_use,)
        if not (is_whole and is_indexed):
            yield key


def _blobs_of(database: sqlite3.Connection, key: int) -> list[bytes]:
    """The three columns by which heyoka knows an entry, and then its bitcode, its IR as text and its object files."""
    columns = "bitcode, comp_flag, env_fingerprint, opt_bc, opt_ir, obj"
    row = database.execute(f"SELECT {columns} FROM cache WHERE hash = ?", [key]).fetchone() or [None] * 6
    return [value if isinstance(value, bytes) else repr(value).encode() for value in row]


def _checksum(blobs: list[bytes]) -> int:
    return functools.reduce(lambda checksum, blob: zlib.crc32(blob, checksum), blobs, 0)


def _looks_whole(blobs: list[bytes]) -> bool:
    """What can be told without a checksum: each module has its bitcode, its text and its object file."""
    bitcodes, texts, objects = map(_modules_in, blobs[-3:])
    return (
        len(bitcodes) == len(texts) == len(objects) > 0
        and all(bitcode.startswith(b"BC") for bitcode in bitcodes)
        and all(text.isascii() and b"\0" not in text for text in texts)
        and all(map(is_object_file, objects))
    )


def _modules_in(blob: bytes) -> list[bytes]:
    """The parts of a blob, each of which follows its length in eight bytes. There are none if these do not add up."""
    modules, position = [], 0
    while position < len(blob):
        start = position + 8
        position = start + int.from_bytes(blob[position:start], sys.byteorder)
        modules.append(blob[start:position])
    return modules if position == len(blob) else []


def _remove_entries(folder: Path, keys: tuple[int, ...]) -> None:
    with _opened(folder) as database:
        database.executemany("DELETE FROM cache WHERE hash = ?", [[key] for key in keys])
        database.execute(
            "UPDATE config SET value = (SELECT COALESCE(SUM(size), 0) FROM cache) WHERE key = 'total_size'"
        )
        _forget_removed_entries(database)


def _forget_removed_entries(database: sqlite3.Connection) -> None:
    database.execute(f"CREATE TABLE IF NOT EXISTS {_CHECKSUMS} (hash INTEGER PRIMARY KEY, checksum INTEGER NOT NULL)")
    database.execute(f"DELETE FROM {_CHECKSUMS} WHERE hash NOT IN (SELECT hash FROM cache)")


def _add_checksums(folder: Path) -> None:
    """Give a checksum to each entry that lacks one, which includes those that this process's workers stored."""
    with without_heyoka_cache(), contextlib.suppress(sqlite3.Error, UnicodeDecodeError), _opened(folder) as database:
        _forget_removed_entries(database)
        database.commit()
        lacking = f"SELECT hash FROM cache WHERE hash NOT IN (SELECT hash FROM {_CHECKSUMS})"
        found = []
        for (key,) in database.execute(lacking).fetchall():
            blobs = _blobs_of(database, key)
            if _looks_whole(blobs):
                found.append((key, _checksum(blobs)))
        database.executemany(f"INSERT OR IGNORE INTO {_CHECKSUMS} VALUES (?, ?)", found)
