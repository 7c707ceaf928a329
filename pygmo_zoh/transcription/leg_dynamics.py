"""What a ``Leg`` takes as ``tas``: one of the library's models, or a user's heyoka integrators."""

import functools
from dataclasses import dataclass
from typing import Any

import heyoka as hy

from ..arrays import Array, Term
from ..dynamics.equations import Equations, equations_of
from ..dynamics.models import Equinoctial, Model, OrbitFrameTwoBody, RestrictedThreeBody, TwoBody
from ..dynamics.propulsion import Engine, Sail
from ..dynamics.system import Dynamics
from ..errors import InputError, check_choice, check_number
from ..native.heyoka_cache import prepare_heyoka_cache


def model(
    name: str, *, exhaust_velocity: float | None = None, mass_ratio: float | None = None, lightness: float | None = None
) -> Dynamics:
    """One of the library's dynamics, to pass to :class:`Leg` as ``tas``. Units are scaled so that mu = 1.

    A segment's controls are pykep's: ``[thrust, ix, iy, iz]``, or ``[cone, clock]`` for the sail.

    Args:
        name: ``"twobody"``, ``"mee"``, ``"cr3bp"`` or ``"ss"`` (the solar sail).
        exhaust_velocity: Of the engine, for all but ``"ss"``. pykep's integrators hold its reciprocal.
        mass_ratio: The smaller primary's share of the mass, for ``"cr3bp"``.
        lightness: The sail's greatest acceleration at unit distance, for ``"ss"``.
    """
    check_choice("name", name, ["twobody", "mee", "cr3bp", "ss"])
    given: dict[str, Any] = {"exhaust_velocity": exhaust_velocity, "mass_ratio": mass_ratio, "lightness": lightness}
    needed = {"ss": ["lightness"], "cr3bp": ["exhaust_velocity", "mass_ratio"]}.get(name, ["exhaust_velocity"])
    for key, value in given.items():
        if (value is None) == (key in needed):
            mend = "Add" if value is None else "Leave out"
            raise InputError(f"The model {name!r} takes {' and '.join(needed)}. {mend} {key}.")
    if name == "ss":
        return Dynamics(OrbitFrameTwoBody(), Sail(check_number("lightness", lightness, 0)))
    motion: Model = TwoBody() if name == "twobody" else Equinoctial()
    if name == "cr3bp":
        motion = RestrictedThreeBody(check_number("mass_ratio", mass_ratio, 0, 1))
    return Dynamics(motion, Engine(1.0, check_number("exhaust_velocity", exhaust_velocity, 1e-12)))


@dataclass(frozen=True, eq=False)
class UserSystem:
    """The equations of a user's integrator. Its controls are the inputs as they stand."""

    states: tuple[Term, ...]
    rates: tuple[Term, ...]
    n_controls: int

    @functools.cached_property
    def equations(self) -> Equations:
        return equations_of(self.states, self.rates, self.n_controls)

    def __reduce__(self) -> tuple[Any, ...]:
        # Equal equations must stay one object, or they would be compiled again.
        return UserSystem, (self.states, self.rates, self.n_controls)

    def __deepcopy__(self, memo: dict[int, Any]) -> "UserSystem":
        return self

    def integrator(self, tol: float, constants: Array, variational: bool) -> Any:
        system = list(zip(self.states, self.rates, strict=True))
        if variational:
            system = hy.var_ode_sys(system, [*self.states, *(hy.par[i] for i in range(self.n_controls))])
        pars = [0.0] * self.n_controls + constants.tolist()
        prepare_heyoka_cache()
        return hy.taylor_adaptive(system, [1.0] * len(self.states), tol=tol, pars=pars, compact_mode=True)


def check_integrators(tas: Any, n: int, c: int) -> None:
    is_pair = isinstance(tas, list | tuple) and len(tas) == 2
    if not is_pair or not all(isinstance(ta, hy.taylor_adaptive_dbl) for ta in tas[: 1 if tas[1] is None else 2]):
        got = f"({type(tas[0]).__name__}, {type(tas[1]).__name__})" if is_pair else type(tas).__name__
        raise InputError(
            "tas must be pygmo_zoh.model(...), or a pair of double-precision heyoka.taylor_adaptive of which the "
            f"second, variational one may be None; got {got}."
        )
    ta, ta_var = tas
    if ta.with_events:
        raise InputError("tas[0] has events, which a Leg cannot run. Build it without them.")
    if ta.dim != n or len(ta.pars) < c:
        raise InputError(
            f"tas[0] has {ta.dim} states and {len(ta.pars)} parameters, but dim_dynamics is {n} and dim_controls "
            f"is {c}. Set them to its number of states, and to how many of its first parameters are controls."
        )
    if ta_var is not None and (ta_var.dim != n * (1 + n + c) or len(ta_var.pars) != len(ta.pars)):
        raise InputError(
            f"tas[1] must be tas[0] varied in its states and controls, with {n * (1 + n + c)} states and "
            f"{len(ta.pars)} parameters; got {ta_var.dim} and {len(ta_var.pars)}. It may be None."
        )
