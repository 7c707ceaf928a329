"""What a search found, in a few words."""

from ..transcription.mission import Mission
from .text import amount, counted


def describe_objective(mission: Mission, objective: float) -> str:
    """A scaled objective, in the user's units."""
    if mission.objective == "cost":
        return f"{objective * mission.objective_size:.7g}"
    quantity = "mass" if mission.objective == "mass" else "duration"
    return amount(abs(objective) * mission.objective_size, quantity, mission.scales)


def describe_agreement(starts: int) -> str:
    """How many starts reached the best result."""
    advice = " only, so a better result may exist. Search longer, with --budget (or budget=)." * (starts == 1)
    return counted(starts, "start") + advice


def describe_eclipses(eclipses: list[tuple[float, float]]) -> str:
    """From their times in days."""
    days = [end - begin for begin, end in eclipses]
    return f"{len(days)}, {sum(days):.4g} d in all, the longest {max(days) * 24 * 60:.1f} min" if days else "none"
