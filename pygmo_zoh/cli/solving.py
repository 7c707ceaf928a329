"""``pygmo-zoh solve``"""

import argparse
from typing import Any

from ..definition.loading import load
from ..errors import InputError
from ..solvers.choice import SOLVERS
from ..solvers.refine import refine
from ..solvers.solve import solve
from ..transcription.grids import TIME_ENCODINGS
from .output import add_json_flag, check_writable, print_json


def register(commands: Any) -> None:
    parser = commands.add_parser("solve", help="solve a catalogue problem or a problem file")
    parser.add_argument("problem", metavar="NAME_OR_FILE")
    parser.add_argument("--nseg", type=int, metavar="N", help="segments in each leg (default: the problem's own)")
    parser.add_argument("--cut", type=float, default=0.5, help="share of the segments flown forward (default: 0.5)")
    parser.add_argument("--time-encoding", default="uniform", metavar="GRID", help=", ".join(TIME_ENCODINGS))
    parser.add_argument(
        "--tof", nargs="+", metavar="T", help="another flight time, or the least and the most, as in the file"
    )
    parser.add_argument("--moving-ends", action="store_true", help="let fixed ends drift along their orbits")
    parser.add_argument("--no-refine", action="store_true", help="stay on the problem's own grid")
    parser.add_argument("--solver", default="auto", metavar="S", help=f"{', '.join(SOLVERS)} (default: auto)")
    parser.add_argument(
        "--starts", type=int, metavar="K", help="fresh starts (default: 16, more while none is feasible)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--budget", type=float, metavar="SECONDS", help="search this long, with basin hopping")
    parser.add_argument("--workers", type=int, default=1, metavar="W", help="processes (default: 1)")
    parser.add_argument("--out", metavar="FILE", help="save the solution as JSON")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    check_writable("--out", options.out, options.problem)
    tof = options.tof[0] if options.tof and len(options.tof) == 1 else options.tof
    udp = load(
        options.problem,
        tof=tof,
        moving_ends=options.moving_ends,
        nseg=options.nseg,
        cut=options.cut,
        time_encoding=options.time_encoding,
    )
    search = {name: getattr(options, name) for name in ("solver", "starts", "seed", "budget", "workers")}
    solution = solve(udp, progress=True, **search)
    if not options.no_refine and not solution.effort.interrupted:
        solution = refine(solution, progress=True)
    unsaved = None
    try:
        if options.out:
            solution.save(options.out)
    except InputError as error:
        unsaved = error
    if options.json:
        print_json(solution.summary())
    else:
        print(solution)
    if unsaved:
        raise unsaved
    return 0 if solution.feasible else 1
