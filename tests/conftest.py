import signal

import pytest

from tests.support.peer import Peer


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell's background job ignores SIGINT, and so would every process that a test starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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
