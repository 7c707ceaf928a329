import heyoka as hy
import numpy as np
import pytest

import pygmo_zoh as pz
from pygmo_zoh.dynamics.formula import Formula, text_of

from .problems import bicircular, cart, orbit_raising


def moving_target():
    """Time enters the dynamics, the cost and every kind of constraint."""
    tables = cart([0.1, 1], [1, 0.5], [1, 2], limit=2, objective={"running": "u^2 + s*sin(t)", "ends": "final.w*tof"})
    tables["dynamics"]["rates"] = ["w", "u*cos(t) - sin(s)"]
    tables["departure"] |= {"time": [-1, 1], "free": {"w": [0, 2]}}
    tables["arrival"]["free"] = {"s": True}
    path = {"path": "s*w - t^2", "least": -9, "most": 9}
    return tables | {"constraint": [path, {"ends": "final.s - final.t*initial.w", "equal": 0}]}


def with_a_path_and_a_cost():
    tables = orbit_raising() | {"objective": {"running": "throttle^2 + ux*y/m", "ends": "-final.m"}}
    tables["departure"] = tables["departure"] | {"coast": 0.2}
    return tables | {"constraint": [{"path": "r", "least": 0.9}]}


@pytest.mark.parametrize("tables", [moving_target, with_a_path_and_a_cost, bicircular])
@pytest.mark.parametrize(
    ("grid", "cut", "nseg"), [("uniform", 0.5, 1), ("softmax", 0, 3), ("nodes", 0.6, 4), ("uniform", 1, 3)]
)
def test_derivatives_are_exact(tables, grid, cut, nseg):
    udp = pz.define(tables(), nseg=nseg, cut=cut, time_encoding=grid, tol_var=1e-12)
    x = udp.random_start(1)
    gradient = np.zeros((len(udp.fitness(x)), len(x)))
    gradient[tuple(udp.gradient_sparsity().T)] = udp.gradient(x)
    steps = 1e-6 * np.eye(len(x))
    differences = (udp.batch_fitness(x + steps) - udp.batch_fitness(x - steps)).reshape(len(x), -1).T / 2e-6
    assert gradient.any()
    assert gradient == pytest.approx(differences, abs=1e-6 * max(1, np.abs(gradient).max()))


def test_random_expressions_survive_the_trip_through_text():
    rng, variables = np.random.default_rng(0), hy.make_vars("x", "u_1")
    steps = [
        lambda a, b: a - b * rng.normal(),
        lambda a, b: -a / (2.0 + hy.cos(b)),
        lambda a, b: -((1.0 + a**2) ** -1.5) * hy.sin(b),
        lambda a, b: hy.atan2(a, hy.exp(hy.tanh(b))) + hy.time * hy.pi,
        lambda a, b: hy.sum([a**2, b**2, variables[0] ** 2]) ** 0.25,
    ]
    lengths = []
    for count in 2, 5, 20, 30:
        terms = list(variables)
        for _ in range(count):
            terms.append(steps[rng.integers(len(steps))](terms[-1], terms[rng.integers(len(terms))]))
        text = text_of(terms[-1])
        again = Formula("", text).expression(
            {"x": lambda: variables[0], "u_1": lambda: variables[1], "t": lambda: hy.time}
        )
        original, copy = hy.cfunc([terms[-1], again], variables)([0.3, -0.7], time=0.4)
        assert copy == pytest.approx(original, rel=1e-13)
        lengths.append(text.count("\n"))
    assert min(lengths) == 0 < max(lengths)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("uu", "unknown name 'uu'. Did you mean 'u'"),
        ("abs(u)", "unknown function 'abs'"),
        ("sin(u, w)", "sin takes 1 argument; got 2"),
        ("2 u", "is not a formula"),
        ("a = u", "must end with an expression"),
        ("u if w else 0", "is not allowed"),
        ("print('no').real", "is not allowed"),
        ("import math\nu", "every line but the last"),
        ("+".join(["u"] * 20_000), "nested too deeply"),
    ],
    ids=lambda value: value[:12],
)
def test_a_bad_formula_is_refused_by_its_key(rate, message):
    tables = cart([0, 0], [1, 0], 1)
    tables["dynamics"]["rates"] = ["w", rate]
    with pytest.raises(pz.InputError, match=r"dynamics\.rates\[2\]: ") as refusal:
        pz.define(tables)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("dynamics", {"rates": ["w"]}, "2 states but 1 rates"),
        ("dynamics", {"controls": ["w"]}, "'w' is given twice"),
        ("dynamics", {"states": ["s", "m"]}, "'m' is taken"),
        ("dynamics", {"control_bounds": None}, "give control_bounds for each control"),
        ("dynamics", {"controls": ["u", "p", "q"], "control_bounds": []}, "control_bounds: .*at least 1"),
        ("arrival", {"state": [1, 0, 0]}, "a list of 2 values"),
        ("arrival", {"free": {"q": True}}, "'q' is not a state"),
        ("arrival", {"free": {"s": [2, 3]}}, "leaves out the state's own value"),
        ("arrival", {"excess_speed": 1}, "need a model in space"),
        ("transfer", {"objective": "mass"}, "only an engine spends mass"),
        ("objective", {"ends": "s"}, "objective.ends: unknown name 's'"),
    ],
)
def test_bad_tables_are_refused(table, change, message):
    tables = cart([0, 0], [1, 0], 1)
    with pytest.raises(pz.InputError, match=message):
        pz.define(tables | {table: tables.get(table, {}) | change})
