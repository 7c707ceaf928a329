"""``pygmo-zoh solve --flybys``"""

import argparse
from typing import Any

from ..definition.udp import UDP
from ..display.encounters import describe_dates
from ..display.findings import describe_objective
from ..display.text import counted, table
from ..errors import InputError, check_integer
from ..results.solution import Solution, alternatives_of, with_alternatives
from ..search.sequences import DEFAULT_MOST, MAX_FLYBYS, Ranking, SequenceSearch
from ..transcription.interface import program_of


def add_sequence_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--flybys", nargs="+", metavar="BODY", help="search for the best sequence of fly-bys of these")
    parser.add_argument(
        "--most-flybys", type=int, metavar="K", help=f"the most that --flybys adds (default: {DEFAULT_MOST})"
    )


def sequence_search(
    options: argparse.Namespace, udp: UDP, settings: dict[str, Any], search: dict[str, Any]
) -> SequenceSearch | None:
    if options.flybys is None:
        if options.most_flybys is not None:
            raise InputError("--most-flybys: needs bodies to fly by. Name them, as in --flybys Venus Earth.")
        return None
    if options.guess is not None:
        raise InputError("--guess: is of one sequence, and --flybys searches many. Give only one of them.")
    most = DEFAULT_MOST if options.most_flybys is None else options.most_flybys
    most = check_integer("--most-flybys", most, 0, MAX_FLYBYS)
    return SequenceSearch(udp, options.flybys, most, options=settings, **search)


def leader(ranking: Ranking) -> Solution:
    """The other sequences join its alternatives, so that they are saved with it."""
    best, *others = ranking.solutions
    points = [*alternatives_of(best), *((other.udp, other.x) for other in others)]
    return with_alternatives(best, sorted(points, key=lambda point: _merit(*point)))


def _merit(udp: UDP, x: Any) -> float:
    return float(udp.fitness(x)[0]) * program_of(udp).layout.mission.objective_size


def ranking_summary(ranking: Ranking) -> dict[str, Any]:
    verified = ranking.solutions if ranking.found else []
    return {
        "sequences": [with_alternatives(each, ()).summary() for each in verified],
        "sequences_tried": ranking.tried,
        "sequences_possible": ranking.possible,
    }


def describe_ranking(ranking: Ranking) -> str:
    tried = f"{ranking.tried:,} of {ranking.possible:,} sequences tried"
    if not ranking.found:
        verdict = f"{tried}, and none gave a trajectory that verifies."
        # The result's own cautions give the remedy for a search that was cut short.
        return verdict if ranking.solutions[0].effort.cut_short else f"{verdict} Search longer, with --budget."
    rows = []
    for each in ranking.solutions:
        mission = program_of(each.udp).layout.mission
        dates, starts = describe_dates(each.encounters, mission.scales), counted(each.effort.starts, "start")
        rows.append((describe_objective(mission, float(each.udp.fitness(each.x)[0])), f"{dates} ({starts})"))
    return table(f"{tried}; the best, before refining:", rows)
