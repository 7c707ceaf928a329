"""Problems with a user's own dynamics, objective or constraints."""

import heyoka as hy
import numpy as np

MU, RADIUS, J2 = 398600.4418, 6378.137, 1.08262668e-3
# Earth, Moon and Sun, in the units of the Earth-Moon problem.
MOON, SUN, SUN_DISTANCE, SUN_RATE = 0.0121505856, 328900.54, 388.81114, -0.925195985


def oblate_earth():
    x, y, z, vx, vy, vz, ax, ay, az = hy.make_vars("x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az")
    r = hy.sqrt(x**2 + y**2 + z**2)
    potential = MU / r * (1.0 - 0.5 * J2 * (RADIUS / r) ** 2 * (3.0 * (z / r) ** 2 - 1.0))
    rates = [vx, vy, vz, *(hy.diff(potential, q) + a for q, a in [(x, ax), (y, ay), (z, az)])]
    states, controls = [x, y, z, vx, vy, vz], [ax, ay, az]
    return {
        "units": {"length_km": 1, "time_s": 1},
        "dynamics": {"model": "custom", "mu": MU, "states": states, "controls": controls, "rates": rates},
        "spacecraft": {"mass": "500 kg", "thrust": "20 N", "isp": "1500 s"},
        "departure": {"state": [7000, 0, 0, 0, 6.535, 3.773]},
        "arrival": {"state": [7300, 0, 0, 0, 6.399, 3.695]},
        "transfer": {"tof": ["3.2 h", "3.5 h"], "nseg": 20},
    }


def oblate_rates(time, state):
    r, z = np.linalg.norm(state[:3]), state[2]
    flattening = 1.5 * J2 * (RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (z / r) ** 2)
    return np.r_[state[3:6], -MU * state[:3] / r**3 * (1 + flattening)]


def bicircular(sun=SUN):
    pulls = """
        sx = a * cos(w * t); sy = a * sin(w * t)
        earth = (1 - moon) * ((x + moon)^2 + y^2 + z^2)^-1.5
        lunar = moon * ((x - 1 + moon)^2 + y^2 + z^2)^-1.5
        solar = sun * ((x - sx)^2 + (y - sy)^2 + z^2)^-1.5
    """
    return {
        "dynamics": {
            "model": "custom",
            "states": ["x", "y", "z", "vx", "vy", "vz"],
            "controls": ["ax", "ay", "az"],
            "parameters": {"moon": MOON, "sun": sun, "a": SUN_DISTANCE, "w": SUN_RATE},
            "rates": [
                "vx",
                "vy",
                "vz",
                pulls + "2*vy + x - earth*(x + moon) - lunar*(x - 1 + moon) - solar*(x - sx) - sun*sx/a^3 + ax",
                pulls + "-2*vx + y - (earth + lunar)*y - solar*(y - sy) - sun*sy/a^3 + ay",
                pulls + "-(earth + lunar + solar)*z + az",
            ],
        },
        "spacecraft": {"mass": 1, "thrust": 0.3010999584, "exhaust_velocity": 11.5649937218},
        "departure": {"state": [1.0809931218, 0, -0.2023595327, 0, -0.1989500122, 0]},
        "arrival": {"state": [1.1648780947, 0, -0.1114530363, 0, -0.2019192324, 0]},
        "transfer": {"tof": 5, "nseg": 20},
    }


def cart(first, last, tof, limit=50, **tables):
    """A double integrator."""
    dynamics = {"states": ["s", "w"], "controls": ["u"], "control_bounds": [[-limit, limit]], "rates": ["w", "u"]}
    return {
        "dynamics": {"model": "custom", **dynamics},
        "departure": {"state": first},
        "arrival": {"state": last},
        "transfer": {"tof": tof},
    } | tables


def orbit_raising():
    """The largest circular orbit in a given time: Bryson and Ho, Applied Optimal Control, section 2.5."""
    return {
        "dynamics": {"model": "twobody", "mu": 1},
        "spacecraft": {"mass": 1, "thrust": 0.1405, "exhaust_velocity": 0.1405 / 0.0749},
        "departure": {"state": [1, 0, 0, 0, 1, 0]},
        "arrival": {"state": [-1, 1, 0, -0.6, -0.6, 0], "free": dict.fromkeys(["x", "y", "vx", "vy"], True)},
        "transfer": {"tof": 3.32},
        "objective": {"ends": "-final.r"},
        "constraint": [
            {"ends": "final.x * final.vx + final.y * final.vy", "equal": 0},
            {"ends": "final.v^2 * final.r", "equal": 1},
        ],
    }
