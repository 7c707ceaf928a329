"""``pygmo-zoh bench run`` and ``pygmo-zoh bench report``"""

import argparse
import dataclasses
import datetime
import os
import pkgutil
import sys
from typing import Any

from ..benchmark import tables
from ..benchmark.database import open_database
from ..benchmark.figures import figure_paths, write_figures
from ..benchmark.findings import findings_of
from ..benchmark.metrics import read_configurations, read_software
from ..benchmark.run import run_benchmark
from ..benchmark.study import PRESETS, THROTTLES, preset_of
from ..errors import InputError
from ..files import as_path
from ..search.choice import SOLVERS
from ..transcription.grids import TIME_ENCODINGS
from .destinations import check_outputs
from .flags import add_worker_flags, note_fewer_workers, solver_options
from .output import add_json_flag, print_json, say

_PASSED_ON = "preset problems nseg cut time_encoding throttle starts seed timeout workers scheduler dry_run"


def register(commands: Any) -> None:
    bench = commands.add_parser("bench", help="run the paper's benchmark, or report on it")
    actions = bench.add_subparsers(dest="action", required=True, metavar="ACTION")

    parser = actions.add_parser("run", help="make the runs that the store lacks")
    parser.add_argument("store", metavar="STORE", help="an SQLite file, made if need be")
    parser.add_argument("--preset", metavar="NAME", help=f"{' or '.join(PRESETS)}; other flags replace its choices")
    for flag, kind, metavar, text in (
        ("--problems", str, "GLOB", "catalogue names, files or patterns (default: all of TOPS)"),
        ("--nseg", int, "N", "default: each problem's own"),
        ("--cut", float, "CUT", "default: 0.5"),
        ("--time-encoding", str, "GRID", f"{', '.join(TIME_ENCODINGS)} (default: uniform)"),
        ("--throttle", str, "FORM", f"{', '.join(THROTTLES)} (default: inequality)"),
        ("--solver", str, "[NAME=]S", f"{', '.join(SOLVERS)}, or your algorithm as module:attribute (default: ipopt)"),
    ):
        parser.add_argument(flag, type=kind, nargs="+", action="extend", metavar=metavar, help=text)
    parser.add_argument(
        "--option", action="append", default=[], metavar="[NAME.]KEY=VALUE", help="a solver's option; may be repeated"
    )
    parser.add_argument("--starts", type=int, metavar="K", help="runs of each combination (default: 16)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="for each run (default: 600)")
    add_worker_flags(parser)
    parser.add_argument("--dry-run", action="store_true", help="count the runs and estimate their time")
    add_json_flag(parser)
    parser.set_defaults(run=run)

    parser = actions.add_parser("report", help="success rates, expected run times, objectives and fronts")
    parser.add_argument("store", metavar="STORE")
    parser.add_argument("--findings", action="store_true", help="compare cuts, throttle forms and time grids instead")
    parser.add_argument("--csv", metavar="FILE", help="also write a row for each configuration")
    parser.add_argument("--figures", metavar="DIR", help="also draw the paper's figures, as PNG files")
    add_json_flag(parser)
    parser.set_defaults(run=report)


def run(options: argparse.Namespace) -> int:
    solvers = _solvers(options.solver) if options.solver else None
    names = list(solvers or preset_of(options.preset)["solvers"])
    passed = {name: getattr(options, name) for name in _PASSED_ON.split()}
    note_fewer_workers(options)
    try:
        summary = run_benchmark(
            options.store, solvers=solvers, options=_options(options.option, names), progress=True, **passed
        )
    except KeyboardInterrupt:
        if not options.dry_run:
            say("finished runs are stored, and the same command resumes.")
        raise
    if options.json:
        print_json(summary)
        return 0
    if options.dry_run:
        line = "{runs} runs, of which {stored} are stored. The other {missing} would take about {time}."
    else:
        line = "{runs} runs, of which {added} were added in {time}. {successes} succeeded."
    seconds = summary["estimated_seconds" if options.dry_run else "seconds"]
    print(line.format(time=datetime.timedelta(seconds=round(seconds)), **summary), *summary["notes"], sep="\n")
    return 0


def report(options: argparse.Namespace) -> int:
    with open_database(options.store, create=False) as connection:
        configurations, software = read_configurations(connection), read_software(connection)
        if not configurations:
            raise InputError(f"{options.store} has no runs yet. Add some with `pygmo-zoh bench run`.")
        figures = [] if options.figures is None else figure_paths(as_path(options.figures))
        # A folder that is yet to be made holds nothing to lose.
        outputs = {f"--figures ({path.name})": path for path in figures if os.path.isdir(path.parent)}
        check_outputs({**outputs, "--csv": options.csv}, {options.store: "the store"})
        if options.csv is not None:
            tables.write_csv(options.csv, configurations)
        if options.figures is not None:
            for path in write_figures(as_path(options.figures), connection, configurations):
                print(f"Wrote {path}", file=sys.stderr)
    if len(software) > 1:
        say(f"the runs come from {len(software)} sets of software; --json lists them.")
    if not options.json:
        print(
            tables.findings_text(findings_of(configurations))
            if options.findings
            else tables.configurations_text(configurations)
        )
    elif options.findings:
        print_json({"software": software, "findings": findings_of(configurations)})
    else:
        print_json({"software": software, "configurations": list(map(dataclasses.asdict, configurations))})
    return 0


def _solvers(words: list[str]) -> dict[str, Any]:
    solvers: dict[str, Any] = {}
    for word in dict.fromkeys(words):
        name, _, solver = word.rpartition("=")
        name = name or solver
        if name in solvers:
            raise InputError(f"--solver: two solvers are named {name!r}. Give each a name of its own.")
        solvers[name] = _import_algorithm(solver) if ":" in solver else solver
    return solvers


def _import_algorithm(reference: str) -> Any:
    """An algorithm, or a class or function that makes one."""
    # Python adds the current folder for `python -m`, but not for a console script.
    sys.path.append(os.getcwd())
    try:
        found = pkgutil.resolve_name(reference)
        return found() if isinstance(found, type) or (callable(found) and not hasattr(found, "evolve")) else found
    except Exception as error:
        raise InputError(
            f"--solver: {reference} cannot be loaded ({type(error).__name__}: {error}). Write module:attribute, for a "
            "pygmo algorithm in a module that is installed or in the current folder."
        ) from None


def _options(pairs: list[str], names: list[str]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for key, value in solver_options(pairs).items():
        name, _, own_key = key.rpartition(".")
        if not name and len(names) > 1:
            raise InputError(f"--option {key}: say which of {', '.join(names)} it is for, as in {names[-1]}.{key}=...")
        options.setdefault(name or names[0], {})[own_key] = value
    return options
