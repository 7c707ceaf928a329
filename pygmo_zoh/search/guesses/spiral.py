"""A guess between two elliptic orbits: their elements blended, over a chosen number of revolutions."""

import functools
import math
import threading

import heyoka as hy
import numpy as np

from ...dynamics.equations import expressions
from ...dynamics.models import Equinoctial
from ...native.algebra import add, copy, dot, fill, norm, scaled
from ...native.library import SOLVER, kernel
from ...native.records import Matrix, Record, Vector
from ...propagation.compiled import Function, evaluate, for_kernels, function
from ...propagation.stepping import TURN

# The phase that a blend sweeps is summed over this many stretches of the leg.
_STRETCHES = 32
# At pi the chord of speeds passes through zero, which is an escape.
_WIDEST_CHORD = 2.4
_LEAST_SWEEP, _SWELL_STEPS, _KEPLER_STEPS = 0.1, 5, 7
# A bend reaches this much further than the whole change of eccentricity or plane, and to no greater an eccentricity.
_LEAST_REACH, _MOST_ECCENTRICITY = 0.05, 0.9


class Spiral(Record):
    # Otherwise states are equinoctial elements.
    cartesian: bool
    to_elements: Function
    to_cartesian: Function
    # Whether the ends' longitudes fix the revolutions, and with them the orbit's size.
    counted: bool
    # Cartesian states are turned to these axes, about the mean orbit normal, so that retrograde is no special case.
    axes: Matrix
    # The elements of both ends, with the mean longitude last.
    ends: Matrix
    # The orbital speed runs along a chord: its first value, and the change along that and across it.
    speed: float
    along: float
    across: float
    mean_motion: float
    swept: Vector
    work: Matrix


def spiral_for(cartesian: bool) -> Spiral:
    """This thread's."""
    return _spiral_of(threading.get_ident(), cartesian)


@functools.lru_cache(maxsize=16)
def _spiral_of(thread: int, cartesian: bool) -> Spiral:
    return new_spiral(cartesian)


def new_spiral(cartesian: bool) -> Spiral:
    arrays = {"axes": np.eye(3), "ends": np.zeros((2, 6)), "swept": np.zeros(_STRETCHES + 1), "work": np.zeros((2, 6))}
    spiral, state = Spiral(cartesian=cartesian, **arrays), tuple(hy.expression(f"s{i}") for i in range(6))
    if cartesian:
        to_elements = Equinoctial().from_cartesian(hy, state, hy.expression(0.0))
        spiral.to_elements = for_kernels(function(expressions(to_elements), state))
        spiral.to_cartesian = for_kernels(function(expressions(Equinoctial().to_cartesian(hy, state)), state))
    return spiral


@SOLVER.entry
def fit_spiral(spiral: Spiral, first: Vector, last: Vector, engine: int) -> int:
    """Returns 1 if both orbits are ellipses.

    An engine turns the plane far out, where that is cheap. In Edelbaum's transfer the orbital speed runs along the
    chord between the ends' speeds, laid pi / 2 times the plane change apart.
    """
    ends, turned = spiral.ends, spiral.work[0]
    if spiral.cartesian:
        _choose_axes(spiral.axes, first, last)
    for end in range(2):
        state, own = last if end else first, ends[end]
        copy(own, state, 6)
        if spiral.cartesian:
            for i in range(6):
                turned[i] = dot(spiral.axes[i % 3], state[i - i % 3 :], 3)
            evaluate(spiral.to_elements, own, turned, turned, 0.0)
        own[5] = _mean_longitude(own[5], own[1], own[2])
    apart = (
        min(math.pi / 2 * _plane_change(ends[0][3:], ends[1][3:]), _WIDEST_CHORD)
        if engine and not spiral.counted
        else 0.0
    )
    spiral.speed = math.sqrt((1 - dot(ends[0][1:], ends[0][1:], 2)) / ends[0, 0])
    final = math.sqrt((1 - dot(ends[1][1:], ends[1][1:], 2)) / ends[1, 0])
    spiral.along, spiral.across = final * math.cos(apart) - spiral.speed, final * math.sin(apart)
    _sum_motion(spiral, 0.0)
    spiral.mean_motion = spiral.swept[_STRETCHES]
    return int(abs(spiral.mean_motion + ends[0, 5] + ends[1, 5]) < math.inf)


@SOLVER.entry
def sweep_of(spiral: Spiral, tof: float, extra_turns: int) -> float:
    """The mean longitude to gain: what a steady spiral would, rounded to the ends' phases, plus whole turns."""
    gain = spiral.ends[1, 5] - spiral.ends[0, 5]
    if spiral.counted:
        return gain
    gain -= TURN * np.floor(gain / TURN)
    return gain + TURN * max(np.floor((spiral.mean_motion * tof - gain) / TURN + 0.5) + extra_turns, 0.0)


@SOLVER.entry
def lay_spiral(
    spiral: Spiral, nodes: Matrix, count: int, fractions: Vector, tof: float, sweep: float, bends: Matrix
) -> None:
    """Set nodes at these fractions of the flight. The orbit swells or shrinks midway to sweep the given phase.

    ``bends`` lead each node's (f, g, h, k) off the straight line, in units of the change of eccentricity or plane.
    """
    first, last, swept, elements, swell = spiral.ends[0], spiral.ends[1], spiral.swept, spiral.work[0], 0.0
    for _ in range(_SWELL_STEPS):
        slope = _sum_motion(spiral, swell)
        swell = min(max(swell + math.log(max(sweep, _LEAST_SWEEP) / (tof * swept[_STRETCHES])) / slope, -1.0), 1.0)
    widest = max(_MOST_ECCENTRICITY, max(norm(first[1:], 2), norm(last[1:], 2)))
    for node in range(count):
        fraction = fractions[node]
        for i in range(1, 5):
            pair = i - (i + 1) % 2
            reach = math.sqrt((last[pair] - first[pair]) ** 2 + (last[pair + 1] - first[pair + 1]) ** 2) + _LEAST_REACH
            elements[i] = first[i] + (last[i] - first[i]) * fraction + reach * bends[node, i - 1]
        scaled(elements[1:], 1 / max(norm(elements[1:], 2) / widest, 1.0), elements[1:], 2)
        stretch = int(min(fraction * _STRETCHES, _STRETCHES - 1)) if fraction > 0 else 0
        share = swept[stretch] + (fraction * _STRETCHES - stretch) * (swept[stretch + 1] - swept[stretch])
        elements[0] = (1 - dot(elements[1:], elements[1:], 2)) / _speed(spiral, fraction, swell) ** 2
        elements[5] = _true_longitude(first[5] + sweep * share / swept[_STRETCHES], elements[1], elements[2])
        copy(nodes[node], elements, 6)
        if spiral.cartesian:
            evaluate(spiral.to_cartesian, spiral.work[1], elements, elements, 0.0)
            fill(nodes[node], 0.0, 6)
            for i in range(6):
                add(nodes[node][i - i % 3 :], spiral.work[1, i], spiral.axes[i % 3], 3)


@kernel
def _speed(spiral: Spiral, fraction: float, swell: float) -> float:
    chord = math.sqrt((spiral.speed + fraction * spiral.along) ** 2 + (fraction * spiral.across) ** 2)
    return chord * math.exp(4 * swell * fraction * (1 - fraction))


@kernel
def _sum_motion(spiral: Spiral, swell: float) -> float:
    """Sum the mean motion over a flight of unit time. Returns the slope of the sum's logarithm in the swell."""
    before, slope, spiral.swept[0] = spiral.speed**3, 0.0, 0.0
    for stretch in range(1, _STRETCHES + 1):
        fraction = stretch / _STRETCHES
        motion = _speed(spiral, fraction, swell) ** 3
        spiral.swept[stretch] = spiral.swept[stretch - 1] + 0.5 * (before + motion) / _STRETCHES
        before, slope = motion, slope + 12 * fraction * (1 - fraction) * motion / _STRETCHES
    return slope / spiral.swept[_STRETCHES]


@kernel
def _plane_change(a: Vector, b: Vector) -> float:
    """Between two pairs (h, k)."""
    first, second = dot(a, a, 2), dot(b, b, 2)
    cos = (4 * dot(a, b, 2) + (1 - first) * (1 - second)) / ((1 + first) * (1 + second))
    return math.acos(min(max(cos, -1.0), 1.0))


@kernel
def _choose_axes(axes: Matrix, first: Vector, last: Vector) -> None:
    pole, least = axes[2], 0
    unit_cross(pole, first, first[3:])
    unit_cross(axes[0], last, last[3:])
    add(pole, 1.0, axes[0], 3)
    scaled(pole, 1 / norm(pole, 3), pole, 3)
    for i in range(3):
        least = i if abs(pole[i]) < abs(pole[least]) else least
    fill(axes[0], 0.0, 3)
    axes[0, least] = 1.0
    unit_cross(axes[1], pole, axes[0])
    unit_cross(axes[0], axes[1], pole)


@kernel
def unit_cross(out: Vector, a: Vector, b: Vector) -> None:
    out[0], out[1], out[2] = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    scaled(out, 1 / norm(out, 3), out, 3)


@kernel
def _mean_longitude(true: float, f: float, g: float) -> float:
    half, sin, cos = 1 / (1 + math.sqrt(1 - f * f - g * g)), math.sin(true), math.cos(true)
    eccentric = true - 2 * math.atan2(half * (f * sin - g * cos), 1 + half * (f * cos + g * sin))
    return eccentric - f * math.sin(eccentric) + g * math.cos(eccentric)


@kernel
def _true_longitude(mean: float, f: float, g: float) -> float:
    squared, along, across = f * f + g * g, 0.0, 0.0
    eccentric = mean + 0.85 * math.copysign(math.sqrt(squared), f * math.sin(mean) - g * math.cos(mean))
    for _ in range(_KEPLER_STEPS):
        sin, cos = math.sin(eccentric), math.cos(eccentric)
        along, across = f * cos + g * sin, f * sin - g * cos
        step = (eccentric - across - mean) / (1 - along)
        eccentric -= step
        if abs(step) < 1e-6:
            break
    half = 1 / (1 + math.sqrt(1 - squared))
    return eccentric + 2 * math.atan2(half * across, 1 - half * along)
