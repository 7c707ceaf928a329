"""What a mission would cost on given dates if it flew conic arcs, with impulses where they fail to join.

Each leg has several arcs: Lambert's, of several revolutions; returns to one body on a resonant orbit; and a spiral.
Dynamic programming picks the cheapest chain. Here mu is one, and the *ends* are each leg's first and last in turn.
"""

import math

from ...native.algebra import add, copy, dot, norm, scaled
from ...native.library import kernel
from ...native.records import Integers, Matrix, Record, Stack, Vector
from ...propagation.stepping import TURN
from .lambert import lambert
from .spiral import Spiral, fit_spiral, sweep_of, unit_cross

# The counts of revolutions that are tried lie this near the likeliest, or up to so many fewer for a fast spacecraft.
_NEAR, _MOST_FEWER = 2, 10
# Two for each count, a retrograde one, two resonant ones and a spiral.
MOST_ARCS = 2 * (_NEAR + _MOST_FEWER) + 6
# A return is resonant if the body is back within this share of its distance.
_RESONANT = 0.3
# A spiral's speed change for a unit of eccentricity, in orbital speeds; and the revolutions under which it is dearer.
_PER_ECCENTRICITY, _SHORT_SPIRAL = 0.65, 0.4
UNFLYABLE = 1e30


class Chain(Record):
    n_legs: int
    # Each end's place is tabulated: its first row of ``states``, its count of rows, and the first's time and the step.
    states: Matrix
    first_rows: Integers
    counts: Integers
    origins: Vector
    steps: Vector
    # For each end: the least and the most excess speed, and a fly-by's mu over its least radius, or zero.
    speeds: Matrix
    grazing: Vector
    # For each leg: whether it returns to its body, and whether it is kept as it is.
    returns: Integers
    kept: Integers
    # Each end's excess velocity: given if its leg is kept, and otherwise found.
    velocities: Matrix
    acceleration: float
    # In speed change, of a unit of the mission's time and of the excess speed at launch.
    time_price: float
    launch_price: float

    # For each leg and arc: both excess velocities, the least cost up to its end, and the arc before it on that way.
    arcs: Stack
    costs: Matrix
    before: Matrix
    n_arcs: Integers
    places: Matrix
    spiral: Spiral
    work: Matrix


@kernel
def chain_cost(chain: Chain, times: Vector, cranks: Vector) -> float:
    """``times`` are the ends'. ``cranks`` turn each resonant orbit's excess velocity about the body's velocity."""
    for leg in range(chain.n_legs):
        tof = times[2 * leg + 1] - times[2 * leg]
        chain.n_arcs[leg] = 0
        if chain.kept[leg]:
            copy(chain.arcs[leg, 0], chain.velocities[2 * leg], 3)
            copy(chain.arcs[leg, 0][3:], chain.velocities[2 * leg + 1], 3)
            _offer(chain, leg, times, 0.0)
        else:
            for side in range(2):
                _locate(chain, chain.places[side], 2 * leg + side, times[2 * leg + side])
            _offer_lambert_arcs(chain, leg, times, tof)
            if chain.n_arcs[leg] and chain.grazing[2 * leg] == chain.grazing[2 * leg + 1] == 0:
                _offer_spiral(chain, leg, times, tof)
            if chain.returns[leg]:
                _offer_resonances(chain, leg, times, cranks[leg])
        if chain.n_arcs[leg] == 0:
            return UNFLYABLE
    last = chain.n_legs - 1
    return chain.costs[last, _cheapest(chain, last)] + chain.time_price * (times[2 * last + 1] - times[0])


@kernel
def keep_velocities(chain: Chain) -> None:
    """Those of the cheapest chain that was last found."""
    arc = _cheapest(chain, chain.n_legs - 1)
    for leg in range(chain.n_legs - 1, -1, -1):
        copy(chain.velocities[2 * leg], chain.arcs[leg, arc], 3)
        copy(chain.velocities[2 * leg + 1], chain.arcs[leg, arc][3:], 3)
        arc = int(chain.before[leg, arc])


@kernel
def _cheapest(chain: Chain, leg: int) -> int:
    best = 0
    for arc in range(chain.n_arcs[leg]):
        best = arc if chain.costs[leg, arc] < chain.costs[leg, best] else best
    return best


@kernel
def _locate(chain: Chain, out: Vector, end: int, time: float) -> None:
    """Hermite's cubic, with gravity as the velocity's slope."""
    first, count, step = chain.first_rows[end], chain.counts[end], chain.steps[end]
    copy(out, chain.states[first], 6)
    if count > 1:
        at = min(max((time - chain.origins[end]) / step, 0.0), count - 1.000001)
        s, a, b = at - int(at), chain.states[first + int(at)], chain.states[first + int(at) + 1]
        late, early_slope, late_slope = s * s * (3 - 2 * s), step * s * (1 - s) ** 2, step * s * s * (s - 1)
        early_pull, late_pull = early_slope / norm(a, 3) ** 3, late_slope / norm(b, 3) ** 3
        for i in range(3):
            out[i] = a[i] + late * (b[i] - a[i]) + early_slope * a[3 + i] + late_slope * b[3 + i]
            out[3 + i] = a[3 + i] + late * (b[3 + i] - a[3 + i]) - early_pull * a[i] - late_pull * b[i]


@kernel
def _offer_lambert_arcs(chain: Chain, leg: int, times: Vector, tof: float) -> None:
    first, last, backwards = chain.places[0], chain.places[1], chain.places[2]
    likeliest = int(tof / (TURN * (0.5 * (norm(first, 3) + norm(last, 3))) ** 1.5))
    copy(backwards, first, 3)
    scaled(backwards[3:], -1.0, first[3:], 3)
    excess = chain.speeds[2 * leg, 1]
    if chain.grazing[2 * leg] > 0:
        excess = norm(chain.arcs[leg - 1, _cheapest(chain, leg - 1)][3:], 3)
    binding = max(2 / norm(first, 3) - (norm(first[3:], 3) + excess) ** 2, 0.0)
    fewest = max(min(int(tof * binding**1.5 / TURN) - 1, likeliest - _NEAR), likeliest - _MOST_FEWER)
    least, most = max(2 * fewest - 1, 0), 2 * (likeliest + _NEAR)
    # Only a fly-by reverses the motion, and only one or a fly-past can take it so. That arc is tried last.
    reverses = int(chain.grazing[2 * leg] > 0 and chain.speeds[2 * leg + 1, 1] == math.inf)
    for branch in range(least, most + 1 + reverses):
        arc = chain.arcs[leg, chain.n_arcs[leg]]
        if lambert(arc, first if branch <= most else backwards, last, tof, branch * (branch <= most), chain.work):
            add(arc, -1.0, first[3:], 3)
            add(arc[3:], -1.0, last[3:], 3)
            _offer(chain, leg, times, _beyond_bounds(chain, leg))


@kernel
def _offer_spiral(chain: Chain, leg: int, times: Vector, tof: float) -> None:
    """Edelbaum's speed change, with more for the eccentricity and the phase. It borrows an arc's excess velocities."""
    spiral, ends = chain.spiral, chain.spiral.ends
    if fit_spiral(spiral, chain.places[0], chain.places[1], 1):
        steady, speed = spiral.mean_motion * tof, spiral.mean_motion ** (1 / 3)
        phasing = 4 / 3 * speed * (sweep_of(spiral, tof, 0) / steady - 1)
        shaping = (_PER_ECCENTRICITY * speed) ** 2 * ((ends[1, 1] - ends[0, 1]) ** 2 + (ends[1, 2] - ends[0, 2]) ** 2)
        change = math.sqrt(spiral.along**2 + spiral.across**2 + shaping + phasing**2)
        free = chain.speeds[2 * leg, 1] + chain.speeds[2 * leg + 1, 1]
        copy(chain.arcs[leg, chain.n_arcs[leg]], chain.arcs[leg, _cheapest(chain, leg)], 6)
        if free < change:
            _offer(chain, leg, times, (change - 0.5 * free) * math.sqrt(1 + (_SHORT_SPIRAL * TURN / steady) ** 2))


@kernel
def _offer_resonances(chain: Chain, leg: int, times: Vector, crank: float) -> None:
    """At the speed of the cheapest arrival, the two orbits next to its own whose periods divide the flight time."""
    first, last, arriving, tof = chain.places[0], chain.places[1], chain.places[2], times[2 * leg + 1] - times[2 * leg]
    along, up, out = chain.work[0], chain.work[1], chain.work[2]
    radius, own = norm(first, 3), norm(first[3:], 3)
    apart = math.sqrt(abs(radius * radius + dot(last, last, 3) - 2 * dot(first, last, 3))) / radius
    scaled(along, 1 / own, first[3:], 3)
    unit_cross(up, first, along)
    unit_cross(out, along, up)
    scaled(arriving, min(chain.speeds[2 * leg, 1], own), out, 3)
    if chain.grazing[2 * leg] > 0:
        copy(arriving, chain.arcs[leg - 1, _cheapest(chain, leg - 1)][3:], 3)
    speed = norm(arriving, 3)
    crank += math.atan2(dot(arriving, up, 3), dot(arriving, out, 3))
    binding = max(2 / radius - own * own - speed * speed - 2 * own * dot(arriving, along, 3), 0.0)
    fewer = max(int(tof * binding**1.5 / TURN), 1)
    for turns in range(fewer, fewer + 2 if apart < _RESONANT and speed > 0 else 0):
        needed = (2 / radius - (TURN * turns / tof) ** (2 / 3) - own * own - speed * speed) / (2 * own)
        ahead, arc = min(max(needed, -speed), speed), chain.arcs[leg, chain.n_arcs[leg]]
        across = math.sqrt(speed * speed - ahead * ahead)
        for i in range(3):
            arc[i] = arc[3 + i] = ahead * along[i] + across * (math.cos(crank) * out[i] + math.sin(crank) * up[i])
        _offer(chain, leg, times, abs(needed - ahead) + apart * speed + _beyond_bounds(chain, leg))


@kernel
def _offer(chain: Chain, leg: int, times: Vector, miss: float) -> None:
    """Keep the arc that was just written, with the cheapest way to it. ``miss`` is the speed change that it needs."""
    number, first, last = chain.n_arcs[leg], 2 * leg, 2 * leg + 1
    arc, tof, least, before = chain.arcs[leg, number], times[last] - times[first], 0.0, 0
    if leg == 0:
        least = chain.launch_price * min(norm(arc, 3), chain.speeds[0, 1])
    elif chain.grazing[first] == 0:
        before = _cheapest(chain, leg - 1)
        least = chain.costs[leg - 1, before]
    else:
        least = UNFLYABLE
        for other in range(chain.n_arcs[leg - 1]):
            if chain.costs[leg - 1, other] < least:
                left = _left_by_flyby(chain.grazing[first], chain.arcs[leg - 1, other][3:], arc)
                cost = chain.costs[leg - 1, other] + _price(chain, left, 0.5 * (times[last] - times[first - 2]))
                if cost < least:
                    least, before = cost, other
    chain.costs[leg, number], chain.before[leg, number] = least + _price(chain, miss, tof), before
    chain.n_arcs[leg] += chain.costs[leg, number] < UNFLYABLE


@kernel
def _price(chain: Chain, change: float, time: float) -> float:
    """A speed change costs more as it nears what the engine can give in the time."""
    return change * (1 + change / (chain.acceleration * time))


@kernel
def _beyond_bounds(chain: Chain, leg: int) -> float:
    """The excess speeds of the arc that was just written."""
    total = 0.0
    for side in range(2):
        speed, bounds = norm(chain.arcs[leg, chain.n_arcs[leg]][3 * side :], 3), chain.speeds[2 * leg + side]
        total += max(max(speed - bounds[1], bounds[0] - speed), 0.0)
    return total


@kernel
def _left_by_flyby(grazing: float, arriving: Vector, leaving: Vector) -> float:
    """The change of excess velocity that the fly-by cannot make by itself."""
    before, after = norm(arriving, 3), norm(leaving, 3)
    half_sine = 1 / (1 + before * after / grazing)
    sharpest, cos = 1 - 2 * half_sine * half_sine, dot(arriving, leaving, 3) / (before * after + 1e-300)
    left = 1.0 if cos >= sharpest else cos * sharpest + math.sqrt(abs((1 - cos * cos) * (1 - sharpest * sharpest)))
    return math.sqrt(abs(before * before + after * after - 2 * before * after * left))
