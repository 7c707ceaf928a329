"""Decision vectors to test at."""

import numpy as np

from pygmo_zoh.transcription.program import FAILED

from .derivatives import row_error


def flyable_points(udp, count, seed=0):
    """The first ``count`` of a seeded run of random starts that can be flown.

    A flight that grazes a singularity is left out too: rounding decides its end, so no two codes agree on it.
    """
    rng, points = np.random.default_rng(seed), []
    for _ in range(200 * count):
        x = udp.random_start(rng)
        fitness = udp.fitness(x)
        if fitness[0] != FAILED and row_error(udp.fitness(x * (1 + 1e-13)), fitness) < 1e-8:
            points.append(x)
            if len(points) == count:
                return np.array(points)
    raise AssertionError(f"{udp!r} flies only {len(points)} of {200 * count} random starts")
