"""Formulas mean what their writers mean."""

import math
import tomllib

import heyoka as hy
import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.dynamics.formula import Formula, text_of
from tests.support.tops import ROOT

from .problems import cart, orbit_raising

CASES = ROOT / "tests/cases/verdicts"
X, Y = 0.3, 2.0


def value_of(text):
    return float(repr(Formula("", text).expression({"x": lambda: hy.expression(X), "y": lambda: hy.expression(Y)})))


MEANINGS = {
    "1.5D-3*x + 2d0 - 1.d+1 + .5D1": 1.5e-3 * X - 3,
    "a1d2 = 4\na1d2": 4,
    "-x^2": -(X**2),
    "(-x)^3": -(X**3),
    "y^-2^2": 1 / 16,
    "x^0 + x^1 + x^6 + x^7": 1 + X + X**6 + X**7,
    "\u2212x²\u00a0\u00d7 10⁻³ \u2013 y\u00b7x¹²": -(X**2) * 1e-3 - Y * X**12,
    "x # + y, or y^2 = 4\n# * 3": X,
    "x\n  - y  # a comment\n\n  + 1": X - Y + 1,
    "a = x -\n y\na\n * 2\n - 1": (X - Y) * 2 - 1,
    "a = x \\ \n - y\na &\n & + 1 ...\n - 2": X - Y - 1,
    "a = (x\n - y)\n-a": Y - X,
    "+".join(["x"] * 1500): 1500 * X,
}


@pytest.mark.parametrize("text", MEANINGS, ids=lambda text: ascii(text[:20]))
def test_a_formula_reads_as_on_paper(text):
    assert value_of(text) == pytest.approx(MEANINGS[text], rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = x\n - y\n - a", "end this one with its operator"),
        ("2 d-3", "is not a formula"),
        ("x/0", "no finite value"),
        ("(-8)^(1/3)", "no finite value"),
        ("9^9^9", "no finite value"),
    ],
)
def test_a_doubtful_formula_is_refused(text, message):
    with pytest.raises(pz.InputError, match=message):
        value_of(text)


def test_a_negative_base_keeps_its_sign_through_text():
    y = hy.expression("y")
    assert value_of(text_of(hy.expression(-3.0) ** y)) == pytest.approx(9)
    assert value_of(text_of(-(hy.expression(3.0) ** y))) == pytest.approx(-9)


@pytest.mark.parametrize(
    ("running", "power"),
    [
        ("s^3", 3),
        ("s^(n + 1)", 5),
        ("sqrt(s^2)^4", 4),
        (hy.expression("s") ** 5, 5),
        (hy.expression("s") ** hy.par[0], 3),
    ],
    ids=str,
)
def test_a_whole_power_of_zero_flies_and_has_derivatives(running, power):
    """With no push, s = t. The cost to time 1 is then the integral of t^power."""
    tables = cart([0, 1], [1, 1], 1, objective={"running": running})
    tables["dynamics"]["parameters"] = {"n": 4, "p0": 3}
    udp = pz.define(tables, nseg=1, cut=1, tol_var=1e-12)
    best = pz.solve(udp, starts=1)
    assert best.cost == pytest.approx(1 / (power + 1), rel=1e-6)
    steps = 1e-6 * np.eye(len(best.x))
    differences = (udp.batch_fitness(best.x + steps) - udp.batch_fitness(best.x - steps)).reshape(len(steps), -1) / 2e-6
    assert udp.gradient(best.x) == pytest.approx(differences.T[tuple(udp.gradient_sparsity().T)], abs=1e-6)


def test_the_square_of_a_speed_flies_from_rest():
    def fitness(running):
        tables = orbit_raising() | {"objective": {"running": running}, "departure": {"state": [1, 0, 0, 0, 0, 0]}}
        tables["dynamics"] = {"model": "cr3bp", "mu": 0.4}
        udp = pz.define(tables, tof=0.1, nseg=2)
        return udp.fitness(udp.random_start(0))

    assert fitness("v^2") == pytest.approx(fitness("vx*vx + vy*vy + vz*vz"), rel=1e-12)


@pytest.mark.parametrize(
    ("model", "part", "name"),
    [("mee", "running", "g"), ("twobody", "ends", "x"), ("twobody", "running", "throttle"), ("twobody", "ends", "mu")],
)
def test_a_parameter_is_never_silently_replaced(model, part, name):
    tables = tomllib.loads((CASES / "fortran-exponent.toml").read_text())

    def named(name):
        dynamics = {"model": model, "centre": "sun", "parameters": {name: 2}}
        return pz.define(tables | {"dynamics": dynamics, "objective": {part: name}})

    with pytest.raises(pz.InputError, match=f"'{name}' is both a parameter and .*Rename"):
        named(name)
    assert named(f"{name}0").nseg == 40


@pytest.mark.parametrize("j2", ['"1.08263D-3"', "1.08263D-3", "108263d-8", '"0.108263d-02"'])
def test_a_fortran_exponent(j2, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text((CASES / "fortran-exponent.toml").read_text().replace('"1.08263D-3"', j2))
    assert pz.solve(pz.load(path, nseg=10), starts=1).cost == pytest.approx(1.08263e-3, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("as_expressions", [False, True])
def test_the_cube_of_zero(as_expressions):
    tables = tomllib.loads((CASES / "cube-of-zero.toml").read_text())
    if as_expressions:
        x, y, z, ax, ay, az = hy.make_vars("x", "y", "z", "ax", "ay", "az")
        r = hy.sqrt(x**2 + y**2 + z**2)
        ratio, sine = 6378.137 / r, z / r
        zonals = 1.0826e-3 * ratio**2 * (1.5 * sine**2 - 0.5) - 2.565e-6 * ratio**3 * (2.5 * sine**3 - 1.5 * sine)
        potential = 398600.4418 / r * (1.0 - zonals)
        tables["dynamics"]["rates"][3:] = [hy.diff(potential, q) + a for q, a in [(x, ax), (y, ay), (z, az)]]
    solution = pz.solve(pz.define(tables), starts=4)
    assert solution.verify()
    assert math.isclose(solution.final_mass, 99.59454, abs_tol=1e-5)
