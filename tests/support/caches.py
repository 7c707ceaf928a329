"""Damage for heyoka's cache, and start-up files for Python."""

import contextlib
import sqlite3

PAGE = 4096


def overwrite(file, position, data):
    with file.open("r+b") as opened:
        opened.seek(position)
        opened.write(data)


def execute(file, statement, *values):
    with contextlib.closing(sqlite3.connect(file)) as database, database:
        return database.execute(statement, values).fetchall()


def change_blobs(file, column, change):
    """The database itself stays sound, so SQLite's checks see nothing."""
    for key, blob in execute(file, f"SELECT hash, {column} FROM cache"):
        execute(file, f"UPDATE cache SET {column} = ? WHERE hash = ?", change(blob), key)


def garble_machine_code(blob):
    """Replace the first instructions, which follow the blob's length and the object file's header, with traps."""
    return blob[:72] + b"\xcc" * 64 + blob[136:]


def lose_checksums_and_code(file):
    """As in a cache that only other programs have used."""
    execute(file, "DROP TABLE pygmo_zoh_checksums")
    change_blobs(file, "obj", lambda blob: bytes(len(blob)))


def garble_index(file):
    """The page's last byte belongs to the key of an entry."""
    ((page,),) = execute(file, "SELECT rootpage FROM sqlite_master WHERE name = 'idx_last_access'")
    overwrite(file, page * PAGE - 1, bytes([file.read_bytes()[page * PAGE - 1] ^ 1]))


HEYOKA_DAMAGE = {
    "header": lambda file: overwrite(file, 0, b"no database" * 9),
    "middle pages": lambda file: overwrite(file, file.stat().st_size // 2 // PAGE * PAGE, b"\xa5" * 3 * PAGE),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[: file.stat().st_size // 2]),
    "a column's name": lambda file: file.write_bytes(file.read_bytes().replace(b"comp_flag", b"comp_flXg")),
    "list of tables": lambda file: file.write_bytes(file.read_bytes().replace(b"CREATE TABLE", b"CREATE \xff\xfeBLE")),
    "index": garble_index,
    "machine code": lambda file: change_blobs(file, "obj", garble_machine_code),
    "bitcode": lambda file: change_blobs(file, "opt_bc", lambda blob: blob[:-40] + bytes(40)),
    "text": lambda file: change_blobs(file, "opt_ir", lambda blob: blob.replace(b"define", b"\xffefine")),
    "no checksums": lose_checksums_and_code,
}


def start_up_file(folder, code):
    """A folder for PYTHONPATH, with which every Python runs this code as it starts."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(code)
    return str(folder)
