"""An encounter as a line of text."""

from ..dynamics.scales import Scales
from ..flight.encounters import Encounter
from .text import amount


def describe_encounter(encounter: Encounter, scales: Scales) -> str:
    parts = [encounter.date[:10] if encounter.date else f"at {amount(encounter.time, 'duration', scales)}"]
    parts.append(f"excess speed {amount(encounter.excess_speed, 'speed', scales, 4)}")
    height = ("altitude", encounter.altitude) if encounter.altitude is not None else ("periapsis", encounter.periapsis)
    for (label, value), quantity in (
        (height, "length"),
        (("stay", encounter.stay), "duration"),
        (("mass", encounter.mass), "mass"),
    ):
        if value is not None:
            parts.append(f"{label} {amount(value, quantity, scales, 6)}")
    return ", ".join(parts if encounter.name == encounter.kind else [encounter.name, *parts])
