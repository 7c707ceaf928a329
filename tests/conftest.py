import pytest

from tests.support.peer import Peer


@pytest.fixture(scope="session")
def peer():
    """pykep in a process of its own."""
    with Peer() as running:
        yield running
