"""The loops that benchmarks time, the same in both processes."""

from time import perf_counter

# The other process has just had the core, so a shorter run would time the refilling of its caches.
LEAST_SECONDS = 0.03


def seconds_per_point(loop, problem, points):
    start, passes = perf_counter(), 0
    while (elapsed := perf_counter() - start) < LEAST_SECONDS or not passes:
        LOOPS[loop](problem, points)
        passes += 1
    return elapsed / (passes * len(points))


def _fitness_and_gradient(problem, points):
    for x in points:
        problem.fitness(x)
        problem.gradient(x)


def _fitness_loop(problem, points):
    for x in points:
        problem.fitness(x)


def _batch_fitness(problem, points):
    problem.batch_fitness(points.ravel())


LOOPS = {"fitness_and_gradient": _fitness_and_gradient, "fitness_loop": _fitness_loop, "batch_fitness": _batch_fitness}
