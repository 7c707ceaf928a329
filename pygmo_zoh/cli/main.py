"""The entry point. Exit status: 0 feasible, 1 nothing feasible found, 2 bad input, 3 workers lost."""

import argparse
import contextlib
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import InputError
from ..parallel.stopping import Terminated, termination_as_interrupt
from ..streams import forgiving_streams, lost_output, reserving_output
from ..version import __version__
from . import bench, charting, doctor, listing, solving, stored
from .output import BAD_INPUT, say

# As in a shell, a signal's number is added to this.
_SIGNALLED = 128
# argparse's time grows with the square of the flags.
_MAX_ARGUMENTS, _MAX_FLAGS = 100_000, 2000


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
    for module in listing, solving, charting, stored, bench, doctor:
        module.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its status. With no arguments it is the process's command, and owns the streams."""
    with forgiving_streams(), termination_as_interrupt(), contextlib.ExitStack() as stack:
        try:
            options = build_parser().parse_args(_checked(sys.argv[1:] if arguments is None else arguments))
            if getattr(options, "json", False):
                stack.enter_context(reserving_output(until_exit=arguments is None))
            return options.run(options)
        except InputError as error:
            say(str(error))
            return BAD_INPUT
        except KeyboardInterrupt as stop:
            say("interrupted.")
            return _SIGNALLED + (stop.args[0] if isinstance(stop, Terminated) else signal.SIGINT)
        finally:
            if failure := lost_output():
                say(f"standard output could not be written: {failure.strerror}.")


def _checked(arguments: Sequence[str]) -> Sequence[str]:
    if len(arguments) > _MAX_ARGUMENTS or sum(word.startswith("-") for word in arguments) > _MAX_FLAGS:
        raise InputError(f"a command takes at most {_MAX_FLAGS} flags and {_MAX_ARGUMENTS} words. Give fewer.")
    for word in arguments:
        if "\0" in word:
            raise InputError(f"{word!r} holds a NUL character. Remove it.")
    return arguments
