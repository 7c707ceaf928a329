"""The trial of heyoka's code refuses real code that is called wrongly, and never code that is called rightly."""

import heyoka as hy
import numpy as np
import pytest

from pygmo_zoh import InputError
from pygmo_zoh.propagation.compiled import lanes, linked_function, linked_step
from pygmo_zoh.propagation.trial import check_function, check_signature, check_step

X, V = hy.make_vars("x", "v")
PENDULUM = [(X, V), (V, hy.par[0] * hy.time - hy.sin(X))]
OPTIONS = {"tol": 1e-12, "compact_mode": True, "opt_level": 0}


def integrator(system):
    return hy.taylor_adaptive_batch(system, np.ones((2, lanes())), **OPTIONS)


def cfunc(output):
    return hy.cfunc([output], [X, V], compact_mode=True, batch_size=1, opt_level=0)


def test_a_step_that_needs_a_longer_tape_is_refused():
    address, tape = linked_step(PENDULUM, **OPTIONS)
    check_step(integrator(PENDULUM), address, tape)
    for shorter in tape // 2, 0:
        with pytest.raises(InputError, match=rf"heyoka {hy.__version__}: its Taylor step writes past .* pip"):
            check_step(integrator(PENDULUM), address, shorter)


@pytest.mark.parametrize(
    "rate", [hy.par[0] * hy.time - 1.001 * hy.sin(X), hy.par[0] - hy.sin(X), hy.par[0] * hy.sqrt(-X)]
)
def test_a_step_that_gives_another_state_is_refused(rate):
    with pytest.raises(InputError, match="another state than heyoka's own"):
        check_step(integrator(PENDULUM), *linked_step([(X, V), (V, rate)], **OPTIONS))


def test_a_function_is_tried_in_the_same_way():
    product = cfunc(hy.sin(X) * V + hy.par[0] * hy.time)
    address, _ = linked_function(product)
    with pytest.raises(InputError, match="writes past"):
        check_function(product, address, 1)
    with pytest.raises(InputError, match="other values"):
        check_function(product, *linked_function(cfunc(hy.sin(V) * X + hy.par[0] * hy.time)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("@step(", "@step(i32 %lanes, "),
        ("@step(", "@step(ptr %more, "),
        ("@step(", "@pace("),
        ("void @step", "i1 @step"),
    ],
)
def test_another_signature_is_refused_before_any_call(old, new):
    texts = integrator(PENDULUM).llvm_state.ir
    check_signature(texts, "step")
    with pytest.raises(InputError, match="function 'step'"):
        check_signature([text.replace(old, new) for text in texts], "step")


@pytest.mark.parametrize(
    "rate",
    [
        hy.sqrt(X - 0.5),  # It is not defined in some lanes.
        hy.log(-X),  # Nor is this in any.
        -1e3 * hy.sqrt(V),  # A step can end where it is not defined.
        1e300 * X**3,
        1e9 * hy.sin(1e6 * X),
        1e6 * (hy.sin(X) ** 2 + hy.cos(X) ** 2 - 1),  # Rounding alone sets the step's length.
        hy.select(hy.gt(X, 0.6), -1.0, 1.0),
    ],
)
def test_awkward_equations_are_not_refused(rate):
    assert linked_step([(X, V), (V, rate)], **OPTIONS).address
    assert linked_function(cfunc(rate)).address
