"""The commands that work on a saved solution."""

import argparse
from typing import Any

from ..results.solution import Solution
from .output import add_json_flag, print_json


def register(commands: Any) -> None:
    parser = commands.add_parser("verify", help="fly a saved solution again with an independent integrator")
    parser.add_argument("solution", metavar="FILE")
    add_json_flag(parser)
    parser.set_defaults(run=verify)


def verify(options: argparse.Namespace) -> int:
    solution = Solution.load(options.solution)
    verification = solution.verify()
    if options.json:
        print_json(verification.summary())
    else:
        print(f"{solution}\n{verification}")
    return 0 if solution.feasible and verification.ok else 1
