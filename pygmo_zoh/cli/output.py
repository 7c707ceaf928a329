"""What the commands share in their output."""

import argparse
import json
import os
from pathlib import Path
from typing import Any

from ..errors import InputError


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def check_writable(flag: str, name: str | None) -> None:
    """Before the work is done, so that none is lost."""
    if name is None:
        return
    path = Path(name).expanduser()
    if os.path.isdir(path) or not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise InputError(f"{flag}: {name!r} cannot be written. Name a file in a folder that exists and is writable.")
