"""NLopt's two solvers for constrained problems, with the limits that it lacks."""

from typing import Any

import pygmo as pg

from ...errors import check_choice, check_integer, check_number

_SLSQP = {"maxeval": 3000, "xtol_rel": 1e-10, "ftol_abs": 1e-12}
_AUGLAG = {"maxeval": 20000, "xtol_rel": 1e-10}
_OPTIONS = ("maxeval", "maxtime", "xtol_rel", "xtol_abs", "ftol_rel", "ftol_abs", "stopval")
_INNER_SOLVERS = ("lbfgs", "slsqp", "mma", "ccsaq", "var1", "var2", "tnewton_precond_restart")


def nlopt(name: str, options: dict[str, Any]) -> Any:
    """``name`` is "slsqp" or "auglag"."""
    solver, options, nested = pg.nlopt(name), dict(options), name == "auglag"
    for key in options:
        check_choice(f"An option of {name}", key, [*_OPTIONS, *["local_optimizer"] * nested])
    if nested:
        inner = pg.nlopt(check_choice("local_optimizer", options.pop("local_optimizer", "lbfgs"), _INNER_SOLVERS))
        inner.xtol_rel, inner.maxeval = 1e-10, 500
        solver.local_optimizer = inner
    for key, value in ((_AUGLAG if nested else _SLSQP) | options).items():
        if key in ("maxeval", "maxtime"):
            setattr(solver, key, check_integer(key, value, 1, 2**31 - 1))
        else:
            setattr(solver, key, check_number(key, value, -1e10 if key == "stopval" else 0))
    return pg.algorithm(solver)
