"""What a mission costs beside its legs. Run with ``python -m tests.benchmarks.missions``.

First, how the time of a descent's iteration grows with the legs of a tour; then the gradient. For that,
each leg is posed alone, between the fixed states that it has in the mission, and flies the same controls.
A gradient is timed at a new point, so it includes the flight.
"""

import tomllib
from statistics import median
from time import perf_counter

import numpy as np
import pygmo as pg

import pygmo_zoh as pz
from pygmo_zoh.search.guesses.starts import first_guess
from pygmo_zoh.solvers.cone.run import runs
from pygmo_zoh.transcription.interface import program_of
from tests.benchmarks.reporting import one_core, print_machine, print_target
from tests.support.tops import ROOT

MISSIONS = ["earth-mars-window", "earth-mars-jupiter", "earth-venus-mercury"]
POINTS, ROUNDS, TARGET = 4, 61, 1.3
LEGS, LEG_DAYS, LEG_SEGMENTS = (2, 3, 5, 10, 20, 40), 220, 20
DESCENTS, STEPS = 9, 10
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


def tour(legs):
    """Rendezvous with bodies on orbits like the Earth's, each of which passes by at about the right time."""

    def body(number):
        days, side = number * LEG_DAYS, (-1) ** number
        size, anomaly = 1 + 0.01 * side, days * 360 / 365.25 % 360
        elements = [f"{size} au", 0.01, f"{0.5 + 0.2 * side} deg", "0 deg", "0 deg", f"{anomaly} deg"]
        return {"body": {"elements": elements, "epoch": f"MJD2000 {10000 + days}"}}

    return {
        "dynamics": {"model": "twobody", "centre": "sun"},
        "spacecraft": {"mass": "1000 kg", "thrust": "0.3 N", "isp": "6000 s"},
        "departure": body(0) | {"epoch": "MJD2000 10000"},
        "encounter": [body(number) | {"stay": ["10 d", "30 d"]} for number in range(1, legs)],
        "arrival": body(legs),
        "leg": [{"tof": [f"{LEG_DAYS - 50} d", f"{LEG_DAYS + 10} d"], "nseg": LEG_SEGMENTS}] * legs,
    }


def iteration_seconds(legs):
    """Over the first steps from the feasible set, with their refused trials and corrections."""
    start, times = perf_counter(), []
    program = program_of(pz.define(tour(legs)))
    with runs(program) as (run,):
        guess = first_guess(program.layout, np.random.default_rng(0), 0)
        run.start(guess)
        built = perf_counter() - start
        for _ in range(DESCENTS):
            run.start(guess)
            assert run.prepare(1e-9, STEPS), "the tour's guess did not reach the feasible set"
            earlier, start = run.solver.shooting.flights, perf_counter()
            run.step(STEPS)
            times.append((perf_counter() - start) / run.solver.iterations)
        flights = (run.solver.shooting.flights - earlier) / run.solver.iterations
        assert run.finish().feasible, "the tour is not feasible"
    iteration = f"{median(times) * 1e3:7.3f} ms and {flights:.1f} flights an iteration"
    print(f"{legs:3} legs: {iteration}, {built:6.2f} s to build and compile", flush=True)
    return median(times)


def print_growth():
    print(f"\nA tour with {LEG_SEGMENTS} segments a leg. To time all its compiling, empty HEYOKA_CACHE_DIR.")
    with one_core():
        times = [iteration_seconds(legs) for legs in LEGS]
    exponent = np.polyfit(np.log(LEGS), np.log(times), 1)[0]
    print_target(f"exponent of that time in the legs, {LEGS[0]} to {LEGS[-1]}", exponent, "", most=1.15)


def main():
    print_machine()
    print_growth()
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
