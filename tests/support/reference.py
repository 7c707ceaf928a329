"""The four models in their textbook form, flown by SciPy's DOP853. Nothing here comes from the library."""

import numpy as np
from scipy.integrate import solve_ivp


def fly(rates, state, start, end, *arguments):
    """The state at ``end`` under ``rates(time, state, *arguments)``."""
    flight = solve_ivp(rates, (start, end), state, method="DOP853", rtol=1e-13, atol=1e-13, args=arguments)
    assert flight.success, flight.message
    return flight.y[:, -1]


def mismatch(rates, first, last, controls, times, n_forward):
    """Forward minus backward, under ``rates(time, state, control)``."""
    for i in range(n_forward):
        first = fly(rates, first, times[i], times[i + 1], controls[i])
    for i in reversed(range(n_forward, len(controls))):
        last = fly(rates, last, times[i + 1], times[i], controls[i])
    return np.subtract(first, last)


def orbit_frame(state):
    """The radial, transverse and normal directions, as columns."""
    radial = state[:3] / np.linalg.norm(state[:3])
    normal = np.cross(state[:3], state[3:6])
    normal /= np.linalg.norm(normal)
    return np.column_stack([radial, np.cross(normal, radial), normal])


def two_body(state, acceleration):
    return np.r_[state[3:6], acceleration - state[:3] / np.linalg.norm(state[:3]) ** 3]


def three_body(state, acceleration, mass_ratio):
    r, v, spin = state[:3], state[3:6], np.array([0.0, 0.0, 1.0])
    total = acceleration - 2 * np.cross(spin, v) - np.cross(spin, np.cross(spin, r))
    for mass, place in (1 - mass_ratio, -mass_ratio), (mass_ratio, 1 - mass_ratio):
        away = r - [place, 0.0, 0.0]
        total -= mass * away / np.linalg.norm(away) ** 3
    return np.r_[v, total]


def equinoctial(state, acceleration):
    p, f, g, h, k, longitude = state[:6]
    sin, cos = np.sin(longitude), np.cos(longitude)
    w, s2, z = 1 + f * cos + g * sin, 1 + h * h + k * k, h * sin - k * cos
    gauss = [
        [0, 2 * p, 0],
        [w * sin, (w + 1) * cos + f, -g * z],
        [-w * cos, (w + 1) * sin + g, f * z],
        [0, 0, s2 * cos / 2],
        [0, 0, s2 * sin / 2],
        [0, 0, z],
    ]
    return np.sqrt(p) / w * (gauss @ acceleration) + [0, 0, 0, 0, 0, np.sqrt(p) * (w / p) ** 2]


def rates_of(figures):
    """``rates(time, state, control)`` of a problem's ``tops.Figures``."""

    def sail(time, state, control):
        cone, clock = control
        facing = [np.cos(cone), np.sin(cone) * np.sin(clock), np.sin(cone) * np.cos(clock)]
        pressure = figures.lightness * np.cos(cone) ** 2 / (state[:3] @ state[:3])
        return two_body(state, pressure * orbit_frame(state) @ facing)

    def engine(time, state, control):
        thrust = figures.thrust * control[0]
        acceleration = thrust * control[1:] / state[6]
        if figures.model == "cr3bp":
            motion = three_body(state, acceleration, figures.mass_ratio)
        else:
            motion = (equinoctial if figures.model == "mee" else two_body)(state, acceleration)
        return np.r_[motion, -thrust / figures.exhaust_velocity]

    return sail if figures.model == "ss" else engine
