"""Lambert's problem as a kernel, in Lancaster's variables with Izzo's (2015) first guesses. Here mu is one."""

import math

from ...native.algebra import add, dot, norm, scaled
from ...native.library import kernel
from ...native.records import Matrix, Vector
from .spiral import unit_cross

_MOST_STEPS, _TOLERANCE = 12, 1e-9
# The flight time's formula loses its digits on a parabola, so that is passed at this distance.
_PARABOLA = 1e-4


@kernel
def lambert(out: Vector, first: Vector, last: Vector, tof: float, branch: int, work: Matrix) -> bool:
    """Write the velocities at both ends, if the arc exists. It turns the way that the first state does.

    Branch 0 makes less than a revolution, and branches 2 n - 1 and 2 n make n whole ones. ``work`` is 3 by 3.
    """
    pole, across, own_pole = work[0], work[1], work[2]
    r1, r2 = norm(first, 3), norm(last, 3)
    chord = math.sqrt(r1 * r1 + r2 * r2 - 2 * dot(first, last, 3))
    half = 0.5 * (r1 + r2 + chord)
    unit_cross(pole, first, last)
    unit_cross(own_pole, first, first[3:])
    sense = math.copysign(1.0, dot(pole, own_pole, 3))
    shape = sense * math.sqrt(max(1 - chord / half, 0.0))
    x = _solve(shape, tof * math.sqrt(2 / half**3), branch)
    y, speed, lean = math.sqrt(1 - shape * shape * (1 - x * x)), math.sqrt(0.5 * half), (r1 - r2) / chord
    for end in range(2):
        place, radius, sign = last if end else first, r2 if end else r1, 1.0 - 2 * end
        unit_cross(across, pole, place)
        radial = speed * (sign * (shape * y - x) - lean * (shape * y + x))
        scaled(out[3 * end :], radial / (radius * radius), place, 3)
        add(out[3 * end :], sense * speed * math.sqrt(max(1 - lean * lean, 0.0)) * (y + shape * x) / radius, across, 3)
    return norm(out, 6) < math.inf


@kernel
def _solve(shape: float, time: float, branch: int) -> float:
    """Householder's iteration for x; NaN if there is none."""
    turns = math.pi * ((branch + 1) // 2)
    x = _first_guess(shape, time, branch, turns)
    for _ in range(_MOST_STEPS if time > turns else 0):
        x = 1 + math.copysign(_PARABOLA, x - 1) if abs(x - 1) < _PARABOLA else x
        gap = 1 - x * x
        y, root = math.sqrt(1 - shape * shape * gap), math.sqrt(abs(gap))
        angle = (
            math.atan2((y - x * shape) * root, x * y + shape * gap) if gap > 0 else math.asinh((y - x * shape) * root)
        )
        flown = ((angle + turns) / root - x + shape * y) / gap
        slope = (3 * flown * x - 2 + 2 * shape**3 * x / y) / gap
        bend = (3 * flown + 5 * x * slope + 2 * (1 - shape * shape) * shape**3 / y**3) / gap
        twist = (7 * x * bend + 8 * slope - 6 * (1 - shape * shape) * shape**5 * x / y**5) / gap
        miss = flown - time
        step = (
            miss * (slope * slope - miss * bend / 2) / (slope * (slope * slope - miss * bend) + twist * miss * miss / 6)
        )
        x -= step
        if not (x > -1 and (x < 1 or branch == 0)):
            break
        if abs(step) < _TOLERANCE or abs(x - 1) < _PARABOLA:
            return x
    return math.nan


@kernel
def _first_guess(shape: float, time: float, branch: int, turns: float) -> float:
    if branch:
        ratio = ((turns + math.pi) / (8 * time) if branch % 2 else 8 * time / turns) ** (2 / 3)
        return (ratio - 1) / (ratio + 1)
    least_energy, parabolic = math.acos(shape) + shape * math.sqrt(1 - shape * shape), 2 / 3 * (1 - shape**3)
    if time < parabolic:
        return 2.5 * parabolic * (parabolic - time) / (time * (1 - shape**5)) + 1
    power = -2 / 3 if time >= least_energy else math.log(2.0) / math.log(parabolic / least_energy)
    return (time / least_energy) ** power - 1
