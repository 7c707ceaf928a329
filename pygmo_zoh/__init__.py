"""Low-thrust and solar-sail trajectory optimisation by zero-order hold, as pygmo problems."""

from . import pykep_bridge as _pykep_bridge  # noqa: F401 (first: it must look at pykep before heyoka is loaded)

# isort: split
from . import moved as _moved  # noqa: F401
from .benchmark.run import run_benchmark
from .definition.catalogue import catalogue
from .definition.loading import define, load
from .definition.udp import UDP, problem
from .errors import InputError
from .results.solution import Solution
from .search.islands import solve_on_islands
from .search.refine import refine
from .search.sequences import find_sequences
from .search.solve import solve
from .sky.catalogues.opening import bodies
from .solvers.adapters.cyipopt import CyIpopt
from .solvers.cone.algorithm import ConeDescent
from .surveys.legs import solve_legs
from .surveys.porkchop import porkchop
from .transcription.leg import Leg
from .transcription.leg_dynamics import model
from .version import __version__

__all__ = [
    "UDP",
    "ConeDescent",
    "CyIpopt",
    "InputError",
    "Leg",
    "Solution",
    "__version__",
    "bodies",
    "catalogue",
    "define",
    "find_sequences",
    "load",
    "model",
    "porkchop",
    "problem",
    "refine",
    "run_benchmark",
    "solve",
    "solve_legs",
    "solve_on_islands",
]
