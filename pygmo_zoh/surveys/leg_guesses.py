"""A leg in scaled units, and the guesses at it, as kernels. Its initial distance and mu are one."""

import math

from ..native.algebra import add, copy, fill, norm, scaled
from ..native.library import kernel
from ..native.records import Matrix, Record, Vector
from ..propagation.stepping import TURN, fly
from ..search.guesses.lambert import lambert
from ..search.guesses.spiral import Spiral, fit_spiral, lay_spiral, sweep_of
from ..solvers.cone.local import start
from ..solvers.cone.problem import LARGEST_KICK
from ..transcription.ends import FASTEST
from .template import Template

# The least that the row of an excess speed's bound can divide by.
_SLOWEST = 1e-6
# Low thrust does part of what a bounded impulse would.
_LAMBERT_SHARE = 0.7
_MOST_BRANCHES = 25
# The bound on a reach holds within this share of the least distance.
_NEAR_COAST = 0.25
# The least mass, as a share of the initial one.
LEAST_MASS = 0.01


class ScaledLeg(Record):
    # The state and the most excess speed at each end.
    states: Matrix
    most_excess: Vector
    tof: float
    # In radians, what a circular orbit between the ends would sweep.
    angle: float
    exhaust_velocity: float
    # The guess: both end states with their excess velocities, and its nodes.
    ends: Matrix
    nodes: Matrix
    count: int
    fractions: Vector
    no_bends: Matrix
    spiral: Spiral
    arc: Vector
    work: Matrix


@kernel
def choose_arc(leg: ScaledLeg) -> bool:
    """Set ``arc`` to the Lambert arc that leaves the least for the engine to do, if there is one."""
    least, best = math.inf, 0
    for branch in range(_MOST_BRANCHES):
        if lambert(leg.arc, leg.states[0], leg.states[1], leg.tof, branch, leg.work):
            cost = impulses(leg)
            if cost < least:
                least, best = cost, branch
        elif branch:
            break
    return lambert(leg.arc, leg.states[0], leg.states[1], leg.tof, best, leg.work)


@kernel
def direct_arc(leg: ScaledLeg) -> bool:
    return lambert(leg.arc, leg.states[0], leg.states[1], leg.tof, 0, leg.work)


@kernel
def impulses(leg: ScaledLeg) -> float:
    """What the arc needs at its ends. Of arcs that the excess speeds pay for, the slower is a little better."""
    total, change = 0.0, leg.work[0]
    for end in range(2):
        copy(change, leg.arc[3 * end :], 3)
        add(change, -1.0, leg.states[end][3:], 3)
        speed = norm(change, 3)
        total += max(speed - leg.most_excess[end], 0.0) + 1e-3 * speed
    return total


@kernel
def set_ends(leg: ScaledLeg, towards_arc: bool) -> None:
    for end in range(2):
        own, excess = leg.ends[end], leg.work[0]
        copy(own, leg.states[end], 6)
        if towards_arc:
            copy(excess, leg.arc[3 * end :], 3)
            add(excess, -1.0, own[3:], 3)
            share = leg.most_excess[end] / (norm(excess, 3) + 1e-300)
            add(
                own[3:],
                1.0 if leg.most_excess[end] >= FASTEST else min(share, _LAMBERT_SHARE + 0.3 * min(share, 1.0)),
                excess,
                3,
            )


@kernel
def phasing(leg: ScaledLeg, extra_turns: int) -> float:
    """Roughly the speed change that it takes to make that many more turns than a steady spiral, once that is fitted."""
    sweep = sweep_of(leg.spiral, leg.tof, extra_turns)
    if extra_turns and sweep == sweep_of(leg.spiral, leg.tof, 0):
        return math.inf
    natural = leg.spiral.mean_motion * leg.tof
    return leg.spiral.mean_motion ** (1 / 3) * abs(sweep - natural) / max(max(sweep, natural), 0.25 * TURN)


@kernel
def follow_spiral(leg: ScaledLeg, extra_turns: int) -> bool:
    if not fit_spiral(leg.spiral, leg.ends[0], leg.ends[1], 1):
        return False
    lay_spiral(
        leg.spiral,
        leg.nodes,
        leg.count,
        leg.fractions,
        leg.tof,
        sweep_of(leg.spiral, leg.tof, extra_turns),
        leg.no_bends,
    )
    return True


@kernel
def follow_arc(leg: ScaledLeg, template: Template) -> None:
    shooting, jobs, count = template.solver.shooting, template.solver.trial.tied, leg.count - 1
    copy(jobs.starts[0], leg.states[0], 3)
    copy(jobs.starts[0][3:], leg.arc, 3)
    jobs.starts[0, 6], jobs.heads[0], jobs.n_heads = 1.0, 0, 1
    for k in range(count):
        fill(jobs.pars[k], 0.0, 4)
        jobs.spans[k, 0], jobs.spans[k, 1], jobs.following[k] = 0.0, leg.tof / count, k + 1 if k + 1 < count else -1
    fly(shooting.rough, jobs, leg.nodes[1:])


@kernel
def is_out_of_reach(leg: ScaledLeg, template: Template, acceleration: float) -> bool:
    """By Gronwall's bound on how far thrust can take the spacecraft from where it would coast."""
    copy(leg.arc, leg.states[0][3:], 3)
    follow_arc(leg, template)
    least = 1.0
    for node in range(1, leg.count):
        least = min(least, norm(leg.nodes[node], 3))
    rate, last = math.sqrt(2 / ((1 - _NEAR_COAST) * least) ** 3), leg.nodes[leg.count - 1]
    reach = (
        acceleration * (math.cosh(rate * leg.tof) - 1) / rate**2 + leg.most_excess[0] * math.sinh(rate * leg.tof) / rate
    )
    add(last, -1.0, leg.states[1], 3)
    return reach < _NEAR_COAST * least and reach < norm(last, 3)


@kernel
def begin(leg: ScaledLeg, template: Template) -> None:
    """Start the template's solver at the guess, coasting, with an initial mass of one."""
    problem, point = template.solver.shooting.problem, template.solver.point
    fill(point.z, 0.0, problem.size)
    for end in range(2):
        first = template.ends[end]
        for i in range(6):
            fix(template, first + i, leg.states[end, i])
        if template.has_excess:
            most = min(leg.most_excess[end], FASTEST)
            fix(template, first + 9, max(min(leg.most_excess[end], 2 * FASTEST), _SLOWEST))
            for i in range(3):
                point.z[first + 6 + i] = leg.ends[end, 3 + i] - leg.states[end, 3 + i]
                problem.lower[first + 6 + i], problem.upper[first + 6 + i] = -most, most
    fix(template, template.tof, leg.tof)
    fix(template, template.initial_mass, 1.0)
    point.z[template.final_mass], problem.lower[template.final_mass], problem.upper[template.final_mass] = (
        1.0,
        LEAST_MASS,
        2.0,
    )
    for node in range(leg.count):
        copy(point.nodes[node], leg.nodes[node], 6)
        point.nodes[node, 6] = 1.0
    start(template.solver)


@kernel
def fix(template: Template, column: int, value: float) -> None:
    problem = template.solver.shooting.problem
    template.solver.point.z[column] = problem.lower[column] = problem.upper[column] = value


@kernel
def set_thrust(leg: ScaledLeg, template: Template, thrust: float) -> None:
    problem = template.solver.shooting.problem
    gains, problem.longest_burn = problem.gains, LARGEST_KICK / thrust
    fill(gains, thrust, 4)
    scaled(gains, -1 / leg.exhaust_velocity, gains, 1)
