"""An encounter as a line of text."""

from ..dynamics.scales import Scales
from ..flight.encounters import Encounter
from .text import amount


def describe_encounter(encounter: Encounter, scales: Scales) -> str:
    parts = [f"{encounter.date} TDB" if encounter.date else f"at {amount(encounter.time, 'duration', scales)}"]
    parts.append(f"excess speed {amount(encounter.excess_speed, 'speed', scales, 4)}")
    if encounter.kind == "departure" and encounter.declination is not None:
        parts.append(f"C3 {encounter.c3:.4g} km^2/s^2" if scales.size else f"C3 {encounter.c3:.4g}")
        parts.append(f"declination {encounter.declination:.2f} deg")
    if encounter.turn is not None:
        parts.append(f"turn {encounter.turn:.2f} deg")
    height = ("altitude", encounter.altitude) if encounter.altitude is not None else ("periapsis", encounter.periapsis)
    for (label, value), quantity in (
        (height, "length"),
        (("stay", encounter.stay), "duration"),
        (("mass", encounter.mass), "mass"),
    ):
        if value is not None:
            parts.append(f"{label} {amount(value, quantity, scales, 6)}")
    return ", ".join(parts if encounter.name == encounter.kind else [encounter.name, *parts])


def describe_dates(encounters: list[Encounter], scales: Scales) -> str:
    """The day of each stop, or without a calendar the flight time."""
    if any(encounter.date is None for encounter in encounters):
        return f"flight time {amount(encounters[-1].time, 'duration', scales, 6)}"
    return ", ".join(f"{encounter.name} {str(encounter.date).partition('T')[0]}" for encounter in encounters)
