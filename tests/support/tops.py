"""The TOPS problems, read and scaled without the library, so that references share none of its faults."""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

COUNTS = {"twobody": 5, "mee": 9, "cr3bp": 14, "ss": 6}
TOPS = [f"tops/{model}/P{index}" for model, count in COUNTS.items() for index in range(count)]

# One well-conditioned problem of each model.
EXAMPLES = {"twobody": "tops/twobody/P0", "mee": "tops/mee/P2", "cr3bp": "tops/cr3bp/P0", "ss": "tops/ss/P2"}


@dataclass(frozen=True)
class Figures:
    """In scaled units: mu (but in cr3bp), the initial mass and the initial distance (in mee, p) are 1."""

    model: str
    departure: list[float]
    arrival: list[float]
    tof: list[float]
    mass_ratio: float | None = None
    thrust: float | None = None
    exhaust_velocity: float | None = None
    lightness: float | None = None


def figures_of(name):
    tables = tomllib.loads((ROOT / "udps" / f"{name}.toml").read_text(encoding="utf-8"))
    model, mu, craft = tables["dynamics"]["model"], tables["dynamics"]["mu"], tables["spacecraft"]
    ends = [tables[end]["mee" if model == "mee" else "state"] for end in ("departure", "arrival")]

    if model == "cr3bp":
        length = speed = 1.0
    else:
        length = ends[0][0] if model == "mee" else math.hypot(*ends[0][:3])
        speed = math.sqrt(mu / length)
    sizes = [length, 1, 1, 1, 1, 1] if model == "mee" else [length] * 3 + [speed] * 3
    departure, arrival = ([value / size for value, size in zip(end, sizes, strict=True)] for end in ends)

    tof = tables["transfer"]["tof"]
    tof = [bound * speed / length for bound in (tof if isinstance(tof, list) else [tof, tof])]
    if model == "ss":
        return Figures(model, departure, arrival, tof, lightness=craft["lightness"])
    return Figures(
        model,
        departure,
        arrival,
        tof,
        mass_ratio=mu if model == "cr3bp" else None,
        thrust=craft["thrust"] / craft["mass"] * length / speed**2,
        exhaust_velocity=craft["exhaust_velocity"] / speed,
    )
