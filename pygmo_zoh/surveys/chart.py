"""A porkchop chart's figures."""

from ..definition.udp import UDP
from .cells import Cell


class Porkchop:
    def __init__(self, udp: UDP, cells: list[list[Cell]], interrupted: bool) -> None:
        self._udp, self._cells, self.interrupted = udp, cells, interrupted
