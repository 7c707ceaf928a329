import pytest

from tests.support.peer import Peer


@pytest.fixture(scope="session")
def peer():
    """pykep in a process of its own."""
    with Peer() as running:
        yield running


@pytest.fixture
def gate(tmp_path, monkeypatch):
    """Runs of the ``Held`` algorithm wait until this file is removed."""
    file = tmp_path / "gate"
    file.touch()
    monkeypatch.setenv("TEST_GATE", str(file))
    yield file
    file.unlink(missing_ok=True)
