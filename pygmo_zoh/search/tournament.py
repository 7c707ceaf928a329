"""Which fly-by sequences get the next starts.

A pass grows the sequences by one fly-by at a time from a beam of the best, and then narrows them down by successive
halving, with thirds for halves. A pass of the next size has twice the starts and twice the beam.
Results are kept from pass to pass, so a sequence that was unlucky at first gets another chance.
"""

import math
from collections.abc import Callable, Iterator

# Bodies by their numbers, in the order in which they are flown by.
Route = tuple[int, ...]
# Lower is better.
Standing = Callable[[Route], tuple[int, float]]

_FIRST_BEAM = 8
_SURVIVING_SHARE = 1 / 3
# However few the sequences, their leader's starts are doubled this many times.
_LEAST_DOUBLINGS = 2


def rounds(bodies: int, most: int, size: int, standing: Standing) -> Iterator[tuple[list[Route], int]]:
    """Of one pass: who plays, and with what multiple of the first starts. Play each before drawing the next."""
    multiple, beam = 2**size, _FIRST_BEAM * 2**size
    level: list[Route] = [()]
    field = level.copy()
    yield level, multiple
    for _ in range(most):
        level = _extended(sorted(level, key=standing)[:beam], bodies)
        field += level
        yield level, multiple
    doublings = 0
    while len(field) > 1 or doublings < _LEAST_DOUBLINGS:
        field, doublings = sorted(field, key=standing)[: math.ceil(_SURVIVING_SHARE * len(field))], doublings + 1
        yield field, multiple * 2**doublings


def _extended(routes: list[Route], bodies: int) -> list[Route]:
    """With one more fly-by, anywhere. Those of the first route come first, in case time runs out."""
    longer = (
        (*route[:place], body, *route[place:])
        for route in routes
        for body in range(bodies)
        for place in range(len(route) + 1)
    )
    return list(dict.fromkeys(longer))
