"""``pygmo-zoh list``"""

import argparse
from typing import Any

from ..definition.catalogue import catalogue, headline
from .output import add_json_flag, print_json


def register(commands: Any) -> None:
    parser = commands.add_parser("list", help="list the ready-made problems")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    entries = {name: headline(name) for name in catalogue()}
    if options.json:
        print_json(entries)
        return 0
    width = max(map(len, entries))
    for name, entry in entries.items():
        print(f"{name:{width}}  {entry['model']:7}  {entry['description']}")
    return 0
