"""``pygmo-zoh porkchop``"""

import argparse
import sys
from typing import Any

from ..definition.loading import load, locate
from ..errors import InputError
from ..files import as_path
from ..parallel.stopping import gentle_interrupts
from ..streams import lost_output
from ..surveys.porkchop import DEFAULT_GRID, check_porkchop, porkchop
from .destinations import check_outputs, files_of
from .flags import add_worker_flags, note_fewer_workers
from .keeping import keep_chart, write_elsewhere
from .output import add_json_flag, exit_status, print_json, say
from .pictures import check_picture
from .preamble import preamble


def register(commands: Any) -> None:
    parser = commands.add_parser("porkchop", help="chart a one-leg problem over departure dates and flight times")
    parser.add_argument("problem", metavar="NAME_OR_FILE", help="with a departure window and a range of flight times")
    parser.add_argument(
        "--grid",
        type=int,
        nargs=2,
        default=DEFAULT_GRID,
        metavar=("N", "M"),
        help="how many departure dates and flight times (default: {} {})".format(*DEFAULT_GRID),
    )
    parser.add_argument("--nseg", type=int, metavar="N", help="segments of the leg (default: the problem's own)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="of the fresh starts (default: 0)")
    add_worker_flags(parser)
    parser.add_argument("--out", metavar="FILE", help="save a row for each cell as CSV")
    parser.add_argument("--plot", metavar="PICTURE", help="save the chart as PNG, PDF, SVG or JPEG")
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    if options.out is not None and as_path(options.out).suffix.lower() != ".csv":
        raise InputError(f"--out: writes CSV; got {options.out!r}. Name a .csv file, and give a picture to --plot.")
    check_picture("--plot", options.plot)
    udp = load(options.problem, nseg=options.nseg)
    inputs = {locate(options.problem)[1]: "the problem file", **files_of(udp)}
    check_outputs({"--out": options.out, "--plot": options.plot}, inputs)
    survey = {name: getattr(options, name) for name in ("grid", "seed", "workers")}
    # So that a mistake in a flag is all that is said.
    check_porkchop(udp, **survey)
    print(preamble(udp), file=sys.stderr)
    note_fewer_workers(options)
    # Over the writing too, so that no signal costs a finished chart.
    with gentle_interrupts():
        chart = porkchop(udp, scheduler=options.scheduler, progress=True, **survey)
        written = keep_chart(chart, options.out, options.plot)
        if options.json:
            print_json(chart.summary())
        else:
            print(chart)
        if options.out is None and lost_output():
            say(write_elsewhere(chart.export, "porkchop.csv", "rescued"))
    return exit_status(written, chart.best is not None, chart.worker_failure)
