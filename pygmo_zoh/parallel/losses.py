"""Tasks that were lost with their workers, and when to give up on the workers."""

from ..errors import InputError

# Once this many tasks are lost with none finished between them, the fault is not in any one task.
MOST_LOST_IN_A_ROW = 3


class Died(RuntimeError):
    """A task's process crashed, or was ended because it hung. ``seconds`` is how long the task had run."""

    remedy = "Choose another solver if this one is your own; otherwise run `pygmo-zoh doctor` on that machine."

    def __init__(self, message: str, hung: bool = False, seconds: float = 0.0) -> None:
        super().__init__(message, hung, seconds)
        self.hung, self.seconds = hung, seconds

    def __str__(self) -> str:
        return str(self.args[0])


class Killed(Died):
    """A task's process was killed on every try. The task may be to blame, as when it takes too much memory."""

    remedy = "Workers are most often killed for want of memory: use fewer of them, or give them more."


class Unserved(Died):
    """A task never had a sound worker, so its loss says nothing of the task."""

    remedy = "Check the free memory of the workers' machine, and run `pygmo-zoh doctor` there."


class GaveUp(InputError):
    """The answer to every unfinished task of a pool that has given up. Its message says why."""


class Losses:
    """A pool's tally of the tasks that it could not finish, however often it tried."""

    def __init__(self) -> None:
        # Why some work is undone, with the remedy. It is empty while none is.
        self.reason = ""
        self.gave_up = False
        self._count = 0
        self._in_a_row = 0

    def note_answer(self) -> None:
        self._in_a_row = 0

    def note_loss(self, death: Died) -> None:
        self._count += 1
        self._in_a_row += 1
        if self._in_a_row >= MOST_LOST_IN_A_ROW:
            self.give_up(f"Workers kept dying, so the work was given up (for the last task, {death}). {death.remedy}")
        else:
            tasks = "One task was" if self._count == 1 else f"{self._count} tasks were"
            self.reason = f"{tasks} left undone, since the worker died on every try ({death}). {death.remedy}"

    def give_up(self, reason: str) -> None:
        self.reason = reason
        self.gave_up = True
