"""What one would write in an afternoon: CasADi multiple shooting with RK4, exact Hessians and Ipopt.

It runs in a process of its own, since it brings its own Ipopt. It is judged kindly: building the problem
is not timed, and feasibility is that of its own RK4 steps. Reads [name, nseg, starts, seconds] as JSON.
"""

import contextlib
import json
import sys
from time import perf_counter

import casadi as ca
import numpy as np

from tests.support.tops import figures_of

RK4_STEPS = 8


def rates(figures, state, control):
    if figures.model == "ss":
        r, normal = state[:3], ca.cross(state[:3], state[3:])
        radial, normal = r / ca.norm_2(r), normal / ca.norm_2(normal)
        sideways = ca.sin(control[1]) * ca.cross(normal, radial) + ca.cos(control[1]) * normal
        sail = (
            figures.lightness * ca.cos(control[0]) ** 2 * (ca.cos(control[0]) * radial + ca.sin(control[0]) * sideways)
        )
        return ca.vertcat(state[3:], (sail - radial) / ca.sumsqr(r))
    push, flow = (
        figures.thrust * control[0] * control[1:] / state[6],
        -figures.thrust * control[0] / figures.exhaust_velocity,
    )
    if figures.model == "mee":
        return ca.vertcat(*gauss(*ca.vertsplit(state[:6]), *ca.vertsplit(push)), flow)
    r, v = state[:3], state[3:6]
    if figures.model == "twobody":
        return ca.vertcat(v, push - r / ca.norm_2(r) ** 3, flow)
    pull, mu = ca.vertcat(r[0] + 2 * v[1], r[1] - 2 * v[0], 0), figures.mass_ratio
    for mass, centre in (1 - mu, -mu), (mu, 1 - mu):
        offset = r - ca.vertcat(centre, 0, 0)
        pull -= mass * offset / ca.norm_2(offset) ** 3
    return ca.vertcat(v, push + pull, flow)


def gauss(p, f, g, h, k, longitude, radial, along, across):
    sin, cos, root = ca.sin(longitude), ca.cos(longitude), ca.sqrt(p)
    w, lean, tilt = 1 + f * cos + g * sin, (h * sin - k * cos) * across, (1 + h**2 + k**2) * across / 2
    return [
        2 * p * root * along / w,
        root * (radial * sin + (((w + 1) * cos + f) * along - g * lean) / w),
        root * (-radial * cos + (((w + 1) * sin + g) * along + f * lean) / w),
        root * tilt * cos / w,
        root * tilt * sin / w,
        root * lean / w + w**2 / (p * root),
    ]


def segment(figures, n, m):
    start, control, duration = ca.SX.sym("x", n), ca.SX.sym("u", m), ca.SX.sym("h")
    state, step = start, duration / RK4_STEPS
    for _ in range(RK4_STEPS):
        slopes = [rates(figures, state, control)]
        for share in 0.5, 0.5, 1.0:
            slopes.append(rates(figures, state + share * step * slopes[-1], control))
        state = state + step / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
    return ca.Function("segment", [start, control, duration], [state])


def runs(name, nseg, starts, seconds):
    figures = figures_of(name)
    sail = figures.model == "ss"
    n, m = (6, 2) if sail else (7, 4)
    fly, opti = segment(figures, n, m), ca.Opti()
    states, controls, tof = opti.variable(n, nseg + 1), opti.variable(m, nseg), opti.variable()
    opti.subject_to(fly.map(nseg)(states[:, :-1], controls, tof / nseg) == states[:, 1:])
    first = np.append(figures.departure, [] if sail else [1.0])
    opti.subject_to(
        [states[:, 0] == first, states[:6, -1] == figures.arrival, opti.bounded(figures.tof[0], tof, figures.tof[1])]
    )
    limits = [(-np.pi / 2 + 1e-3, np.pi / 2 - 1e-3), (0, 2 * np.pi)] if sail else [(0, 1)] + [(-1, 1)] * 3
    opti.subject_to([opti.bounded(least, controls[row, :], most) for row, (least, most) in enumerate(limits)])
    if not sail:
        opti.subject_to([ca.sum1(controls[1:, :] ** 2) <= 1, opti.bounded(0.5, states[6, -1], 1)])
    opti.minimize(tof if sail else -states[6, -1])
    options = {"tol": 1e-10, "max_iter": 2000, "max_wall_time": seconds, "print_level": 0, "sb": "yes"}
    opti.solver("ipopt", {"print_time": False, "detect_simple_bounds": True, "show_eval_warnings": False}, options)

    # The first solve builds the derivatives, so it is run twice.
    for x in [starts[0], *starts]:
        held, time = np.reshape(x[not sail : -1], (nseg, m)), x[-1]
        nodes = [first] * nseg + [np.append(figures.arrival, [] if sail else x[:1])]
        for i in range(nseg // 2):
            nodes[i + 1] = fly(nodes[i], held[i], time / nseg).full().ravel()
        for i in range(nseg - 1, nseg // 2, -1):
            nodes[i] = fly(nodes[i + 1], held[i], -time / nseg).full().ravel()
        for variable, value in (states, np.transpose(nodes)), (controls, held.T), (tof, time):
            opti.set_initial(variable, value)
        began = perf_counter()
        with contextlib.suppress(RuntimeError):  # It failed; the violation says how badly.
            opti.solve()
        elapsed, value = perf_counter() - began, opti.debug.value
        violation = np.max([value(opti.lbg) - value(opti.g), value(opti.g) - value(opti.ubg)])
        yield elapsed, float(value(opti.f)) if violation <= 1e-7 else None


if __name__ == "__main__":
    print(json.dumps(list(runs(*json.load(sys.stdin)))[1:]))
