"""Figures as aligned lines of text."""

from collections.abc import Iterable

from ..dynamics.models import Model
from ..dynamics.scales import Scales
from ..printable import printable


def amount(value: float, quantity: str, scales: Scales, digits: int = 7) -> str:
    """A value that is already in the user's units, with its unit."""
    return f"{value:.{digits}g} {scales.label(quantity)}".strip()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """A title and a line for each row. Any of them may hold users' text."""
    lines = [title, *(f"  {name:16} {value}" for name, value in rows)]
    return "\n".join(map(printable, lines))


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def state_units(model: Model, scales: Scales) -> list[str]:
    """Of each of a model's states, as they are shown. A user's own states have none."""
    if model.longitude is not None:
        return [scales.label("length"), "", "", "", "", "rad"]
    return [scales.label("length")] * 3 + [scales.label("speed")] * 3 if model.spatial else [""] * len(model.states)
