"""How to get each solver that may be missing."""

import importlib
import re
from importlib import metadata
from typing import Any

import pygmo as pg

from ...errors import InputError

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
    if name == "snopt7" and (clash := snopt_plugin_clash()):
        raise InputError("{} Run: {}".format(*clash))
    try:
        return importlib.import_module(package)
    except (ImportError, TypeError) as error:  # A plugin built for another pygmo raises the second.
        raise InputError(f"The solver {name} needs {package}, which cannot be imported ({error}). {mend}") from None


def snopt_plugin_clash() -> tuple[str, str] | None:
    """The fault and its mend, if the plugin was built for another pygmo. It may import even so, and fail in use."""
    try:
        plugin = metadata.distribution(OPTIONAL_SOLVERS["snopt7"][0])
    except metadata.PackageNotFoundError:
        return None
    for requirement in plugin.requires or ():
        pin = re.fullmatch(r"pygmo ?\(?==([\d.]+)\.\*\)?", requirement)
        if pin and not pg.__version__.startswith(f"{pin[1]}."):
            return (
                f"pygmo_plugins_nonfree {plugin.version} needs pygmo {pin[1]}, so snopt7 cannot run with this one, "
                f"{pg.__version__}.",
                f"pip install 'pygmo=={pin[1]}.*'",
            )
    return None


def check_built_in(name: str) -> None:
    if not hasattr(pg, name):
        raise InputError(f"This pygmo has no {name}. {FULL_PYGMO}")
