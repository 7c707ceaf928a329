"""What a solution cost."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """The work behind a solution, over all workers.

    Attributes:
        solver: its name.
        starts: local solves begun, hops included.
        feasible_starts: those that ended feasible. One that is abandoned as hopeless does not count.
        fitness_evaluations: flights of the whole trajectory.
        gradient_evaluations: variational sweeps.
        seconds: of wall time.
        interrupted: whether Ctrl-C or a stop signal ended the work.
        best_starts: the starts that reached this result, or were abandoned on their way to it. A hop from the result
            itself does not count. It is 0 where they were not counted, as for an alternative.
        out_of_time: whether the budget ended before this result had converged, or before any was feasible. A budget
            that only ends the basin hopping does not count.
        worker_failure: why work was left undone for want of workers, with the remedy. It is empty if none was, even
            if some worker had to be replaced.
    """

    solver: str = ""
    starts: int = 0
    feasible_starts: int = 0
    fitness_evaluations: int = 0
    gradient_evaluations: int = 0
    seconds: float = 0.0
    interrupted: bool = False
    best_starts: int = 0
    # An earlier release's pickle lacks these, and so takes the defaults from the class.
    out_of_time: bool = False
    worker_failure: str = ""

    @property
    def cut_short(self) -> bool:
        """Whether a budget, a signal or the loss of workers ended the optimisation before it was done."""
        return self.out_of_time or self.interrupted or bool(self.worker_failure)

    def __add__(self, other: "Effort") -> "Effort":
        return Effort(
            self.solver or other.solver,
            self.starts + other.starts,
            self.feasible_starts + other.feasible_starts,
            self.fitness_evaluations + other.fitness_evaluations,
            self.gradient_evaluations + other.gradient_evaluations,
            self.seconds + other.seconds,
            self.interrupted or other.interrupted,
            self.best_starts + other.best_starts,
            self.out_of_time or other.out_of_time,
            self.worker_failure or other.worker_failure,
        )
