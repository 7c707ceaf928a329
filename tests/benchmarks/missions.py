"""What a mission's gradient costs beside its legs'. Run with ``python -m tests.benchmarks.missions``.

Each leg is posed alone, between the fixed states that it has in the mission, and flies the same controls.
A gradient is timed at a new point, so it includes the flight.
"""

import tomllib
from statistics import median
from time import perf_counter

import numpy as np
import pygmo as pg

import pygmo_zoh as pz
from pygmo_zoh.transcription.interface import program_of
from tests.benchmarks.reporting import one_core, print_machine, print_target
from tests.support.tops import ROOT

MISSIONS = ["earth-mars-window", "earth-mars-jupiter", "earth-venus-mercury"]
POINTS, ROUNDS, TARGET = 4, 61, 1.3
UNITS = {"twobody": ["km"] * 3 + ["km/s"] * 3, "mee": ["km", "", "", "", "", ""]}


def legs_alone(name, solution):
    """For each leg, its own problem and its vector."""
    tables = tomllib.loads((ROOT / "udps" / f"{name}.toml").read_text(encoding="utf-8"))
    model, first = tables["dynamics"]["model"], 0
    craft = {key: value for key, value in tables["spacecraft"].items() if key != "launcher"}
    layout = program_of(solution.udp).layout
    for leg in layout.legs:
        ends, first = [first, first + leg.split.nseg], first + leg.split.nseg + 1
        departure, arrival = (
            {
                "mee" if model == "mee" else "state": [
                    f"{value} {unit}" for value, unit in zip(solution.states[node], UNITS[model], strict=True)
                ],
                "coast": f"{coast * layout.mission.scales.duration} d",
            }
            for node, coast in zip(ends, leg.coasts, strict=True)
        )
        alone = {
            "dynamics": {"model": model, "centre": "sun"},
            "spacecraft": craft | {"mass": f"{solution.mass[ends[0]]} kg"},
            "departure": departure,
            "arrival": arrival,
            "transfer": {"tof": f"{np.ptp(solution.times[ends])} d", "nseg": leg.nseg},
        }
        udp = pz.define(alone)
        mass_ratio = solution.mass[ends[1]] / solution.mass[ends[0]]
        x = np.r_[mass_ratio, solution.x[leg.control_columns], udp.get_bounds()[0][-1]]
        assert np.abs(udp.fitness(x)[1:8]).max() < 1e-5, "the leg alone is not the mission's leg"
        yield udp, x


def seconds(cases):
    start = perf_counter()
    for problem, points in cases:
        for x in points:
            problem.gradient(x)
    return (perf_counter() - start) / POINTS


def nearby(udp, x):
    """Points that differ, so that none is served from the last one's cache."""
    return pg.problem(udp), [x * (1 - 1e-12 * step) for step in range(1, POINTS + 1)]


def main():
    print_machine()
    for name in MISSIONS:
        solution = pz.solve(pz.load(name), progress=False)
        assert solution.feasible, solution.diagnosis
        sides = [nearby(solution.udp, solution.x)], [nearby(*leg) for leg in legs_alone(name, solution)]
        with one_core():
            rounds = [[seconds(side) for side in sides] for _ in range(ROUNDS + 1)][1:]
        mission, legs = np.median(rounds, axis=0) * 1e6
        print(f"\n{name}: mission {mission:.0f} us, legs alone {legs:.0f} us")
        print_target("gradient against the sum of its legs'", median(a / b for a, b in rounds), "x", most=TARGET)


if __name__ == "__main__":
    main()
