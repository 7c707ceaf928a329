"""The entry point. Exit status: 0 feasible, 1 nothing feasible found, 2 bad input."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import InputError
from ..version import __version__
from . import bench, doctor, listing, solving, stored

BAD_INPUT = 2
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pygmo-zoh", description="Low-thrust and solar-sail trajectory optimisation.")
    parser.add_argument("--version", action="version", version=f"pygmo-zoh {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in listing, solving, stored, bench, doctor:
        module.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = build_parser().parse_args(arguments)
        status = options.run(options)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"pygmo-zoh: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("pygmo-zoh: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python would report the closed pipe again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
