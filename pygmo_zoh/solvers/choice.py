"""From the ``solver`` argument to a method."""

from collections.abc import Mapping
from typing import Any

from ..errors import check_choice
from .general import ipopt
from .methods import Auto, Cone, General, Method

SOLVERS = ("auto", "cone", "ipopt")


def choose_method(solver: Any, options: Mapping[str, Any] | None = None) -> Method:
    name, options = check_choice("solver", solver, SOLVERS), dict(options or {})
    if name == "ipopt":
        return General(name, ipopt(options))
    return Auto(**options) if name == "auto" else Cone(**options)
