"""``pygmo-zoh solve``"""

import argparse
import contextlib
import os
from typing import Any

from ..definition.loading import load, locate
from ..errors import InputError
from ..files import as_path
from ..results.export.formats import FORMAT_BY_SUFFIX
from ..solvers.choice import SOLVERS
from ..solvers.refine import refine
from ..solvers.solve import solve
from ..transcription.grids import TIME_ENCODINGS
from .output import add_json_flag, check_writable, print_json
from .pictures import check_picture, save_picture


def register(commands: Any) -> None:
    parser = commands.add_parser("solve", help="solve a catalogue problem or a problem file")
    parser.add_argument("problem", metavar="NAME_OR_FILE", help="a name, FILE.toml, or FILE.json#P3 (TOPS)")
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
        "--option", action="append", default=[], metavar="KEY=VALUE", help="an option of the solver; may be repeated"
    )
    parser.add_argument(
        "--starts", type=int, metavar="K", help="fresh starts (default: 16, more while none is feasible)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--budget", type=float, metavar="SECONDS", help="search this long, with basin hopping")
    add_worker_flags(parser)
    parser.add_argument("--out", metavar="FILE", help="save the solution as JSON")
    parser.add_argument("--plot", metavar="PICTURE", help="save an overview as PNG, PDF, SVG or JPEG")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, default=1, metavar="W", help="processes (default: 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use the workers of this Dask scheduler instead")


def solver_options(pairs: list[str]) -> dict[str, Any]:
    """From ``KEY=VALUE`` texts. A value is a number, true or false if it reads as one."""
    options: dict[str, Any] = {}
    for pair in pairs:
        key, _, text = (part.strip() for part in pair.partition("="))
        if not key or not text:
            raise InputError(f"--option must be KEY=VALUE, such as tol=1e-8; got {pair!r}.")
        options[key] = {"true": True, "false": False}.get(text.lower(), text)
        for kind in float, int:
            with contextlib.suppress(ValueError):
                options[key] = kind(text)
    return options


def run(options: argparse.Namespace) -> int:
    source = str(locate(options.problem)[1])
    check_writable("--out", options.out, source)
    if options.out and as_path(options.out).suffix.lower() in FORMAT_BY_SUFFIX:
        raise InputError("--out: writes JSON. Name a .json file, and convert that with pygmo-zoh export.")
    check_picture("--plot", options.plot, source)
    if (
        options.out
        and options.plot
        and len({os.path.realpath(as_path(name)) for name in (options.out, options.plot)}) < 2
    ):
        raise InputError("--plot: names the same file as --out, which would be lost. Name another file.")
    tof = options.tof[0] if options.tof and len(options.tof) == 1 else options.tof
    udp = load(
        options.problem,
        tof=tof,
        moving_ends=options.moving_ends,
        nseg=options.nseg,
        cut=options.cut,
        time_encoding=options.time_encoding,
    )
    search = {name: getattr(options, name) for name in ("solver", "starts", "seed", "budget", "workers", "scheduler")}
    solution = solve(udp, options=solver_options(options.option), progress=True, **search)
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
    if options.plot:
        save_picture(solution, options.plot)
    return 0 if solution.feasible else 1
