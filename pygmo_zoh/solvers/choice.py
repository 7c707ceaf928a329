"""From the ``solver`` argument to a method."""

from typing import Any

from ..errors import check_choice
from .general import ipopt
from .methods import Auto, Cone, General, Method

SOLVERS = ("auto", "cone", "ipopt")


def choose_method(solver: Any) -> Method:
    name = check_choice("solver", solver, SOLVERS)
    if name == "ipopt":
        return General(name, ipopt({}))
    return Auto() if name == "auto" else Cone()
