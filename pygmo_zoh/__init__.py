"""Low-thrust and solar-sail trajectory optimisation by zero-order hold, as pygmo problems."""

from .definition.catalogue import catalogue
from .definition.loading import load
from .definition.udp import UDP, problem
from .errors import InputError

__version__ = "0.1.0"

__all__ = ["UDP", "InputError", "catalogue", "load", "problem"]
