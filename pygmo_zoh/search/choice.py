"""From the ``solver`` argument and its options to a method."""

from collections.abc import Mapping
from typing import Any

import pygmo as pg

from ..errors import InputError, check_choice, check_flag, check_integer, check_number
from ..solvers.adapters.cyipopt import CyIpopt
from ..solvers.adapters.ipopt_options import pygmo_ipopt
from ..solvers.adapters.missing import check_built_in
from ..solvers.adapters.nlopt import nlopt
from ..solvers.adapters.snopt import snopt7
from ..solvers.adapters.trial import check_options, reason, try_out
from .methods import Auto, Cone, General, Method

SOLVERS = ("auto", "cone", "ipopt", "nlopt", "slsqp", "auglag", "snopt7", "cyipopt")
_MAX_POPULATION = 100_000


def choose_method(solver: Any, options: Mapping[str, Any] | None = None) -> Method:
    """Refuses here whatever the solver would refuse later."""
    options = check_options(options)
    if not isinstance(solver, str):
        return _users_own(solver, options)
    name = check_choice("solver", solver, SOLVERS)
    if name in ("auto", "cone"):
        return _cone(Auto if name == "auto" else Cone, options)
    if name == "cyipopt":
        callback = options.pop("callback", None)
        return General(name, pg.algorithm(CyIpopt(options=options, callback=callback)))
    if name == "snopt7":
        return General(name, snopt7(options))
    check_built_in("ipopt" if name == "ipopt" else "nlopt")
    if name == "ipopt":
        return General(name, pygmo_ipopt(options))
    return General(name, nlopt("slsqp" if name == "nlopt" else name, options))


def _cone(kind: type[Cone], options: dict[str, Any]) -> Method:
    for key in options:
        check_choice(f"An option of {kind.name}", key, ("tol", "max_iterations", "verbose"))
    return kind(
        tol=check_number("tol", options.get("tol", kind.tol), 1e-14, 1),
        max_iterations=check_integer("max_iterations", options.get("max_iterations", kind.max_iterations), 1),
        verbose=check_flag("verbose", options.get("verbose", False)),
    )


def _users_own(solver: Any, options: dict[str, Any]) -> Method:
    try:
        algorithm = solver if isinstance(solver, pg.algorithm) else pg.algorithm(solver)
    except (TypeError, NotImplementedError) as error:
        raise InputError(
            f"solver must be one of {', '.join(map(repr, SOLVERS))}, or a pygmo algorithm object such as "
            f"pygmo.ipopt(); got {solver!r} ({reason(error)})."
        ) from None
    size = check_integer("population", options.pop("population", 1), 1, _MAX_POPULATION)
    if options:
        raise InputError(
            f"An algorithm object takes only the option 'population'; got {', '.join(map(repr, options))}. "
            "Set the others on the object itself."
        )
    name = algorithm.get_name().rstrip(":")
    try:
        try_out(algorithm, size)
    except Exception as error:
        # Any other failure may be the trial's fault: an algorithm may need a true UDP.
        said = reason(error)
        if "constrain" in said.lower():
            raise InputError(
                f"{name} cannot solve a problem with constraints ({said}). Choose one that can, such as pygmo.gaco "
                "or pygmo.ihs, or wrap it in pygmo.cstrs_self_adaptive."
            ) from None
        if "\nwhat: " in str(error):
            too_small = "population" in said.lower()
            mend = "Set its size with options={'population': N}" if too_small else "Choose another"
            raise InputError(f"{name} refuses to run with a population of {size}: {said}. {mend}.") from None
    return General(name, algorithm, size)
