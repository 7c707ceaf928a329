"""Figures as aligned lines of text."""

from collections.abc import Iterable

from ..dynamics.scales import Scales


def amount(value: float, quantity: str, scales: Scales, digits: int = 7) -> str:
    """A value that is already in the user's units, with its unit."""
    return f"{value:.{digits}g} {scales.label(quantity)}".strip()


def table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join([title, *(f"  {name:16} {value}" for name, value in rows)])
