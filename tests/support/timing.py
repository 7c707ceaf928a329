"""The loops that benchmarks time, the same in both processes. Each returns seconds for each point."""

from time import perf_counter


def fitness_and_gradient(problem, points):
    start = perf_counter()
    for x in points:
        problem.fitness(x)
        problem.gradient(x)
    return (perf_counter() - start) / len(points)


def fitness_loop(problem, points):
    start = perf_counter()
    for x in points:
        problem.fitness(x)
    return (perf_counter() - start) / len(points)


def batch_fitness(problem, points):
    start = perf_counter()
    problem.batch_fitness(points.ravel())
    return (perf_counter() - start) / len(points)
