"""What the commands share in their output."""

import argparse
import json
import sys
from typing import Any

from ..printable import printable_lines
from ..streams import result_stream

BAD_INPUT = 2
WORKERS_LOST = 3


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False), file=result_stream())


def say(message: str) -> None:
    print(f"pygmo-zoh: {printable_lines(message)}", file=sys.stderr)


def exit_status(written: bool, found: bool, worker_failure: str) -> int:
    """The status of a command that has a result. If workers were lost, it also says why on standard error."""
    if worker_failure:
        say(f"the result holds only the work that was finished. {worker_failure}")
    if not written:
        return BAD_INPUT
    if worker_failure:
        return WORKERS_LOST
    return 0 if found else 1
