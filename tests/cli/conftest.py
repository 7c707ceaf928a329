import pytest

from pygmo_zoh.cli.main import main


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Gives the exit status, standard output and standard error, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(list(map(str, arguments))), *capfd.readouterr())
