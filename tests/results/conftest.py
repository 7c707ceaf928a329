import functools

import pytest

import pygmo_zoh as pz
from tests.results.cases import NSEG, first_feasible


@pytest.fixture(scope="session")
def solved():
    """Gives the solution of a small catalogue problem, found once."""
    return functools.cache(lambda name, **options: first_feasible(pz.load(name, nseg=NSEG[name], **options)))
