"""``solve_legs`` and ``porkchop``: their answers and their speed. From the top of a checkout:

    python -m tests.benchmarks.legs FOLDER [--asteroids FILE] [--release OTHER_ENVIRONMENT/bin/python] [--million]

The folder has gtoc12_max_initial_mass.csv, gtoc12_flown.csv, gtoc4_flown.csv and gtoc5_launch_mass_optimal.csv. After a
heading, each row has a name, the states at both ends, the flight time, the masses at both ends, the thrust, the Isp and
the most excess speed at each end, in SI units.
"""

import argparse
import json
import os
import resource
import subprocess
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np

import pygmo_zoh as pz
from tests.surveys.cases import DAY, ENGINE, cell_tables, mima2, state

from .reporting import one_core, print_machine, print_target

# isort: split
import pykep as pk

ROUNDS, WITHIN_KG, SPARE_SPEED, GRIDS = 5, 0.01, 0.01, (20, 40, 80, 160, 320)
TOF, INITIAL_MASS, FINAL_MASS = 12, 13, 14
RELEASE_CELLS = """
import json, sys, time, pygmo_zoh as pz
def run(tables):
    udp, start = pz.define(tables), time.perf_counter()
    solution = pz.solve(udp, starts=1, progress=False)
    return time.perf_counter() - start, solution.final_mass if solution.feasible else 0
cells = json.load(sys.stdin)
run(cells[0])
print(json.dumps([run(tables) for tables in cells]))
"""


def read(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, 20))


def solve(rows, share=1.0, **options):
    """At a share of the listed mass; or with None, for the greatest."""
    columns = rows.T
    options |= {"objective": "initial_mass"} if share is None else {"mass": share * columns[INITIAL_MASS]}
    options |= {"thrust": columns[15], "isp": columns[16], "excess_speed": columns[17:], "progress": False}
    return pz.solve_legs(rows[..., :6], rows[..., 6:12], columns[TOF], **options)


def estimate(row):
    return mima2(row[:6], row[6:12], row[TOF], row[15], row[16])


def seconds(work):
    start = perf_counter()
    work()
    return perf_counter() - start


def print_greatest_masses(rows):
    print(f"\n{len(rows)} legs of known greatest mass")
    print_target("feasible at 0.995 of it", 100 * solve(rows, 0.995).feasible.mean(), "%", least=100)
    print_target("feasible at 1.05 of it", 100 * solve(rows, 1.05).feasible.mean(), "%", most=0)
    ours, theirs = (
        100 * np.abs(masses / rows[:, INITIAL_MASS] - 1)
        for masses in (solve(rows, None).initial_mass, np.array([estimate(row) for row in rows]))
    )
    print(f"error: ours at most {ours.max():.2f}%; mima2's median {np.median(theirs):.2f}%, most {theirs.max():.2f}%")
    print_target("median error of the greatest mass", np.median(ours), "%", most=0.3)


def print_flown(name, rows):
    print(f"\n{name}, {len(rows)} legs")
    for nseg in GRIDS:
        legs = solve(rows, nseg=nseg)
        dearer = np.nanmax(rows[:, FINAL_MASS] - legs.final_mass)
        missed = rows[~legs.feasible]
        short = 100 * (1 - solve(missed, None, nseg=nseg).initial_mass / missed[:, INITIAL_MASS])
        others = "".join(f"; one is {each:.4f}% too heavy" for each in short)
        print(f"{nseg:4} segments: {legs.feasible.sum()} feasible, at most {dearer:.3f} kg dearer than flown{others}")
        if legs.feasible.all() and dearer < WITHIN_KG:
            break
    if len(missed):
        missed[:, -1] += SPARE_SPEED
        print(f"with {SPARE_SPEED} m/s to spare at arrival, the rest are {solve(missed, nseg=nseg)!r}")


def print_launches(rows):
    start, legs = perf_counter(), solve(rows)
    each, gain = (perf_counter() - start) / len(rows), np.nanmedian(legs.final_mass - rows[:, FINAL_MASS])
    print(f"\nlaunches: {legs!r}, a median of {gain:+.2f} kg on the list, {1e3 * each:.1f} ms a leg")


def print_speed(rows):
    works = {
        "Lambert + mima2": lambda: [estimate(row) for row in rows],
        "in a batch": lambda: solve(rows, 0.9),
        "alone": lambda: [solve(row, 0.9) for row in rows],
        "greatest mass": lambda: solve(rows, None),
    }
    rounds = np.array([[seconds(work) for work in works.values()] for _ in range(ROUNDS)])
    times, ratios = np.median(rounds, axis=0) * 1e3 / len(rows), np.median(rounds / rounds[:, :1], axis=0)
    print("\nms a leg:", ", ".join(f"{name} {time:.3f}" for name, time in zip(works, times, strict=True)))
    print_target("a leg in a batch over Lambert + mima2", ratios[1], "x", most=4)
    print_target("one leg alone over Lambert + mima2", ratios[2], "x", most=10)


def print_against_solve(legs, rng, count):
    rows = rng.permutation(len(legs))
    solutions = [legs[row] for row in rows[legs.feasible[rows]][:count]]
    others = [pz.solve(each.udp, progress=False) for each in solutions]
    behind = np.array([b.final_mass - a.final_mass for a, b in zip(solutions, others, strict=True) if b.feasible])
    print(
        f"  of {len(solutions)} solved, {sum(bool(each.verify()) for each in solutions)} verify; "
        f"{(behind > WITHIN_KG).sum()} are over {WITHIN_KG} kg behind solve (at most {max(behind.max(), 0):.3f} kg), "
        f"and {(behind < -WITHIN_KG).sum()} as far ahead"
    )


def print_gradients(rows):
    """Along one random direction for each leg."""
    steps = np.zeros_like(rows)
    steps[:, :14] = np.random.default_rng(0).normal(size=(len(rows), 14)) * [*([3e5] * 3 + [0.03] * 3) * 2, 30, 0.03]
    terms = np.column_stack(solve(rows, 0.9).gradient) * steps[:, :14] * [*[1] * 13, 0.9]
    change = 0.5 * (solve(rows + steps, 0.9).final_mass - solve(rows - steps, 0.9).final_mass)
    errors = 100 * np.abs(terms.sum(axis=1) - change) / np.linalg.norm(terms, axis=1)
    print(f"  gradients against central differences: median {np.median(errors):.2f}%, most {errors.max():.2f}%")


def random_legs(rng, count, listed=None):
    """Each kind's arguments. Flights reach two revolutions in the belt, and about four in the others."""

    def asteroids(axes, most_eccentricity):
        least, most = [axes[0] * pk.AU, 0, 0, 0, 0, 0], [axes[1] * pk.AU, most_eccentricity, 0.1, *[2 * np.pi] * 3]
        return np.array([state(elements) for elements in rng.uniform(least, most, (count, 6))])

    for name, axes, eccentricity, days in (
        ("main-belt pairs", (2.2, 3.2), 0.15, (200, 3000)),
        ("near-Earth pairs", (0.9, 1.5), 0.3, (100, 1800)),
    ):
        yield name, (asteroids(axes, eccentricity), asteroids(axes, eccentricity), rng.uniform(*days, count) * DAY)
    dates, days = rng.uniform(10_000, 14_000, count), rng.uniform(100, 1800, count)
    earth, mars = (pk.planet(pk.udpla.jpl_lp(name)) for name in ("earth", "mars"))
    ends = ([np.ravel(body.eph(date)) for date in own] for body, own in ((earth, dates), (mars, dates + days)))
    yield "Earth to Mars at random dates", (*ends, days * DAY)
    if listed is not None:
        targets = [listed.at(row) for row in rng.integers(len(listed), size=count)]
        arrivals = [np.ravel(target.eph(date)) for target, date in zip(targets, dates + days, strict=True)]
        yield "Earth to real asteroids", ([np.ravel(earth.eph(date)) for date in dates], arrivals, days * DAY)


def print_chart(release, rng, count):
    udp, start = pz.load("earth-mars-window"), perf_counter()
    chart = pz.porkchop(udp, grid=(40, 40), progress=False)
    ours = (perf_counter() - start) / chart.status.size
    print(f"\n{chart!r}, {1e3 * ours:.1f} ms a cell")
    if release is None:
        return
    rows, columns = np.unravel_index(rng.choice(chart.status.size, count, replace=False), chart.status.shape)
    cells = json.dumps(list(map(cell_tables, chart.departure_mjd2000[rows], chart.tof_d[columns])))
    settings = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as folder:
        command = [release, "-c", RELEASE_CELLS]
        reply = subprocess.check_output(command, input=cells, text=True, cwd=folder, env=settings)
    times, masses = np.transpose(json.loads(reply))
    behind, solved = masses - np.nan_to_num(chart.final_mass[rows, columns]), masses > 0
    print(
        f"the release on {count} of them: {1e3 * times.mean():.0f} ms a cell, and {1e3 * times[solved].mean():.0f} ms "
        f"on the {solved.sum()} that it solves; we solve {chart.feasible[rows, columns].sum()}"
    )
    print(
        f"we are over {WITHIN_KG} kg behind on {(behind > WITHIN_KG).sum()} (at most {max(behind.max(), 0):.3f} kg), "
        f"and as far ahead on {(behind < -WITHIN_KG).sum()}"
    )
    print_target("a cell over the release's solve(starts=1)", ours / times.mean(), "x", most=0.1)


def print_workers(rows):
    some = np.resize(rows, (8000, rows.shape[1]))
    rounds = [[seconds(lambda n=n: solve(some, 0.9, workers=n)) for n in (1, 2)] for _ in range(3)]
    print_target("two workers against one", median(one / two for one, two in rounds), "x", least=1.7)


def print_million(rows):
    start, legs = perf_counter(), solve(np.resize(rows, (10**6, rows.shape[1])), 0.9, workers=2)
    print(f"{legs!r} in {perf_counter() - start:.0f} s on two workers")
    print_target("peak memory", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6, "MB", most=1000)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--release", type=os.path.abspath, metavar="PYTHON", help="with it installed, to time cells")
    parser.add_argument(
        "--asteroids", type=pz.bodies, metavar="FILE", help="a list of bodies, to fly to from the Earth"
    )
    parser.add_argument("--million", action="store_true", help="also the memory of a million legs: 5 minutes more")
    parser.add_argument("--random", type=int, default=500, help="legs of each random kind")
    parser.add_argument("--compared", type=int, default=60, help="legs of each kind, and cells, to solve one by one")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows, rng = read(options.folder / "gtoc12_max_initial_mass.csv"), np.random.default_rng(options.seed)
    print_machine()
    if options.million:
        # First, since the peak is the whole process's.
        print_million(rows)
    solve(rows, 0.9, workers=2)
    print_workers(rows)
    with one_core():
        print_greatest_masses(rows)
        print_speed(rows)
        print("\nAt 0.9 of the greatest mass")
        print_against_solve(solve(rows, 0.9), rng, options.compared)
        print_gradients(rows)
        for name in "gtoc12_flown", "gtoc4_flown":
            print_flown(name, read(options.folder / f"{name}.csv"))
        print_launches(read(options.folder / "gtoc5_launch_mass_optimal.csv"))
        for name, ends in random_legs(rng, options.random, options.asteroids):
            start, legs = perf_counter(), pz.solve_legs(*ends, mass=1500, progress=False, **ENGINE)
            each, unsolved = (perf_counter() - start) / len(legs), (legs.status == "unsolved").mean()
            print(f"\n{name}: {legs!r}, {unsolved:.1%} unsolved, {1e3 * each:.1f} ms a leg")
            print_against_solve(legs, rng, options.compared)
        pz.porkchop(pz.load("earth-mars-window"), grid=(2, 2), progress=False)
        print_chart(options.release, rng, options.compared)


if __name__ == "__main__":
    main()
