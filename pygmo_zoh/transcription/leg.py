"""A stand-in for ``pykep.leg.zoh``, for use in problems of the user's own."""

import functools
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..dynamics.equations import Equations
from ..dynamics.system import Dynamics, Flow
from ..errors import InputError, check_integer, check_number
from ..propagation.compiled import Accuracy
from ..propagation.split import Split
from .interface import as_numbers
from .layout import Settings
from .leg_dynamics import UserSystem, check_integrators
from .leg_kernels import LegFlight


@functools.lru_cache(maxsize=32)
def _shared_flight(thread: int, system: Dynamics | Equations, n_constants: int, settings: Settings) -> LegFlight:
    """Legs of one shape share it, so that making or copying a leg costs little."""
    split = Split(settings.nseg[0], int(settings.nseg[0] * settings.cut))
    if isinstance(system, Dynamics):
        return LegFlight(system.flow, settings.accuracy, split, system.propulsion)
    return LegFlight(Flow(system, np.zeros(n_constants)), settings.accuracy, split)


class _Vector:
    """An attribute that is kept as an array and read as a list, as pykep's are."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, leg: "Leg | None", owner: type | None = None) -> Any:
        return self if leg is None else leg._vectors[self._name].tolist()

    def __set__(self, leg: "Leg", values: ArrayLike) -> None:
        vector = as_numbers(self._name, values).copy()
        size = vector.size if vector.ndim == 1 else 0
        if self._name == "controls":
            fits, wanted = size and not size % leg.dim_controls, f"{leg.dim_controls} numbers for each segment"
        elif self._name == "tgrid":
            fits, wanted = size > 1, "nseg + 1 times"
        else:
            fits, wanted = size == leg.dim_dynamics, f"{leg.dim_dynamics} numbers"
        if not fits:
            raise InputError(f"{self._name} must be a flat list of {wanted}; got shape {vector.shape}.")
        leg._vectors = leg._vectors | {self._name: vector}  # A new dict, as a shallow copy shares the old one.


class Leg:
    """A forward-backward leg whose controls are held over each segment. It stands in for ``pykep.leg.zoh``.

    ``state0``, ``controls``, ``state1``, ``tgrid``, ``cut`` and ``max_steps`` are attributes that can be set.
    Copies and pickles hold no machine code. A flight that fails never raises: see each method.

    Args:
        state0: The state at ``tgrid[0]``.
        controls: Each segment's controls, end to end.
        state1: The state at ``tgrid[-1]``.
        tgrid: The ``nseg + 1`` node times.
        cut: The first ``int(nseg * cut)`` segments are flown forward and the rest backward.
        tas: A :func:`model`, or a nominal and a variational heyoka integrator. The leg copies the first one's
            equations, tolerance and parameters (the controls, then any constants), and the second one's
            tolerance. The second may be None: derivatives are then taken at 1e-8.
        max_steps: The most integration steps for a segment. None or 0 is 40000 / nseg, and at least 1000.
        dim_dynamics: The number of states. A model has its own.
        dim_controls: The number of controls of a segment. A model has its own.
    """

    state0 = _Vector()
    controls = _Vector()
    state1 = _Vector()
    tgrid = _Vector()

    def __init__(
        self,
        state0: ArrayLike,
        controls: ArrayLike,
        state1: ArrayLike,
        tgrid: ArrayLike,
        cut: float,
        tas: Any,
        max_steps: int | None = None,
        dim_dynamics: int = 7,
        dim_controls: int = 4,
    ) -> None:
        self._dynamics: Dynamics | UserSystem
        self._constants, self._tols, self._has_variational = np.empty(0), (Accuracy.tol, Accuracy.tol_var), False
        if isinstance(tas, Dynamics):
            self._dynamics, self._dims = tas, (len(tas.states), len(tas.propulsion.names))
        else:
            self._dims = check_integer("dim_dynamics", dim_dynamics, 1), check_integer("dim_controls", dim_controls, 1)
            check_integrators(tas, *self._dims)
            ta, ta_var = tas
            states, rates = zip(*ta.sys, strict=True)
            self._dynamics = UserSystem(states, rates, self.dim_controls)
            self._constants = ta.pars[dim_controls:].copy()
            self._has_variational = ta_var is not None
            self._tols = ta.tol, ta_var.tol if self._has_variational else Accuracy.tol_var
        self._vectors: dict[str, Array] = {}
        self._built: dict[bool, Any] = {}
        self.state0, self.controls, self.state1, self.tgrid = state0, controls, state1, tgrid
        self.cut, self.max_steps = cut, max_steps
        self._check_grid()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_constants": self._current_constants(), "_built": {}}

    def __repr__(self) -> str:
        return f"<Leg of {self.dim_dynamics} states: {self.nseg_fwd} segments forward, {self.nseg_bck} backward>"

    @property
    def cut(self) -> float:
        """The share of the segments that is flown forward."""
        return self._cut

    @cut.setter
    def cut(self, value: float) -> None:
        self._cut = check_number("cut", value, 0, 1)

    @property
    def max_steps(self) -> int | None:
        """The most integration steps for a segment."""
        return self._max_steps

    @max_steps.setter
    def max_steps(self, value: int | None) -> None:
        self._max_steps = None if value is None else check_integer("max_steps", value, 0, 2**32 - 1)

    @property
    def dim_dynamics(self) -> int:
        """The number of states."""
        return self._dims[0]

    @property
    def dim_controls(self) -> int:
        """The number of controls of a segment."""
        return self._dims[1]

    @property
    def nseg(self) -> int:
        """The number of segments. To change it, set both ``controls`` and ``tgrid``."""
        return len(self._vectors["controls"]) // self.dim_controls

    @property
    def nseg_fwd(self) -> int:
        """The number of segments flown forward."""
        return int(self.nseg * self.cut)

    @property
    def nseg_bck(self) -> int:
        """The number of segments flown backward."""
        return self.nseg - self.nseg_fwd

    @property
    def ta(self) -> Any:
        """The leg's own nominal integrator, or None for a model. Set constants in its ``pars`` to change them."""
        return self._integrator(variational=False)

    @property
    def ta_var(self) -> Any:
        """A variational integrator like ``tas[1]``, or None if none was given. The leg never reads it."""
        return self._integrator(variational=True) if self._has_variational else None

    def compute_mismatch_constraints(self) -> list[float]:
        """The forward state minus the backward one, at the cut. All are 1e10 if the leg cannot be flown."""
        return self._flown()[1].tolist()

    def compute_mc_grad(self) -> tuple[Array, Array, Array, Array]:
        """The mismatch's derivatives to ``state0``, ``state1``, ``controls`` and ``tgrid``.

        Each has a row for each state. All are zero if the leg cannot be flown.
        """
        first, last, controls, times = self._flown()[0].slopes()
        return first, last, controls, times

    def get_state_info(self, N: int = 2) -> tuple[list[Array], list[Array], bool]:
        """The states at ``N`` evenly spaced times of each segment, its ends included.

        Returns:
            The forward segments, the backward ones, and whether all could be flown. A segment is an array of
            ``N`` rows. Segments and rows come in the order flown, and a list stops where its half failed.
        """
        count, segments = check_integer("N", N, 1), self._flown()[0].segments()
        split = segments.split
        flown = split.order[np.isfinite(segments.ends[split.order]).all(axis=1)]
        if not len(flown):
            return [], [], False
        begin, end = segments.times[split.span[flown]].T
        samples = segments.sample(flown.repeat(count), np.linspace(begin, end, count, axis=1).ravel())
        states, n_forward = list(samples.reshape(len(flown), count, -1)), int((flown < split.n_forward).sum())
        return states[:n_forward], states[n_forward:], len(flown) == split.nseg and bool(np.isfinite(samples).all())

    def _integrator(self, variational: bool) -> Any:
        if isinstance(self._dynamics, UserSystem) and variational not in self._built:
            tol = self._tols[variational]
            self._built[variational] = self._dynamics.integrator(tol, self._current_constants(), variational)
        return self._built.get(variational)

    def _current_constants(self) -> Array:
        ta = self._built.get(False)
        return self._constants if ta is None else ta.pars[self.dim_controls :].copy()

    def _check_grid(self) -> None:
        if (count := len(self._vectors["tgrid"])) != self.nseg + 1:
            raise InputError(
                f"tgrid must have {self.nseg + 1} times, as controls has {self.nseg} segments; got {count}."
            )

    def _flown(self) -> tuple[LegFlight, Array]:
        """The flight, and its mismatch."""
        self._check_grid()
        dynamics, (tol, tol_var), vectors = self._dynamics, self._tols, self._vectors
        system = dynamics if isinstance(dynamics, Dynamics) else dynamics.equations
        constants = dynamics.flow.constants if isinstance(dynamics, Dynamics) else self._current_constants()
        settings = Settings((self.nseg,), self._cut, tol=tol, tol_var=tol_var, max_steps=self._max_steps)
        flight = _shared_flight(threading.get_ident(), system, len(constants), settings)
        return flight, flight.fly(
            vectors["state0"], vectors["state1"], vectors["controls"], vectors["tgrid"], constants
        )
