"""What the commands share in their output."""

import argparse
import json
import os
from typing import Any

from ..errors import InputError
from ..files import as_path


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def check_writable(flag: str, name: str | None, problem: str) -> None:
    """Before the work is done, so that none is lost. ``problem`` names the input, which must survive."""
    if name is None:
        return
    path = as_path(name)
    if os.path.isdir(path) or not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(f"{flag}: {name!r} cannot be written. Name a file in a folder that exists and is writable.")
    if os.path.realpath(path) == os.path.realpath(as_path(problem)) and os.path.isfile(path):
        raise InputError(f"{flag}: {name!r} is the problem file, which would be lost. Name another file.")
