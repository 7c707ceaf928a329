"""pygmo's view of a program."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Indices
from ..errors import InputError, check_integer
from ..unit_arrays import read_array
from .layout import Layout, Settings
from .mission import Mission
from .program import Program

OWN_UDP = "A solution's x goes with solution.udp, which for a long spiral or after refine has a grid of its own."


class Transcription:
    """The methods of a pygmo user-defined problem. It never changes, so its copies share everything."""

    def __init__(self, mission: Mission, settings: Settings) -> None:
        self._program = Program(Layout(mission, settings))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def fitness(self, x: ArrayLike) -> Array:
        """The objective, the equality rows and the inequality rows. All are 1e10 if ``x`` cannot be flown."""
        return self._program.fitness(vector_for(self._program, x))

    def batch_fitness(self, dvs: ArrayLike) -> Array:
        """The fitness of several vectors, flown side by side. Both are laid end to end, as in pygmo."""
        vectors, size = as_numbers("dvs", dvs), self._program.layout.size
        if vectors.size % size or (vectors.ndim > 1 and vectors.shape[-1] != size):
            raise InputError(
                f"dvs must hold whole decision vectors of {size} numbers, end to end or one in each row; "
                f"got shape {vectors.shape}. {OWN_UDP}"
            )
        return self._program.batch_fitness(vectors.reshape(-1, size)).ravel()

    def gradient(self, x: ArrayLike) -> Array:
        """The derivatives that :meth:`gradient_sparsity` lists. All are zero if ``x`` cannot be flown."""
        return self._program.gradient(vector_for(self._program, x))

    def gradient_sparsity(self) -> Indices:
        """The (row, column) of every derivative that can be nonzero, sorted."""
        return self._program.layout.sparsity.copy()

    def get_bounds(self) -> tuple[Array, Array]:
        """The lower and upper bounds of the decision vector."""
        return self._program.layout.lower.copy(), self._program.layout.upper.copy()

    def get_nec(self) -> int:
        """The number of equality rows."""
        return self._program.n_equalities

    def get_nic(self) -> int:
        """The number of inequality rows."""
        return self._program.n_inequalities

    def random_start(self, seed: int | np.random.Generator | None = None) -> Array:
        """A vector drawn uniformly from the admissible set: directions in the unit ball, nodes in order."""
        if seed is not None and not isinstance(seed, np.random.Generator):
            check_integer("seed", seed, 0)
        return self._program.layout.sample(np.random.default_rng(seed))


def program_of(udp: Transcription) -> Program:
    """The way in for the rest of the library, which keeps the program off the public interface."""
    return udp._program


def vector_for(program: Program, x: ArrayLike) -> Array:
    vector = as_numbers("x", x)
    if vector.shape != (program.layout.size,):
        raise InputError(
            f"x must be a vector of {program.layout.size} numbers for this problem; got shape {vector.shape}. "
            f"A vector fits only the nseg and time_encoding it was made for. {OWN_UDP}"
        )
    return vector


def as_numbers(name: str, values: ArrayLike) -> Array:
    """Floats in scaled units. A unit or a masked entry is refused, as neither has a meaning here."""
    return read_array(name, values, unit=None)
