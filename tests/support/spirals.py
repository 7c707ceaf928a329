"""A spiral out of GTO that is feasible by construction: its arrival is wherever its controls lead."""

import numpy as np

import pygmo_zoh as pz
from pygmo_zoh.propagation.compiled import Accuracy
from pygmo_zoh.propagation.sweeps import fly_chains
from pygmo_zoh.transcription.interface import program_of

GTO = [11359.07, 0.7306, 0.0, 0.2539676, 0.0, 0.0]


def spiral(nseg, days, thrust="0.31158 N", **dynamics):
    """At full thrust along the transverse direction, on a grid of nodes."""
    tables = {
        "dynamics": {"model": "mee", "centre": "earth", "frame": "J2000", "zonals": [1.08263e-3], "shadow": True}
        | dynamics,
        "spacecraft": {"mass": "1200 kg", "thrust": thrust, "isp": "1800 s"},
        "departure": {"epoch": "2000-01-01", "mee": [f"{GTO[0]} km", *GTO[1:]]},
        "arrival": {"mee": ["42165 km", 0, 0, 0, 0, 0]},
        "transfer": {"tof": [f"{days / 2} d", f"{2 * days} d"], "objective": "time"},
    }
    mission = program_of(pz.define(tables, nseg=1)).layout.mission
    controls, times = np.tile([1.0, 0.0, 1.0, 0.0], (nseg, 1)), np.linspace(0, days / mission.scales.duration, nseg + 1)
    first, inputs = np.array([[1.0, *GTO[1:], 1.0]]), mission.dynamics.propulsion.inputs(controls)
    p, *others, longitude, mass = fly_chains(mission.dynamics.flow, Accuracy(), first, inputs[:, None], times[:, None])[
        -1, 0
    ].tolist()
    tables["arrival"] = {"mee": [f"{p * GTO[0]!r} km", *others, f"{longitude!r} rad"]}
    udp = pz.define(tables, nseg=nseg, cut=1.0, time_encoding="nodes")
    layout = program_of(udp).layout
    x, leg = layout.upper.copy(), layout.legs[0]
    x[0], x[leg.control_columns], x[leg.tof_column], x[leg.grid_columns] = (
        mass,
        controls.ravel(),
        times[-1],
        times[1:-1],
    )
    return pz.Solution(udp, x)
