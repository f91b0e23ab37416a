import doctest
from dataclasses import replace
from fractions import Fraction as F
from itertools import product

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse
import sympy
from sympy import Abs, Eq, Max, Min, Ne, Piecewise

from exactfalsify.model.sources import builders
from exactfalsify.model.sources.builders import from_arrays, from_dict, from_statespace, from_sympy

A, B, C = np.array([[0.1, 1], [0, -0.5]]), np.array([[0], [2]]), np.array([[1, 0.3]])
SETS = {"inputs": [(-1, 1)], "initial": {"others": (0, 0)}, "unsafe": ["x1 + 0.3*x2 > 1"]}
x, y, u = sympy.symbols("x1 x2 u1")
POINTS = [(F(i, 2), F(j, 2)) for i, j in product(range(-5, 6), repeat=2)]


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
        (control.ss(A, B, C, 0), {}, "continuous, so it needs one"),
        (control.ss(A, B, C, 0, None), {}, "time base is not set"),
        (control.ss(A, B, C, 0, 0.1), {"sample_time": 0.2}, "already discrete"),
        (control.ss(A, B, C, 0, 0.1), {"inputs": ()}, "the system has 1 input, not 0"),
        (control.ss(A, B, C, 1, 0.1), {"unsafe": "y > 1"}, "the output y depends on an input"),
        (control.tf([1], [1, 1]), {}, "expected a StateSpace"),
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


@pytest.mark.parametrize(
    "condition",
    [
        (x > 1) | ((y <= 0) & (x >= -1)),
        ~((x > 1) & Eq(y, 0)),
        Ne(x, y),
        Abs(x - y) <= 1,
        Abs(x) > Abs(y),
        Abs(x) + Abs(y) < 2,
        Eq(Abs(x), 1),
        Max(x, y, 1) - Min(x, 0) >= 2,
        sympy.Xor(x > 0, y > 0),
        Piecewise((x, y > 0), (-x, True)) > 1,
        sympy.false,
    ],
    ids=str,
)
def test_a_sympy_set_holds_the_same_points(condition):
    model = from_sympy({x: x, y: y}, initial=condition)
    for point in POINTS:
        is_inside = any(all(row.holds(point) for row in part.rows) for part in model.initial)
        assert is_inside == bool(condition.xreplace({x: sympy.S(point[0]), y: sympy.S(point[1])}))


@pytest.mark.parametrize(
    "value",
    [
        Max(-1, Min(1, x - y)) / 2 + x,
        Piecewise((0, Abs(x) < 1), (y, x >= 1), (-y, True)),
        3 - Abs(Abs(x) - y),
    ],
    ids=str,
)
def test_piecewise_dynamics_have_the_same_successor(value):
    model = from_sympy({x: value, y: 0}, initial={})
    for point in POINTS:
        steps = [step for step in model.steps if all(row.holds(point) for row in step.rows)]
        expected = value.xreplace({x: sympy.S(point[0]), y: sympy.S(point[1])})
        assert {step.update[0].at(point) for step in steps} == {F(expected.p, expected.q)}


def test_a_case_is_not_multiplied_out_in_floats():
    model = from_sympy({x: 0.1 * Min(x, 0.7)}, initial={})
    assert {step.update[0].constant for step in model.steps} == {0, F("0.07")}


def test_names_that_sympy_or_the_parser_might_misread():
    odd = sympy.Symbol("a - b`")
    model = from_sympy({odd: odd / 3, sympy.Symbol("E"): 1}, initial=odd >= 0)
    plain = from_sympy({x: x / 3, y: 1}, initial=x >= 0)
    assert replace(model, states=plain.states) == plain


@pytest.mark.parametrize(
    ("value", "initial", "cause"),
    [
        (x * x, {}, "has a variable in a power"),
        (sympy.sin(x), {}, 'dynamics.x1: "sin(x1)" is not affine'),
        (sympy.pi * x, {}, '"pi" is not rational'),
        (y, {}, 'unknown name "x2"'),
        (x, x == 0, "write an equality as Eq(x, 0)"),
        (x, x, "expected an inequality"),
        (x, {"where": Ne(x, 0), "others": (0, 0)}, "initial.others: is in doubt"),
    ],
)
def test_sympy_refusals(refusal, value, initial, cause):
    assert cause in refusal(from_sympy, {x: value}, initial=initial)
