import doctest

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse
import sympy

from exactfalsify.model.sources import builders
from exactfalsify.model.sources.builders import from_arrays, from_dict, from_statespace, from_sympy

A, B, C = np.array([[0.1, 1], [0, -0.5]]), np.array([[0], [2]]), np.array([[1, 0.3]])
SETS = {"inputs": [(-1, 1)], "initial": {"others": (0, 0)}, "unsafe": ["x1 + 0.3*x2 > 1"]}
x, y, u = sympy.symbols("x1 x2 u1")


def plant(**keys):
    step = {"flow" if keys else "next": {"x1": "x1/10 + x2", "x2": "-x2/2 + 2*u1"}}
    sets = {"initial": [{"others": [0, 0]}], "unsafe": [{"where": SETS["unsafe"]}]}
    return from_dict({"states": 2, "inputs": {"u1": [-1, 1]}, "steps": [step], **sets, **keys})


def test_the_examples_in_the_docstrings():
    failed, attempted = doctest.testmod(builders)
    assert attempted and not failed


@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        np.float32,
        np.ndarray.tolist,
        list,
        scipy.sparse.csr_matrix,
        scipy.sparse.lil_array,
        sympy.Matrix,
    ],
)
def test_arrays(form):
    assert from_arrays(form(A), form(B), **SETS) == plant()


def test_a_flat_b_and_an_array_of_intervals():
    assert from_arrays(A, B.ravel(), **{**SETS, "inputs": np.array([[-1.0, 1.0]])}) == plant()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"inputs": (-1, 1)}, "inputs: expected intervals"),
        ({"inputs": ()}, "B: the model has no inputs"),
        ({"states": 3}, "A: is 2 by 2, but must be 3 by 3"),
        ({"horizn": 3}, 'horizn: unknown key; did you mean "horizon"?'),
        ({"steps": []}, "steps: this builder makes the steps"),
        ({"c": np.ma.array([1, 2], mask=[0, 1])}, "c: has masked entries"),
    ],
)
def test_a_refusal_names_the_argument(refusal, keys, cause):
    assert refusal(from_arrays, A, B, **{**SETS, **keys}).startswith(cause)


@pytest.mark.parametrize(
    ("system", "tick", "is_sampled"),
    [
        (control.ss(A, B, C, 0, 0.1), None, False),
        (control.ss(A, B, C, 0, 0.1), 0.1, False),
        (control.ss(A, B, C, 0, True), None, False),
        (control.ss(A, B, C, 0), 0.1, True),
        (scipy.signal.StateSpace(A, B, C, [[0]], dt=0.1), None, False),
        (scipy.signal.StateSpace(A, B, C, [[0]]), 0.1, True),
        (scipy.signal.dlti(A, B, C, [[0]], dt=None), None, False),
        (scipy.signal.dlti(A, B, C, [[0]], dt=None), 0.1, False),
        (scipy.signal.dlti(A, B, C, [[0]], dt=0), 0.1, False),
    ],
)
def test_state_space(system, tick, is_sampled):
    model = from_statespace(system, sample_time=tick, **{**SETS, "unsafe": "y > 1"})
    assert model == (plant(sample_time="0.1") if is_sampled else plant())


def test_a_systems_own_names_decide_the_order_of_inputs(refusal):
    names = {"states": ["p", "v"], "inputs": ["f", "w"], "outputs": ["p"]}
    system = control.ss(A, np.eye(2), [[1, 0]], 0, 1, **names)
    model = from_statespace(system, inputs={"w": (0, 2), "f": (0, 1)}, initial="p == 0")
    assert [(entry.name, entry.high) for entry in model.inputs] == [("f", 1), ("w", 2)]
    assert "use all of these names" in refusal(
        from_statespace, system, inputs={"w": (0, 2), "g": (0, 1)}, initial={}
    )
    assert "keep that order" in refusal(from_statespace, system, states=["v", "p"], initial={})


@pytest.mark.parametrize(
    ("system", "keys", "cause"),
    [
        (control.ss(A, B, C, 0, None), {}, "time base is not set"),
        (control.ss(A, B, C, 0, 0.1), {"sample_time": 0.2}, "already discrete"),
        (control.ss(A, B, C, 0, 0.1), {"inputs": ()}, "the system has 1 input, not 0"),
        (control.ss(A, B, C, 1, 0.1), {"initial": "y == 0"}, '"y" depends on the input "u1"'),
        (control.frd([1], [1]), {}, "expected a StateSpace or a transfer function"),
    ],
)
def test_state_space_refusals(refusal, system, keys, cause):
    assert cause in refusal(from_statespace, system, **{**SETS, **keys})


@pytest.mark.parametrize("keys", [{}, {"sample_time": sympy.Rational(1, 10)}])
def test_sympy(keys):
    k = sympy.Symbol("k")
    sets = {**SETS, "inputs": {u: (-1, 1)}, "unsafe": x + 0.3 * y > 1}
    model = from_sympy({x: 0.1 * x + y, y: -y / k + 2 * u}, parameters={k: 2}, **sets, **keys)
    assert model == plant(**keys)
