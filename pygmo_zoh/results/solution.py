"""A decision vector with its problem."""

from ..arrays import Array
from ..definition.udp import UDP
from ..transcription.program import FEASIBILITY_TOLERANCE
from ..transcription.udp import program_of
from .effort import Effort


class Solution:
    def __init__(self, udp: UDP, x: Array, effort: Effort | None = None) -> None:
        self.udp, self.x, self.effort = udp, x, effort or Effort()
        self.violation, self.objective = program_of(udp).violation(x), float(udp.fitness(x)[0])
        self.feasible = self.violation <= FEASIBILITY_TOLERANCE
