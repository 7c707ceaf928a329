"""Small answers of Horizons, written from states that SPICE or SciPy computes."""

import numpy as np
import spiceypy

import pygmo_zoh as pz

AU, MU_SUN, JD = 149597870.7, 132712440018.0, 2451544.5


def listed(folder, text, name="bodies.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return pz.bodies(folder / name)


def header(kind, target, centre, physical="", extra=""):
    return (
        f"{'*' * 79}\n{physical}\n{'*' * 79}\nTarget body name: {target}   {{source: test}}\n"
        f"Center body name: {centre}   {{source: test}}\nCenter-site name: BODY CENTER\n"
        f"Center radii    : 695700.0, 695700.0, 695700.0 km {{Equator_a, b, pole_c}}\n{extra}"
        f"Output units    : KM-S\nOutput type     : GEOMETRIC {kind}\nReference frame : Ecliptic of J2000.0\n"
    )


def vectors(dates, states, target="Rock (1)", centre="Sun (10)", physical="", digits=15):
    rows = [
        f"{date + JD:.9f}, A.D. date, {', '.join(f'{value:.{digits}E}' for value in state)},\n"
        for date, state in zip(dates, states, strict=True)
    ]
    legend = "JDTDB, Calendar Date (TDB), X, Y, Z, VX, VY, VZ,\n"
    return f"{header('cartesian states', target, centre, physical)}{legend}$$SOE\n{''.join(rows)}$$EOE\n"


def elements(date, orbit, gm, target, centre, physical="", digits=15):
    """``orbit`` has q in km, e, and i, the node, the argument of periapsis and the true anomaly in degrees."""
    top = header("osculating elements", target, centre, physical, f"Keplerian GM    : {gm:.16E} km^3/s^2\n")
    row = ", ".join(f"{value:.{digits}E}" for value in orbit)
    return f"{top}JDTDB, Calendar Date (TDB), QR, EC, IN, OM, W, TA,\n$$SOE\n{date + JD}, A.D. date, {row},\n$$EOE\n"


def on_conic(date, q, e, i, node, argp, mean, epoch, gm=MU_SUN):
    """In km and km/s, by SPICE, from km and degrees."""
    return spiceypy.conics(np.array([q, e, *np.radians([i, node, argp, mean]), epoch * 86400, gm]), date * 86400)


def mission_to(body, first, last, tof="100 d"):
    """Tables of a problem that can meet the body from MJD2000 ``first`` to ``last``."""
    days = float(tof.split()[0])
    return {
        "dynamics": {"model": "twobody"},
        "spacecraft": {"mass": "1000 kg", "thrust": "1 N", "isp": "3000 s"},
        "departure": {"body": "Earth", "epoch": [f"MJD2000 {first - days}", f"MJD2000 {last - days}"]},
        "arrival": {"body": body},
        "transfer": {"tof": tof, "nseg": 3},
    }


def reloaded(udp, folder):
    """A solution of the problem, saved and opened again."""
    pz.Solution(udp, udp.random_start(0)).save(folder / "saved.json")
    return pz.Solution.load(folder / "saved.json")
