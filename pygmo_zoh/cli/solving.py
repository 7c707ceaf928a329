"""``pygmo-zoh solve``"""

import argparse
import os
import sys
from typing import Any

from ..definition.loading import load, locate
from ..definition.udp import UDP
from ..errors import InputError
from ..files import PathLike, as_path
from ..parallel.stopping import gentle_interrupts
from ..results.effort import Effort
from ..results.export.formats import FORMAT_BY_SUFFIX
from ..results.solution import Solution, alternatives_of, with_alternatives
from ..search.choice import SOLVERS
from ..search.guided import read_guess
from ..search.refine import refine
from ..search.solve import check_search, solve
from ..streams import lost_output
from ..transcription.grids import TIME_ENCODINGS
from .destinations import check_outputs, files_of
from .flags import add_worker_flags, note_fewer_workers, solver_options
from .keeping import keep, save_unrefined, write_elsewhere
from .output import add_json_flag, exit_status, print_json, say
from .pictures import check_picture
from .preamble import preamble
from .sequences import add_sequence_flags, describe_ranking, leader, ranking_summary, sequence_search


def register(commands: Any) -> None:
    parser = commands.add_parser("solve", help="solve a catalogue problem or a problem file")
    parser.add_argument("problem", metavar="NAME_OR_FILE", help="a name, FILE.toml, or FILE.json#P3 (TOPS)")
    parser.add_argument("--nseg", type=int, metavar="N", help="segments in each leg (default: the problem's own)")
    parser.add_argument("--cut", type=float, default=0.5, help="share of the segments flown forward (default: 0.5)")
    parser.add_argument("--time-encoding", metavar="GRID", help=f"{', '.join(TIME_ENCODINGS)} (default: uniform)")
    parser.add_argument(
        "--tof", nargs="+", metavar="T", help="another flight time, or the least and the most, as in the file"
    )
    parser.add_argument(
        "--least-altitude", metavar="H", help='stay so high above the centre or both primaries, such as "100 km"'
    )
    parser.add_argument("--moving-ends", action="store_true", help="let fixed ends drift along their orbits")
    parser.add_argument("--guess", metavar="FILE", help="start from a saved solution of this or a similar problem")
    add_sequence_flags(parser)
    parser.add_argument("--no-refine", action="store_true", help="keep the grid of the search")
    parser.add_argument("--solver", default="auto", metavar="S", help=f"{', '.join(SOLVERS)} (default: auto)")
    parser.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="an option of the solver; may be repeated"
    )
    parser.add_argument(
        "--starts",
        type=int,
        metavar="K",
        help="default: 16, and more while the best is in doubt; with --flybys, for each sequence",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--budget", type=float, metavar="SECONDS", help="search this long, with basin hopping")
    add_worker_flags(parser)
    parser.add_argument("--out", metavar="FILE", help="save the solution as JSON")
    parser.add_argument("--plot", metavar="PICTURE", help="save an overview as PNG, PDF, SVG or JPEG")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.out and as_path(options.out).suffix.lower() in FORMAT_BY_SUFFIX:
        raise InputError("--out: writes JSON. Name a .json file, and convert that with pygmo-zoh export.")
    check_picture("--plot", options.plot)
    tof = options.tof[0] if options.tof and len(options.tof) == 1 else options.tof
    udp = load(
        options.problem,
        tof=tof,
        least_altitude=options.least_altitude,
        moving_ends=options.moving_ends,
        nseg=options.nseg,
        cut=options.cut,
        **({} if options.time_encoding is None else {"time_encoding": options.time_encoding}),
    )
    settings = solver_options(options.option)
    _check_files(options, udp, settings)
    search = {name: getattr(options, name) for name in ("solver", "starts", "seed", "budget", "workers")}
    # So that a mistake in a flag is all that is said.
    check_search(options=settings, **search)
    sequences = sequence_search(options, udp, settings, search)
    guess = None if options.guess is None else _guess(options.guess, udp)
    print(preamble(udp), file=sys.stderr)
    note_fewer_workers(options)
    # Over all the steps, so that no signal falls between two of them.
    with gentle_interrupts():
        if ranking := sequences and sequences.run(options.scheduler, progress=True):
            solution = leader(ranking)
        else:
            solution = solve(udp, guess=guess, options=settings, scheduler=options.scheduler, progress=True, **search)
        unrefined = None
        try:
            if not options.no_refine and not solution.effort.interrupted:
                unrefined = save_unrefined(solution, options.out)
                solution = refine(solution, progress=True)
        except KeyboardInterrupt:
            solution = _as_interrupted(solution)
            raise
        finally:
            written = keep(solution, options.out, options.plot, unrefined)
        if options.json:
            print_json(solution.summary() | (ranking_summary(ranking) if ranking else {}))
        else:
            print(f"{describe_ranking(ranking)}\n{solution}" if ranking else solution)
        if options.out is None and lost_output():
            say(write_elsewhere(solution.save, "solution.json", "rescued"))
    return exit_status(written, ranking.found if ranking else solution.feasible, solution.effort.worker_failure)


def _guess(path: str, udp: UDP) -> Solution:
    try:
        guess = Solution.load(path)
        read_guess(udp, guess)
    except InputError as error:
        raise InputError(f"--guess: {str(error).removeprefix('guess: ')}") from None
    return guess


def _check_files(options: argparse.Namespace, udp: UDP, settings: dict[str, Any]) -> None:
    named = {key: value for key, value in settings.items() if isinstance(value, str)}
    # Ipopt writes its log there. Any other file among the options, such as SNOPT's library, is read.
    log = named.pop("output_file", None)
    inputs: dict[PathLike, str] = {
        file: f"the file of --option {key}" for key, file in named.items() if os.path.isfile(as_path(file))
    }
    inputs |= {locate(options.problem)[1]: "the problem file", **files_of(udp)}
    if options.guess is not None:
        inputs[options.guess] = "the file of --guess"
    outputs = {"--out": options.out, "--plot": options.plot}
    check_outputs(outputs | ({"--option output_file": log} if log and os.path.isfile(log) else {}), inputs)


def _as_interrupted(solution: Solution) -> Solution:
    marked = Solution(solution.udp, solution.x, solution.effort + Effort(interrupted=True))
    return with_alternatives(marked, alternatives_of(solution))
