"""The commands that work on a saved solution."""

import argparse
import dataclasses
from typing import Any

from ..display.plots import KINDS
from ..files import as_path
from ..printable import printable
from ..results.export.formats import DEFAULT_NAIF_ID, FORMATS
from ..results.solution import Solution
from .destinations import check_outputs, files_of
from .output import add_json_flag, print_json
from .pictures import check_picture, save_picture


def register(commands: Any) -> None:
    parser = commands.add_parser("verify", help="fly a saved solution again with an independent integrator")
    parser.add_argument("solution", metavar="FILE")
    add_json_flag(parser)
    parser.set_defaults(run=verify)

    parser = commands.add_parser("plot", help="draw a saved solution")
    parser.add_argument("solution", metavar="FILE")
    parser.add_argument("--out", metavar="PICTURE", help="PNG, PDF, SVG or JPEG (default: FILE, ending in .png)")
    parser.add_argument("--kind", default="overview", metavar="K", help=f"{', '.join(KINDS)} (default: overview)")
    parser.set_defaults(run=plot)

    parser = commands.add_parser("export", help="write a saved solution as CSV, CCSDS OEM or SPICE SPK")
    parser.add_argument("solution", metavar="FILE")
    parser.add_argument("out", metavar="OUT", help="ending in .csv, .oem, .bsp or .spk")
    parser.add_argument("--format", metavar="F", help=f"{', '.join(FORMATS)} (default: by OUT's extension)")
    parser.add_argument("--epoch", metavar="DATE", help="of time zero in TDB, if the problem has none")
    parser.add_argument("--centre", metavar="BODY", help="the central body, if the problem names none")
    parser.add_argument("--frame", metavar="FRAME", help="ECLIPJ2000 or J2000, if the problem names none")
    parser.add_argument("--naif-id", type=int, metavar="ID", help=f"in an SPK kernel (default: {DEFAULT_NAIF_ID})")
    parser.set_defaults(run=export)


def verify(options: argparse.Namespace) -> int:
    solution = Solution.load(options.solution)
    verification = solution.verify()
    if options.json:
        print_json(verification.summary())
    else:
        print(solution, dataclasses.replace(verification, cautions=()), sep="\n")  # The solution shows them.
    return 0 if solution.feasible and verification.ok else 1


def _check_output(flag: str, name: str, source: str, solution: Solution) -> None:
    check_outputs({flag: name}, {source: "the saved solution", **files_of(solution.udp)})


def plot(options: argparse.Namespace) -> int:
    solution = Solution.load(options.solution)
    out = str(as_path(options.solution).with_suffix(".png")) if options.out is None else options.out
    _check_output("--out", out, options.solution, solution)
    check_picture("--out", out)
    save_picture(solution, out, options.kind)
    print(f"Wrote {printable(out)}." + ("" if solution.feasible else " The trajectory is NOT feasible."))
    return 0 if solution.feasible else 1


def export(options: argparse.Namespace) -> int:
    solution = Solution.load(options.solution)
    _check_output("OUT", options.out, options.solution, solution)
    given = {name: getattr(options, name) for name in ("format", "epoch", "centre", "frame", "naif_id")}
    solution.export(options.out, **given)
    print(f"Wrote {printable(options.out)}.")
    return 0
