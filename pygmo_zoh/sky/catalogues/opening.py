"""From a path to its bodies, by what the file holds."""

import itertools
import json
import os
from collections.abc import Iterator

from ...errors import InputError
from ...files import PathLike, as_path
from . import horizons, jpl_lists, lists, mpc, sbdb
from .mapping import Bodies, Listing
from .text import text_blocks, whole

_HEAD_LETTERS = 100_000


def bodies(path: PathLike) -> Bodies:
    """The bodies in a file, as a mapping. A key is a name, a designation or a number, in any case.

    Args:
        path: a Horizons table of vectors or elements, SBDB's JSON or CSV, one of JPL's ELEMENTS files, the MPC's
            MPCORB or CometEls, or a list with a header such as GTOC's. The format is told from the content, and gzip is
            unpacked.
    """
    file = as_path(path)
    try:
        listing = _read(text_blocks(file))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    return Bodies(listing._replace(origin=listing.origin._replace(file=os.path.abspath(file))))


def _read(rest: Iterator[str]) -> Listing:
    first = next(rest)
    head, blocks = first[:_HEAD_LETTERS], itertools.chain([first], rest)
    if not first.strip():
        raise InputError("is empty. Download it again.")
    if head.lstrip().startswith(("{", "[")):
        return _read_json(whole(blocks))
    if horizons.recognises(head):
        return horizons.read(whole(blocks))
    if mpc.recognises(head):
        return mpc.read(head, blocks)
    if jpl_lists.recognises(head):
        return jpl_lists.read(head, blocks)
    if header := lists.find_header(head + "\n"):
        return lists.read(head, header, blocks)
    raise InputError(
        "is not from Horizons, SBDB or the MPC, and has no header that names its columns. If it is a list of elements, "
        "name them in their order on its first line, as in: ID epoch(MJD) a(AU) e i(deg) node(deg) argp(deg) M(deg)"
    )


def _read_json(text: str) -> Listing:
    try:
        answer = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not whole JSON ({error}). Download it again.") from None
    if isinstance(answer, dict) and isinstance(answer.get("result"), str):
        return horizons.read(answer["result"])
    return sbdb.read(answer)
