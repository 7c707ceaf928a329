"""Pickles name a class by its module, so the released modules that have since moved stay importable."""

import sys

from .flight import trajectory
from .solvers.adapters import cyipopt

sys.modules["pygmo_zoh.display.trajectory"] = trajectory
sys.modules["pygmo_zoh.solvers.cyipopt"] = cyipopt
