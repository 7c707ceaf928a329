"""With --json, standard output holds the result and nothing else."""

import json
import os
import subprocess
import sys

import pytest

from tests.support.caches import HEYOKA_DAMAGE, start_up_file
from tests.support.tops import ROOT

# Prints as Python starts and ends, and in four ways while `list` runs.
NOISE = """
import atexit, ctypes, json, os, subprocess
print("at start")
atexit.register(print, "at exit")
dumps = json.dumps
def noisy_dumps(*arguments, **options):
    print("from Python")
    os.write(1, b"by descriptor")
    ctypes.CDLL(None).puts(b"from C")
    subprocess.run(["echo", "from a child"])
    return dumps(*arguments, **options)
json.dumps = noisy_dumps
"""
LINES = ["at start", "at exit", "from Python", "by descriptor", "from C", "from a child"]


def command(line, **environment):
    """The shell runs it, so the line may have redirections."""
    words = ["sh", "-c", f'"$0" -m pygmo_zoh {line}', sys.executable]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run(words, cwd=ROOT, env=buffered | environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize("redirection", ["", pytest.param("2>&-", marks=pytest.mark.slow)])
def test_whatever_else_is_printed_goes_to_standard_error(tmp_path, redirection):
    listed, errors = command(f"list --json {redirection}", PYTHONPATH=start_up_file(tmp_path / "site", NOISE))
    assert "tops/mee/P2" in str(listed)
    assert [line for line in LINES if line in errors] == ([] if redirection else LINES)


def test_a_caller_gets_its_standard_output_back(run, capfd):
    assert json.loads(run("list", "--json")[1])
    os.write(1, b"afterwards")
    assert capfd.readouterr().out == "afterwards"


@pytest.mark.slow
def test_workers_solve_through_a_noisy_start_and_damaged_caches(tmp_path):
    environment = {
        "HEYOKA_CACHE_DIR": str(tmp_path / "heyoka"),
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": start_up_file(tmp_path / "site", "print('Welcome to the cluster')"),
    }

    def final_mass():
        solution, errors = command("solve tops/mee/P2 --starts 4 --workers 2 --no-refine --json", **environment)
        assert "on-disk cache" not in errors
        return solution["final_mass"]

    def damage_seen():
        report, _ = command("doctor --json", **environment)
        assert "Welcome to the cluster" in report["notes"][0]["what"]
        return [fault["what"].partition(":")[0] for fault in report["faults"] if "cache" in fault["what"]]

    first = final_mass()
    assert 1280 < first < 1291  # The indirect optimum is 1290.6 kg.
    HEYOKA_DAMAGE["machine code"](tmp_path / "heyoka" / "cache.db")
    (evaluation,) = (tmp_path / "pygmo_zoh").glob("evaluation-*.code")
    evaluation.write_bytes(b"")
    (tmp_path / "pygmo_zoh" / "dates-0.code").write_bytes(b"of no use to this problem")
    assert damage_seen() == ["The compile cache is damaged", "The kernel cache is damaged"]
    assert final_mass() == first
    assert damage_seen() == []
