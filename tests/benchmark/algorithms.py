"""Users' own algorithms, sound and faulty. Workers import this module."""

import ctypes
import os
import time

import pygmo as pg

import pygmo_zoh as pz


class Idle:
    """Evaluates a known number of times and gives up."""

    def __init__(self, evaluations=2):
        self.evaluations = evaluations

    def evolve(self, population):
        for _ in range(self.evaluations):
            population.problem.fitness(population.champion_x)
        population.problem.gradient(population.champion_x)
        return population


class Faulty:
    """Fails in its own way on the starts whose second variable is below 0.5."""

    def __init__(self, fault):
        self.fault = fault

    def evolve(self, population):
        if population.problem.is_(pz.UDP) and population.champion_x[1] < 0.5:
            if self.fault == "segfault":
                ctypes.string_at(0)
            elif self.fault == "exit":
                os._exit(0)
            elif self.fault == "hang":
                # PyDLL keeps the interpreter's lock, so no thread of this process can step in.
                print("hanging", flush=True)
                ctypes.PyDLL(None).sleep(600)
            raise ZeroDivisionError("no luck")
        return population


class Held:
    """Waits for as long as the ``gate`` fixture's file exists, so that its study cannot end too soon."""

    def evolve(self, population):
        while population.problem.is_(pz.UDP) and os.path.exists(os.environ["TEST_GATE"]):
            time.sleep(0.02)
        return population


class Compiling:
    """Needs an integrator that no warm-up builds, and logs each start."""

    def __init__(self, log):
        self.log = log

    def evolve(self, population):
        if population.problem.is_(pz.UDP):
            population.problem.extract(pz.UDP).replace(tol=1e-5).fitness(population.champion_x)
            with open(self.log, "a") as log:
                print(population.champion_x[1], file=log)
        return population


class Chatty(Idle):
    def evolve(self, population):
        if population.problem.is_(pz.UDP):
            print("a line of the algorithm's")
        return population


def slsqp():
    algorithm = pg.nlopt("slsqp")
    algorithm.maxeval = 30
    return pg.algorithm(algorithm)


hanging = Faulty("hang")
# As the command line names it.
HELD = f"held={__name__}:Held"
