"""How to get each solver that may be missing."""

import importlib
from typing import Any

import pygmo as pg

from ..errors import InputError

FULL_PYGMO = "Install a pygmo built with it: pip install --force-reinstall pygmo"
# The package that each optional solver needs, and how to get it.
OPTIONAL_SOLVERS = {
    "cyipopt": (
        "cyipopt",
        "Install Ipopt's headers (Debian: coinor-libipopt-dev, pkg-config, libblas-dev, liblapack-dev), "
        "then: pip install cyipopt",
    ),
    "snopt7": (
        "pygmo_plugins_nonfree",
        "With a licensed SNOPT library at hand: pip install pygmo_plugins_nonfree 'pygmo<2.20'",
    ),
}


def import_solver(name: str) -> Any:
    package, mend = OPTIONAL_SOLVERS[name]
    try:
        return importlib.import_module(package)
    except (ImportError, TypeError) as error:  # A plugin built for another pygmo raises the second.
        raise InputError(f"The solver {name} needs {package}, which cannot be imported ({error}). {mend}") from None


def check_built_in(name: str) -> None:
    if not hasattr(pg, name):
        raise InputError(f"This pygmo has no {name}. {FULL_PYGMO}")
