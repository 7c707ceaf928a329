"""A report as text and as CSV."""

import csv
import dataclasses
from collections.abc import Sequence
from typing import Any

from ..files import PathLike, as_cell, replacing
from ..printable import printable
from .metrics import Configuration, by_problem

GOALS = {"mass": "mass ratio", "time": "flight time", "cost": "cost", "feasibility": "feasibility only"}
_COLUMNS = "solver|nseg|cut|grid|throttle|successes|rate|timed out|broken|ERT s|wall ERT s|mean|best"
_FINDINGS = "first : second|on|solver|problems|success|timed out|ERT ratio|won|wall ratio|won|mass ratio|won"


def configurations_text(configurations: list[Configuration]) -> str:
    parts = []
    for problem, own in by_problem(configurations).items():
        rows = [
            [
                *(one.solver, str(one.nseg), f"{one.cut:g}", one.time_encoding, one.throttle),
                *(f"{one.successes}/{one.runs}", f"{one.success_rate:.0%}", str(one.timed_out), str(one.broken)),
                _number(one.ert, "#.3g") + " *"[one.front],
                _number(one.wall_ert, "#.3g") + " *"[one.wall_front],
                *(_number(value, "#.6g") for value in (one.mean_objective, one.best_objective)),
            ]
            for one in own
        ]
        parts.append(f"{printable(problem)} ({GOALS[own[0].goal]})\n{_aligned(_COLUMNS, rows)}")
    return "\n\n".join([*parts, "* On the problem's non-dominated front of this ERT and the mean objective."])


def findings_text(findings: list[dict[str, Any]]) -> str:
    if not findings:
        return "No two configurations differ in cut, throttle form or time grid alone. `--preset quick` runs some."
    rows = [
        [
            f"cut {one['first']:g} : {one['second']:g}"
            if one["choice"] == "cut"
            else f"{one['first']} : {one['second']}",
            *(one["group"], one["solver"], str(one["problems"])),
            *(_pair(one["success_rate"], ".0%"), _pair(one["timed_out_rate"], ".0%")),
            *(_number(one["ert_ratio"], ".2f"), _pair(one["ert_wins"], "d")),
            *(_number(one["wall_ert_ratio"], ".2f"), _pair(one["wall_ert_wins"], "d")),
            *(_pair(one["mean_mass_ratio"], ".4f"), _pair(one["objective_wins"], "d")),
        ]
        for one in findings
    ]
    return f"{_aligned(_FINDINGS, rows)}\n\nAn ERT ratio below 1 favours the first. 'won' counts problems."


def write_csv(path: PathLike, configurations: list[Configuration]) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(field.name for field in dataclasses.fields(Configuration))
        for row in map(dataclasses.astuple, configurations):
            writer.writerow(as_cell(value) if isinstance(value, str) else value for value in row)


def _number(value: float | None, layout: str) -> str:
    return "-" if value is None else format(value, layout).rstrip(".")


def _pair(values: Sequence[float] | None, layout: str) -> str:
    return "-" if values is None else " : ".join(format(value, layout) for value in values)


def _aligned(header: str, rows: list[list[str]]) -> str:
    rows = [header.split("|"), *rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  " + "  ".join(line) for line in lines)
