"""Every input that can grow has a limit, and a message that names it."""

import re
import tomllib

import numpy as np
import pytest

import pygmo_zoh as pz
from tests.custom.problems import cart

from .test_files import CLEAN


def with_rate(rate):
    tables = cart([0, 0], [1, 0], 1)
    tables["dynamics"]["rates"] = ["w", rate]
    return tables


def with_constraints(count, formula):
    return tomllib.loads(CLEAN) | {"constraint": [{"path": formula, "least": 0}] * count}


def with_table(rows):
    return tomllib.loads(CLEAN) | {"arrival": {"body": {"table": rows}}}


def many_states():
    names, tables = [f"s{i}" for i in range(100)], cart([1] * 100, [2] * 100, 1)
    tables["dynamics"] |= {"states": names, "rates": ["u"] * 100}
    return tables


TOO_MUCH = {
    "rates.2.: has 500,001 characters": lambda: with_rate("u" + " " * 500_000),
    "constraint.5..path: .*2,000,000 characters": lambda: with_constraints(5, "r" + " " * 499_000),
    "constraint.50..path: .*50,000 operations": lambda: with_constraints(100, "r" + "+x" * 1000),
    "rates.2.: .*chain of more than 2000": lambda: with_rate("a = s\n" + "a = sin(a)\n" * 2001 + "a"),
    "rates.2.: .*exponent beyond 1000": lambda: with_rate("s^1e9"),
    "constraint: has 101 entries": lambda: with_constraints(101, "r"),
    "table: has more than 100,000 entries": lambda: with_table(range(10**30)),
    "table: .*past 3,000,000 values": lambda: with_table([[0.0] * 100_000] * 100_000),
}


@pytest.mark.parametrize("message", TOO_MUCH)
def test_past_a_limit_the_cause_is_named(message):
    with pytest.raises(pz.InputError, match=message):
        pz.define(TOO_MUCH[message]())


@pytest.mark.parametrize(
    "tables", [many_states, pytest.param(lambda: with_constraints(100, "r"), id="paths", marks=pytest.mark.slow)]
)
def test_too_many_derivatives_are_told_the_segments_that_fit(tables):
    with pytest.raises(pz.InputError, match="50,000,000 derivatives") as refusal:
        pz.define(tables(), nseg=50_000)
    most = int(re.search(r"at most (\d+) segments", str(refusal.value))[1])
    assert pz.define(tables(), nseg=most).nseg == most
    with pytest.raises(pz.InputError, match="derivatives"):
        pz.define(tables(), nseg=most + 1)


def test_names_that_double_a_formula_are_not_expanded():
    doubled, plain = (
        pz.define(with_rate(rate), nseg=2) for rate in ("a = s\n" + "a = a + a\n" * 80 + "u - a/2^80", "u - s")
    )
    x = plain.random_start(0)
    np.testing.assert_allclose(doubled.fitness(x), plain.fitness(x), rtol=1e-12)
    np.testing.assert_allclose(doubled.gradient(x), plain.gradient(x), rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = [" + "1, " * 500_001 + "]", "more than 500,000 values"),
        ("".join(f"[t{i}]\nk = 1\n" for i in range(5001)), "more than 10,000 keys"),
        ('{"P0": {"mu": 1' + "".join(f', "k{i}": 0' for i in range(1000)) + "}}", "more than 1000 keys"),
    ],
    ids=["values", "keys", "TOPS keys"],
)
def test_a_file_with_too_many_values(text, message, tmp_path):
    (tmp_path / "mine").write_text(text)
    with pytest.raises(pz.InputError, match=message):
        pz.load(tmp_path / "mine")


@pytest.mark.parametrize(
    ("start", "size"), [(b"{", 100_000_001), (b"[" + b"0," * 3_000_000, 0)], ids=["bytes", "values"]
)
def test_a_saved_solution_that_is_too_large(start, size, tmp_path):
    with (tmp_path / "run.json").open("wb") as file:
        file.write(start)
        file.truncate(max(size, len(start)))
    with pytest.raises(pz.InputError, match="100 MB and 3,000,000 values"):
        pz.Solution.load(tmp_path / "run.json")
